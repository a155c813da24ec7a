"""The model of how a corpus is written: its segments, capitals and punctuation."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from asrtk.stored import load_arrays, save_arrays
from asrtk.text.normalize import TAG
from asrtk.text.timed import TimedLabel
from asrtk.written.classifier import Classifier
from asrtk.written.cues import case_cues, gap_cues, sentence_cues, with_more
from asrtk.written.cutting import Cutter

FORMAT_VERSION = 2  # version 1 has only the punctuator
WRITTEN_FILE = "written.npz"
END = "end"  # the break after a sentence. The others are their own marks.
SENTENCE = "{}"  # stands for the sentence between its marks
# A model of version 1 heard its sentences end with their audio, so in a long recording their ends sound less final.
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
class Punctuator:
    breaks: Classifier  # what follows a word: nothing, a mark such as a comma, or END
    marks: Classifier  # what stands around a sentence, such as "¿{}?"
    cases: Classifier  # one of CASES, for a word that is not in `forms`
    forms: Mapping[str, str]  # the usual spelling inside a sentence, of each word that was seen there
    capitalises: bool  # the first word of a sentence
    dotless_i: bool = False

    def written(self, words: Sequence[TimedLabel], following: Sequence[str], mark_scores: np.ndarray) -> list[str]:
        """Return the written words, given what follows each, and what their sounds add to `marks` (N, K)."""
        texts = [self._form(word.text) for word in words]
        first = 0
        for place, mark in enumerate(following):
            if mark == END:
                around = self.marks.best(sentence_cues(words[first : place + 1]), mark_scores[place])
                opening, _, mark = around.partition(SENTENCE)
                is_raised = self.capitalises and not TAG.fullmatch(texts[first])
                texts[first] = opening + (capitalised(texts[first], self.dotless_i) if is_raised else texts[first])
                first = place + 1
            texts[place] += mark
        return texts

    def _form(self, word: str) -> str:
        if word in self.forms or TAG.fullmatch(word):
            return self.forms.get(word, word)
        return CASES[self.cases.best(case_cues(word))](word, self.dotless_i)


@dataclass(frozen=True)
class WrittenModel:
    punctuator: Punctuator | None  # if the transcripts have capitals or punctuation
    cutter: Cutter | None = None
    from_text: Classifier | None = None  # what follows a word, by text that has no audio; a cue for both of those

    def listen(self, sounds: np.ndarray) -> np.ndarray:
        """From `word_sounds` (N, 2, D) to the few numbers for each word (N, K) that `write` needs of them."""
        tails, onsets = sounds.swapaxes(0, 1)
        parts = []
        if self.cutter:
            tails_alone = np.concatenate([tails, np.zeros_like(onsets)], axis=1)
            parts += [self.cutter.gaps.last_scores(tails_alone), self.cutter.gaps.last_scores(onsets)]
        if self.punctuator:
            parts += [self.punctuator.breaks.last_scores(tails), self.punctuator.marks.last_scores(tails)]
        return np.concatenate(parts, axis=1)

    def write(self, words: Sequence[TimedLabel], acoustic_scores: np.ndarray, scale: float = 1.0) -> list[TimedLabel]:
        """Fill in `break_after`, unless a person has, and `written`. `acoustic_scores` (N, K) are from `listen`."""
        gaps = [gap_cues(words, place, self.from_text) for place in range(len(words) - 1)]
        is_sure_cut = [bool(word.break_after) for word in words]
        if self.cutter:
            of_tails, of_onsets, acoustic_scores = np.split(acoustic_scores, [2, 4], axis=1)
            scores = np.reshape([self.cutter.gaps.scores(gap) for gap in gaps], (-1, 2)) + of_tails[:-1] + of_onsets[1:]
            if words[0].break_after is None:
                log_odds = scores[:, 0] - scores[:, 1]
                is_cut = self.cutter.cuts(words, log_odds, scale).tolist()
                # One that was made to suit her lengths is no sign of a sentence's end.
                is_sure_cut = [cut and odds > 0 for cut, odds in zip(is_cut, log_odds.tolist(), strict=False)]
                words = [replace(word, break_after=cut) for word, cut in zip(words, is_cut, strict=True)]
        if not self.punctuator:
            return list(words)

        breaks = self.punctuator.breaks
        break_scores, mark_scores = np.split(acoustic_scores, [len(breaks.labels)], axis=1)
        if not self.cutter:
            break_scores = break_scores + _END_BONUS * (np.array(breaks.labels) == END)
        following = [
            breaks.best(with_more(gap, is_cut=is_sure), added) if word.speaker == after.speaker else END
            for gap, is_sure, added, (word, after) in zip(
                gaps, is_sure_cut, break_scores, pairwise(words), strict=False
            )
        ]
        texts = self.punctuator.written(words, [*following, END], mark_scores)
        return [replace(word, written=text) for word, text in zip(words, texts, strict=True)]

    def save(self, directory: Path) -> None:
        arrays: dict[str, Any] = self.from_text.arrays("from_text") if self.from_text else {}
        if cutter := self.cutter:
            arrays |= cutter.gaps.arrays("cuts") | {"lengths": [cutter.mean, cutter.deviation]}
        if punctuator := self.punctuator:
            for part in _PARTS:
                arrays |= getattr(punctuator, part).arrays(part)
            arrays["forms"] = np.array(sorted(punctuator.forms.items()), dtype=str)
            arrays["flags"] = [punctuator.capitalises, punctuator.dotless_i]
        save_arrays(directory / WRITTEN_FILE, FORMAT_VERSION, arrays)

    @classmethod
    def load(cls, directory: Path) -> "WrittenModel | None":
        def build(arrays: Mapping[str, np.ndarray]) -> WrittenModel:
            punctuator = cutter = from_text = None
            if "flags" in arrays:
                breaks, marks, cases = (Classifier.from_arrays(arrays, part) for part in _PARTS)
                punctuator = Punctuator(breaks, marks, cases, dict(arrays["forms"].tolist()), *arrays["flags"].tolist())
            if "lengths" in arrays:
                cutter = Cutter(Classifier.from_arrays(arrays, "cuts"), *arrays["lengths"].tolist())
            if "from_text.labels" in arrays:
                from_text = Classifier.from_arrays(arrays, "from_text")
            return cls(punctuator, cutter, from_text)

        path = directory / WRITTEN_FILE
        return load_arrays(path, FORMAT_VERSION, build) if path.is_file() else None
