import numpy as np
import pytest

from asrtk.tts.filters import FilterConfig, attention_diagonal_ratio, attention_faults, word_coverage_ratio
from asrtk.tts.synthesiser import Speech

WORDS = ["abc", "de", "fghi"]  # with a blank or a space around each, characters 1-3, 5-6 and 8-11 of 13
CLEAN = list(range(13))


def attending(characters):
    return np.eye(13)[np.repeat(characters, 3)].T


@pytest.mark.parametrize(
    ("attention", "has_stopped", "expected"),
    [
        (attending(CLEAN), True, []),
        (attending(CLEAN), False, ["stop"]),
        (attending([0, 1, 2, 3, 4, 4, 7, 7, 8, 9, 10, 11, 12]), True, ["WCR"]),
        (attending([0, 1, 2, 3, 1, 2, 3, 1, 2, 3, 1, 2, 3, *CLEAN[4:]]), True, ["ADR"]),
        (np.full((13, 39), 1 / 13), True, ["WCR", "ADR"]),
        (None, True, []),
    ],
    ids=["clean", "endless", "skipped", "repeated", "diffuse", "no attention"],
)
def test_each_fault_fails_its_filter(attention, has_stopped, expected):
    speech = Speech(np.zeros(0), np.zeros(0), attention, 40, has_stopped)
    assert list(attention_faults(speech, WORDS, FilterConfig(band_ms=160))) == expected


def test_both_ratios_equal_loops():
    a = np.random.default_rng(0).random((5, 12))
    near = sum(a[n, s] for n in range(5) for s in range(12) if abs(s - n * 12 / 5) <= 2)
    assert attention_diagonal_ratio(a, 2) == pytest.approx(near / a.sum())
    peaks = [max(a[n, s] for n in word for s in range(12)) for word in ((0, 1), (3,))]
    assert word_coverage_ratio(a, [slice(0, 2), slice(3, 4)]) == min(peaks)
