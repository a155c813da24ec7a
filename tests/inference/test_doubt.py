"""The CTC layer's view of a hypothesis, and stretches of another language."""

from itertools import groupby, product

import numpy as np
import pytest

from asrtk.inference.other_language import fit_threshold, with_other_language_marked
from asrtk.search.ctc_alignment import ctc_path
from asrtk.text.leave_out import OTHER_LANGUAGE, is_marked_out
from asrtk.text.timed import TimedLabel


def test_the_ctc_path_is_the_best_of_all_that_spell_the_tokens():
    rng = np.random.default_rng(0)
    for _ in range(40):
        log_probs, tokens = rng.normal(size=(rng.integers(1, 6), 3)), rng.integers(1, 3, rng.integers(0, 4))
        frames = range(len(log_probs))
        paths = product(range(3), repeat=len(frames))
        scores = [log_probs[frames, path].sum() for path in paths if [t for t, _ in groupby(path) if t] == [*tokens]]
        labels = [tokens[state // 2] if state % 2 else 0 for state in ctc_path(log_probs, tokens)]
        assert log_probs[frames, labels].sum() == pytest.approx(max(scores)) if scores else not labels


def words(count):
    return [TimedLabel(n / 2, n / 2 + 0.4, "kama") for n in range(count)]


def test_a_stretch_becomes_one_mark_and_a_loan_stays():
    likeness = np.zeros(60)
    likeness[[5, 6, *range(15, 20), *range(30, 40)]] = -15
    marked = with_other_language_marked(words(60), likeness, -5)
    assert [word.text for word in marked] == ["kama"] * 30 + [OTHER_LANGUAGE] + ["kama"] * 20
    assert (marked[30].start, marked[30].end, marked[30].is_doubtful) == (15, 19.9, True)
    assert [place for place, word in enumerate(marked) if word.is_doubtful] == [*range(15, 20), 30]
    assert is_marked_out(marked[30].text)  # so that it never trains, even in a checked file


def test_a_recording_that_is_all_foreign_is_marked_and_one_that_is_only_poor_is_not():
    noise = np.random.default_rng(0).normal(0, 2, 400)
    assert {word.text for word in with_other_language_marked(words(400), noise - 12, -5)} == {OTHER_LANGUAGE}
    assert {word.text for word in with_other_language_marked(words(400), noise - 3.5, -5)} == {"kama"}


def test_the_threshold_spares_dev_and_too_little_dev_marks_nothing():
    likeness = np.random.default_rng(0).normal(-20, 1, 400)
    likeness[100:120] -= 7
    usual, threshold = fit_threshold(words(400), likeness)
    assert -8 < threshold < -5 and len(with_other_language_marked(words(400), likeness - usual, threshold)) == 400
    assert fit_threshold(words(20), likeness[:20]) == (0, 0)
