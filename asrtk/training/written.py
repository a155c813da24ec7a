"""Learning how a corpus is written: its segments, capitals and punctuation."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from asrtk.text.scripts import ends_sentence
from asrtk.text.timed import TimedLabel
from asrtk.training.logistic import fit_classifier
from asrtk.written.classifier import Classifier, Cues
from asrtk.written.cues import NO_VALUES, case_cues, gap_cues, sentence_cues, text_cues, with_more
from asrtk.written.cutting import CUT, JOINED, Cutter, log_seconds
from asrtk.written.model import CASES, END, SENTENCE, Punctuator, WrittenModel, capitalised
from asrtk.written.tokens import Token

_LEAST_MARKS = 3  # a rarer one is not learnt
_LEAST_STYLE = 0.02  # the share of words with a mark or a capital, from which transcripts count as written
_LEAST_CUTS = 20
_LEAST_TEXT_WORDS = 200
_BREAK_PENALTY, _CASE_PENALTY = 2.0, 0.3


def is_written(tokens: Sequence[Token]) -> bool:
    """Transcripts all in capitals, as LibriSpeech's are, have no case to learn."""
    has_case = len({token.form == token.form.upper() for token in tokens} | {True}) > 1
    marked = sum(bool(t.after) or (has_case and t.form != t.form.lower() and t.form != t.word) for t in tokens)
    return marked > _LEAST_STYLE * len(tokens)


class WrittenText(NamedTuple):
    """Segments that follow each other."""

    tokens: Sequence[Token]
    ends: Collection[int]  # the places of each segment's last word
    words: Sequence[TimedLabel] = ()  # the same words with their times, if it has audio
    sounds: np.ndarray = NO_VALUES  # their `word_sounds` (N, 2, D)

    @classmethod
    def of_lines(cls, lines: Sequence[Sequence[Token]]) -> "WrittenText":
        return cls([token for line in lines for token in line], {end - 1 for end in accumulate(map(len, lines))})

    def following(self) -> list[str]:
        """Return what follows each word: nothing, a mark, or END."""
        labels = [
            END
            if ends_sentence(token.after) or (place in self.ends and not token.after and _is_raised(after.form))
            else token.after
            for place, (token, after) in enumerate(pairwise(self.tokens))
        ]
        return [*labels, END]

    def sentences(self) -> list[tuple[int, int]]:
        """Return the places of each one's first and last word."""
        lasts = [place for place, label in enumerate(self.following()) if label == END]
        return [(before + 1, last) for before, last in pairwise([-1, *lasts])]


def train_written(
    spoken: Sequence[WrittenText], unspoken: Sequence[WrittenText], dotless_i: bool
) -> WrittenModel | None:
    """`unspoken` is other text. It teaches spellings, and a classifier whose verdict is one more cue."""
    has_marks = is_written([token for passage in spoken for token in passage.tokens])
    from_text = _text_classifier([one for one in unspoken if one.tokens], has_marks)
    gaps = [[gap_cues(one.words, place, from_text) for place in range(len(one.words) - 1)] for one in spoken]
    cutter = _cutter(spoken, gaps)
    punctuator = _punctuator(spoken, gaps, unspoken, cutter is not None, dotless_i) if has_marks else None
    return WrittenModel(punctuator, cutter, from_text) if punctuator or cutter else None


def _text_classifier(passages: Sequence[WrittenText], has_marks: bool) -> Classifier | None:
    """Where the transcripts have no marks, it learns where lines end."""
    cues = []
    labels = []
    for passage in passages:
        words = [token.word for token in passage.tokens]
        cues += [text_cues(words, place) for place in range(len(words) - 1)]
        own = (
            passage.following() if has_marks else [END if place in passage.ends else "" for place in range(len(words))]
        )
        labels += own[:-1]
    if len(labels) < _LEAST_TEXT_WORDS or len(set(labels := _without_rare(labels))) < 2:
        return None
    return fit_classifier([*zip(cues, labels, strict=True)], _BREAK_PENALTY)


def _cutter(passages: Sequence[WrittenText], gaps: Sequence[Sequence[Cues]]) -> Cutter | None:
    examples = []
    lengths = []
    for (_, ends, words, sounds), own in zip(passages, gaps, strict=True):
        for place, gap in enumerate(own):
            examples.append((with_more(gap, sounds[place, 0], sounds[place + 1, 1]), CUT if place in ends else JOINED))
        lengths += [
            log_seconds(words[before + 1].start, words[last].end) for before, last in pairwise([-1, *sorted(ends)])
        ]
    if min(sum(label == wanted for _, label in examples) for wanted in (CUT, JOINED)) < _LEAST_CUTS:
        return None
    return Cutter(fit_classifier(examples, _BREAK_PENALTY), float(np.mean(lengths)), float(np.std(lengths)))


def _punctuator(
    spoken: Sequence[WrittenText],
    gaps: Sequence[Sequence[Cues]],
    unspoken: Sequence[WrittenText],
    knows_cuts: bool,
    dotless_i: bool,
) -> Punctuator:
    break_cues = []
    breaks = []
    mark_cues = []
    marks = []
    raised = []
    for passage, own in zip(spoken, gaps, strict=True):
        tokens, ends, words, sounds = passage
        break_cues += [with_more(gap, sounds[n, 0], is_cut=knows_cuts and n in ends) for n, gap in enumerate(own)]
        breaks += passage.following()[:-1]
        for first, last in passage.sentences():
            mark_cues.append(sentence_cues(words[first : last + 1], sounds[last, 0]))
            marks.append(f"{tokens[first].before}{SENTENCE}{tokens[last].after}")
            raised.append(_is_raised(tokens[first].form))
    forms = _usual_forms([*spoken, *(passage for passage in unspoken if is_written(passage.tokens))])
    cases = [
        (case_cues(word), next((name for name, case in CASES.items() if case(word, dotless_i) == form), "same"))
        for word, form in forms.items()
    ]
    return Punctuator(
        fit_classifier([*zip(break_cues, _without_rare(breaks), strict=True)], _BREAK_PENALTY),
        fit_classifier([*zip(mark_cues, _without_rare(marks), strict=True)]),
        fit_classifier(cases or [(case_cues(""), "same")], _CASE_PENALTY),
        forms,
        2 * sum(raised) > len(raised),
        dotless_i,
    )


def _usual_forms(passages: Sequence[WrittenText]) -> dict[str, str]:
    """Return each word's commonest spelling, where it starts neither a sentence nor a segment."""
    forms = defaultdict[str, Counter[str]](Counter)
    for passage in passages:
        for place, (label, token) in enumerate(zip(passage.following(), passage.tokens[1:], strict=False)):
            if label != END and place not in passage.ends:
                forms[token.word][token.form] += 1
    return {word: counts.most_common(1)[0][0] for word, counts in forms.items()}


def _is_raised(form: str) -> bool:
    return form == capitalised(form) != form.lower()


def _without_rare(labels: list[str]) -> list[str]:
    counts = Counter(labels)
    commonest = counts.most_common(1)[0][0]
    return [label if counts[label] >= _LEAST_MARKS else commonest for label in labels]
