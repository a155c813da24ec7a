import numpy as np
import pytest

from asrtk.scoring.calibration import calibrated, calibration_error, fit_calibration, right_words


def test_the_fit_finds_the_true_curve():
    rng = np.random.default_rng(0)
    log_odds, letters = rng.normal(2, 3, 20_000), rng.integers(1, 12, 20_000)
    raw, is_right = 1 / (1 + np.exp(-log_odds)), rng.logistic(size=20_000) < 0.5 * log_odds - np.log(letters) + 1
    weights = fit_calibration(raw, letters, is_right)
    assert weights == pytest.approx([0.5, -1, 1], abs=0.07)
    mended = [calibrated(*pair, weights) for pair in zip(raw, letters, strict=True)]
    assert calibration_error(mended, is_right) < 0.015 < 0.1 < calibration_error(raw, is_right)


def test_a_few_words_change_little():
    assert fit_calibration([], [], []) == [1, 0, 0]
    assert 0.6 < calibrated(0.6, 4, fit_calibration([0.99] * 5, [4] * 5, [True] * 5)) < 0.7


def test_right_words_and_the_error_by_hand():
    assert right_words(["a", "b", "c", "d"], ["a", "x", "c", "d", "e"]) == [True, False, True, True, False]
    assert calibration_error([0.95, 0.95, 0.2, 1.0], [True, False, False, True]) == pytest.approx((0.9 + 0.2) / 4)
