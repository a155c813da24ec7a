"""The model of a corpus's capitals and punctuation."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from asrtk.stored import load_arrays, save_arrays
from asrtk.text.normalize import TAG
from asrtk.text.timed import TimedLabel
from asrtk.written.classifier import Classifier
from asrtk.written.cues import break_cues, case_cues, sentence_cues

FORMAT_VERSION = 1
WRITTEN_FILE = "written.npz"
END = "end"  # the break after a sentence. The others are their own marks.
SENTENCE = "{}"  # stands for the sentence between its marks
# Training hears most sentences end with their audio, so in a long recording their ends sound less final.
_END_BONUS = math.log(3)
_PARTS = ("breaks", "marks", "cases")


def capitalised(word: str, dotless_i: bool = False) -> str:
    place = next((place for place, char in enumerate(word) if char.lower() != char.upper()), 0)
    first = word[place : place + 1]
    return word[:place] + ("İ" if dotless_i and first == "i" else first.title()) + word[place + 1 :]


CASES: dict[str, Callable[[str, bool], str]] = {
    "same": lambda word, _: word,
    "lower": lambda word, _: word.lower(),
    "capital": lambda word, dotless_i: capitalised(word.lower(), dotless_i),
}


@dataclass(frozen=True)
class WrittenModel:
    breaks: Classifier  # what follows a word: nothing, a mark such as a comma, or END
    marks: Classifier  # what stands around a sentence, such as "¿{}?"
    cases: Classifier  # one of CASES, for a word that is not in `forms`
    forms: Mapping[str, str]  # the usual spelling inside a sentence, of each word that was seen there
    capitalises: bool  # the first word of a sentence
    dotless_i: bool = False

    def listen(self, sounds: np.ndarray) -> np.ndarray:
        """From `word_sounds` (N, D) to the few numbers for each word (N, K) that `write` needs of them."""
        return np.concatenate([self.breaks.last_scores(sounds), self.marks.last_scores(sounds)], axis=1)

    def write(self, words: Sequence[TimedLabel], acoustic_scores: np.ndarray) -> list[TimedLabel]:
        """Fill in `written`, from what `listen` gave (N, K). A sentence ends where the speaker changes."""
        texts = [self._form(word.text) for word in words]
        first = 0
        for_breaks, for_marks = np.split(acoustic_scores, [len(self.breaks.labels)], axis=1)
        bonus = _END_BONUS * (np.array(self.breaks.labels) == END)
        for place, word in enumerate(words):
            is_last = place + 1 == len(words) or words[place + 1].speaker != word.speaker
            mark = END if is_last else self.breaks.best(break_cues(words, place), for_breaks[place] + bonus)
            if mark == END:
                around = self.marks.best(sentence_cues(words[first : place + 1]), for_marks[place])
                opening, _, mark = around.partition(SENTENCE)
                is_raised = self.capitalises and not TAG.fullmatch(texts[first])
                texts[first] = opening + (capitalised(texts[first], self.dotless_i) if is_raised else texts[first])
                first = place + 1
            texts[place] += mark
        return [replace(word, written=text) for word, text in zip(words, texts, strict=True)]

    def _form(self, word: str) -> str:
        if word in self.forms or TAG.fullmatch(word):
            return self.forms.get(word, word)
        return CASES[self.cases.best(case_cues(word))](word, self.dotless_i)

    def save(self, directory: Path) -> None:
        arrays = {name: array for part in _PARTS for name, array in getattr(self, part).arrays(part).items()}
        arrays |= {
            "forms": np.array(sorted(self.forms.items()), dtype=str),
            "flags": [self.capitalises, self.dotless_i],
        }
        save_arrays(directory / WRITTEN_FILE, FORMAT_VERSION, arrays)

    @classmethod
    def load(cls, directory: Path) -> "WrittenModel | None":
        def build(arrays: Mapping[str, np.ndarray]) -> WrittenModel:
            breaks, marks, cases = (Classifier.from_arrays(arrays, part) for part in _PARTS)
            return cls(breaks, marks, cases, dict(arrays["forms"].tolist()), *arrays["flags"].tolist())

        path = directory / WRITTEN_FILE
        return load_arrays(path, FORMAT_VERSION, build) if path.is_file() else None
