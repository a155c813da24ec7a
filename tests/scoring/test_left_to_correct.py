"""Breaks, speakers and tone, against brute force."""

import random
from itertools import permutations

import numpy as np
import pytest

from asrtk.corpus.formats.textgrid import textgrid_lines
from asrtk.corpus.formats.tiers import Tier
from asrtk.files import write_lines
from asrtk.scoring.assignment import best_pairs
from asrtk.scoring.breaks import count_breaks, gaps_between
from asrtk.scoring.calibration import area_under_curve
from asrtk.scoring.speakers import speaker_errors
from asrtk.text.timed import TimedLabel


def turns(rng, speakers):
    """On a grid of tenths of a second. They may overlap."""
    starts = [rng.randrange(50) for _ in range(rng.randint(1, 6))]
    return [TimedLabel(t / 10, (t + rng.randint(1, 20)) / 10, "", speaker=rng.choice(speakers)) for t in starts]


def test_the_best_pairs_are_those_of_the_best_permutation():
    rng = np.random.default_rng(0)
    for _ in range(100):
        gains = rng.integers(0, 9, rng.integers(1, 5, 2)).astype(float)
        square = np.pad(gains, [(0, 4 - size) for size in gains.shape])
        best = max(square[range(4), order].sum() for order in permutations(range(4)))
        assert sum(gains[pair] for pair in best_pairs(gains)) == best


def test_the_speaker_error_is_that_of_the_best_naming_frame_by_frame():
    rng = random.Random(0)
    for _ in range(60):
        wanted, found = turns(rng, "abc"), turns(rng, "xyz")
        times = np.arange(70) / 10 + 0.05
        frames = [[{t.speaker for t in side if t.start < time < t.end} for side in (wanted, found)] for time in times]
        namings = (dict(zip("xyz", order, strict=True)) for order in permutations("abc"))
        errors = min(sum(max(len(a), len(b)) - len(a & {n[x] for x in b}) for a, b in frames) for n in namings)
        assert speaker_errors(wanted, found).rate == pytest.approx(100 * errors / sum(len(a) for a, _ in frames))


def test_as_many_breaks_agree_as_can_be_paired():
    rng = random.Random(0)

    def most(wanted, found):
        if not wanted:
            return 0
        (start, end), *rest = wanted
        near = [n for n, (first, last) in enumerate(found) if max(first - end, start - last) < 0.31]
        return max([most(rest, found), *(1 + most(rest, found[:n] + found[n + 1 :]) for n in near)])

    for _ in range(200):
        sides = turns(rng, "a"), turns(rng, "a")
        assert count_breaks(*sides).agreed == most(*map(gaps_between, sides))


def test_the_area_under_the_curve_counts_pairs():
    rng = np.random.default_rng(0)
    values, is_right = rng.integers(0, 5, 40) / 4, rng.random(40) < 0.6
    pairs = [np.sign(right - wrong) / 2 + 0.5 for right in values[is_right] for wrong in values[~is_right]]
    assert area_under_curve(values, is_right) == pytest.approx(np.mean(pairs))


def test_annotation_files_get_their_written_errors_breaks_and_speakers(tmp_path, asrtk):
    sides = {
        "ref": {"orth@A": [(0, 2, "Ngá mi."), (2.2, 4, "Ta ka.")], "orth@B": [(5, 6, "Ee.")]},
        "hyp": {"orth@X": [(0, 4, "Ngà mi ta ka."), (5, 6, "Ee.")]},
    }
    for name, tiers in sides.items():
        own = [Tier(tier, [TimedLabel(*one) for one in labels]) for tier, labels in tiers.items()]
        write_lines(tmp_path / f"{name}.TextGrid", textgrid_lines(own, 7))
    files = tmp_path / "ref.TextGrid", tmp_path / "hyp.TextGrid"
    printed = asrtk("score", *files)
    for expected in ("%WER 20.00", "As written, WER 60.00", "Breaks F1 0.667", "%DER 25.00"):
        assert expected in printed
    assert "%WER 0.00" in (printed := asrtk("score", "--without-tone", *files)) and "written, WER 40.00" in printed
