"""Levelling, and the channels that training simulates."""

import numpy as np
import pytest
import soxr
from spoken import RATE, pause, sentence
from torchaudio.compliance.kaldi import get_mel_banks
from torchaudio.functional import melscale_fbanks

from asrtk.features.augment import AugmentConfig
from asrtk.features.channels import through_channel
from asrtk.features.config import FeatureConfig
from asrtk.features.extract import compute_features
from asrtk.features.level import LOG_POWER_PER_DB, floor, loudness, running_level
from asrtk.features.mel import bin_centres, white_noise_spectrum

KINDS = [FeatureConfig(), FeatureConfig("mfcc", num_mel_bins=23), FeatureConfig("whisper"), FeatureConfig("waveform")]


def speech():
    return sentence(0) + pause(len(sentence(0)) / RATE)


@pytest.mark.parametrize("config", KINDS, ids=lambda config: config.kind)
@pytest.mark.parametrize("decibels", [-60, -30, 6])
def test_features_do_not_depend_on_the_gain(config, decibels):
    scaled = compute_features(speech() * 10 ** (decibels / 20), config)
    np.testing.assert_allclose(scaled, compute_features(speech(), config), atol=0.02)


def test_levelled_filterbanks_are_the_plain_ones_but_for_a_constant_and_a_floor():
    levelled, plain = (compute_features(speech(), FeatureConfig(level=level)) for level in (True, False))
    above = levelled > floor(FeatureConfig()) + 1e-3
    assert above.mean() > 0.8 and np.ptp((levelled - plain)[above]) < 1e-2


def test_neither_silence_nor_a_click_nor_hum_moves_the_level():
    plain = compute_features(0.02 * speech(), FeatureConfig())
    click = np.concatenate([pause(1), [1.0, -1.0], pause(1)])
    hum = 0.05 * np.sin(2 * np.pi * 50 * np.arange(2 * RATE) / RATE)
    for after in (pause(30), click, hum):
        longer = compute_features(np.concatenate([0.02 * speech(), after]), FeatureConfig())
        assert abs(np.median(longer[: len(plain) - 5] - plain[:-5])) < 1.5 * LOG_POWER_PER_DB


def test_the_running_level_equals_a_scalar_loop():
    feats, level, expected = compute_features(speech(), FeatureConfig()), -np.inf, []
    for value in loudness(feats, FeatureConfig()):
        expected.append(level := max(value, level - 0.15 * LOG_POWER_PER_DB))
    np.testing.assert_allclose(running_level(feats, FeatureConfig()), expected, atol=1e-6)


def test_the_bins_lie_where_torchaudios_do():
    kaldi = get_mel_banks(80, 512, 16000, 20, -400, 0, 0, 1)[1].ravel()
    slaney = melscale_fbanks(8001, 0, 8000, 80, 16000, mel_scale="slaney").argmax(dim=0)
    np.testing.assert_allclose(bin_centres(FeatureConfig()), kaldi, rtol=1e-3)
    np.testing.assert_allclose(bin_centres(FeatureConfig("whisper")), slaney, atol=1)


@pytest.mark.parametrize("kind", ["fbank", "whisper"])
def test_the_simulated_channels_are_like_real_ones(kind):
    config, rng = FeatureConfig(kind), np.random.default_rng(0)
    white = np.log(np.exp(compute_features(rng.normal(0, 0.1, 10 * RATE), config)).mean(axis=0))
    assert np.std((white - white_noise_spectrum(config))[8:]) < 0.2
    wide, real = compute_features(speech(), config), soxr.resample(soxr.resample(speech(), RATE, 8000), 8000, RATE)
    narrow = compute_features(real, config)
    errors = [
        np.abs(through_channel(wide, config, AugmentConfig(telephone_chance=1), rng) - narrow).mean() for _ in range(9)
    ]
    assert min(errors) < np.abs(wide - narrow).mean() / 5
