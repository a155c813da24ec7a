"""Learning a corpus's capitals and punctuation."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from asrtk.text.scripts import ends_sentence
from asrtk.text.timed import TimedLabel
from asrtk.training.logistic import fit_classifier
from asrtk.written.cues import break_cues, case_cues, sentence_cues
from asrtk.written.model import CASES, END, SENTENCE, WrittenModel, capitalised
from asrtk.written.tokens import Token

_LEAST_MARKS = 3  # a rarer one is not learnt
_LEAST_STYLE = 0.02  # the share of words with a mark or a capital, from which transcripts count as written
_BREAK_PENALTY, _CASE_PENALTY = 2.0, 0.3


def is_written(tokens: Sequence[Token]) -> bool:
    """Transcripts all in capitals, as LibriSpeech's are, have no case to learn."""
    has_case = len({token.form == token.form.upper() for token in tokens} | {True}) > 1
    marked = sum(bool(t.after) or (has_case and t.form != t.form.lower() and t.form != t.word) for t in tokens)
    return marked > _LEAST_STYLE * len(tokens)


def train_written(
    tokens: Sequence[Token], words: Sequence[TimedLabel], sounds: np.ndarray, utterance_ends: set[int], dotless_i: bool
) -> WrittenModel:
    """The same words as typed and as heard, on one clock, with their `word_sounds` (N, D).

    `utterance_ends` are the places of each utterance's last word.
    """
    ends = [
        place
        for place, (token, following) in enumerate(pairwise(tokens))
        if ends_sentence(token.after) or (place in utterance_ends and not token.after and _is_raised(following.form))
    ] + [len(tokens) - 1]
    sentences = [(before + 1, last) for before, last in pairwise([-1, *ends])]
    breaks = [token.after for token in tokens]
    for place in ends:
        breaks[place] = END
    marks = _without_rare([f"{tokens[first].before}{SENTENCE}{tokens[last].after}" for first, last in sentences])
    inside = [token for first, last in sentences for token in tokens[first + 1 : last + 1]]
    forms = defaultdict[str, Counter[str]](Counter)
    for token in inside:
        forms[token.word][token.form] += 1
    usual = {word: counts.most_common(1)[0][0] for word, counts in forms.items()}
    cases = [
        (case_cues(word), next((name for name, case in CASES.items() if case(word, dotless_i) == form), "same"))
        for word, form in usual.items()
    ]
    return WrittenModel(
        fit_classifier(
            [(break_cues(words, place, sounds[place]), mark) for place, mark in enumerate(_without_rare(breaks[:-1]))],
            _BREAK_PENALTY,
        ),
        fit_classifier(
            [(sentence_cues(words[a : b + 1], sounds[b]), mark) for (a, b), mark in zip(sentences, marks, strict=True)]
        ),
        fit_classifier(cases or [(case_cues(""), "same")], _CASE_PENALTY),
        usual,
        2 * sum(_is_raised(tokens[first].form) for first, _ in sentences) > len(sentences),
        dotless_i,
    )


def _is_raised(form: str) -> bool:
    return form == capitalised(form) != form.lower()


def _without_rare(labels: list[str]) -> list[str]:
    counts = Counter(labels)
    commonest = counts.most_common(1)[0][0]
    return [label if counts[label] >= _LEAST_MARKS else commonest for label in labels]
