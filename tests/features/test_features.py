import numpy as np
import pytest
import soundfile
import toy

from asrtk.errors import AudioError
from asrtk.features.augment import AugmentConfig, add_noise, reverberate
from asrtk.features.cmvn import Cmvn
from asrtk.features.config import FeatureConfig
from asrtk.features.extract import compute_features
from asrtk.features.frontend import FrontEnd, FrontEndConfig
from asrtk.features.splice import SpliceConfig, splice, unsplice
from asrtk.gmm.cepstra import add_deltas
from asrtk.kaldi.archives import Archive, read_array, write_matrix


@pytest.mark.parametrize(("kind", "bins", "rate"), [("fbank", 80, 16000), ("fbank", 40, 8000), ("mfcc", 23, 16000)])
def test_features_match_kaldis(tmp_path, kaldi, kind, bins, rate):
    samples = (toy.speak(["kaé", "mш"], 1, np.random.default_rng(0))[0] * 32768).astype(np.int16)
    soundfile.write(tmp_path / "a.wav", samples, rate)
    (tmp_path / "wav.scp").write_text(f"a {tmp_path}/a.wav\n")
    options = f"--dither=0 --snip-edges=false --high-freq=-400 --num-mel-bins={bins} --sample-frequency={rate}"
    kaldi(
        f"compute-{kind}-feats",
        *options.split(),
        f"scp:{tmp_path}/wav.scp",
        f"ark,scp:{tmp_path}/k.ark,{tmp_path}/k.scp",
    )
    ours = compute_features(samples / 32768, FeatureConfig(kind, rate, bins, level=False))
    ours[:, : bins if kind == "fbank" else 1] += 2 * np.log(32768)  # Kaldi leaves samples as 16-bit integers
    difference = np.abs(ours - Archive(tmp_path / "k.scp")["a"])
    assert np.median(difference) < 1e-4 and np.percentile(difference, 99) < 1e-3


def test_deltas_match_kaldis(tmp_path, kaldi):
    static = np.random.default_rng(0).normal(size=(20, 13)).astype(np.float32)
    write_matrix(tmp_path / "m", static)
    (tmp_path / "m.scp").write_text(f"a {tmp_path}/m\n")
    kaldi("add-deltas", f"scp:{tmp_path}/m.scp", f"ark:{tmp_path}/d")
    np.testing.assert_allclose(add_deltas(static), read_array(tmp_path / "d", 2), atol=1e-5)


@pytest.mark.parametrize("samples", [np.ones(399), np.zeros(8000)])
def test_audio_with_nothing_in_it_is_refused(samples):
    with pytest.raises(AudioError):
        compute_features(samples, FeatureConfig())


def test_splicing_pads_with_zeros_and_keeps_every_third_frame():
    spliced = splice(np.arange(1, 8)[:, None], SpliceConfig())
    assert spliced.tolist() == [[0, 0, 0, 1, 2], [1, 2, 3, 4, 5], [4, 5, 6, 7, 0]]


def front_end(feats, config=None):
    return FrontEnd(FrontEndConfig(splice=config or SpliceConfig()), Cmvn.estimate([feats[:3], feats[3:]], 80))


@pytest.mark.parametrize("seed", range(30))
def test_any_splicing_keeps_labels_in_step_and_can_be_undone(seed):
    rng = np.random.default_rng(seed)
    config = SpliceConfig(*rng.integers([0, 0, 1], 5).tolist())
    feats = rng.normal(3, 2, size=(rng.integers(4, 30), 80)).astype(np.float32)
    front = front_end(feats, config)
    output = front(feats)
    assert output.shape == (len(front.downsample(np.arange(len(feats)))), front.output_dim)
    centres = output.reshape(len(output), -1, 80)[:, config.left]
    np.testing.assert_allclose(centres, ((feats - feats.mean(0)) / feats.std(0))[:: config.stride], atol=1e-4)
    np.testing.assert_array_equal(splice(unsplice(output, np.arange(len(feats)), config), config), output)


def test_a_masked_value_shows_in_no_neighbour():
    feats = np.random.default_rng(0).normal(size=(200, 80)).astype(np.float32)
    front = front_end(feats)
    config = AugmentConfig(freq_masks=2, time_masks_per_second=3)
    output, frames = front.augment(front(feats), np.arange(200), config, np.random.default_rng(1))
    window = output.reshape(len(output), 5, 80)
    np.testing.assert_array_equal(window[1:, :2], window[:-1, 3:])  # the frames that two rows share
    assert frames == 200 and (window[:, 3] == 0).all(axis=0).any() and (window[:, 3] == 0).all(axis=1).any()


def test_reverberation_is_a_decaying_filter_over_power():
    log_mel = np.random.default_rng(0).normal(0, 3, (50, 2)).astype(np.float32)
    decay = 1e-6 ** (1 / 30)
    expected = [np.convolve(row, [1, *(0.4 * (1 - decay) * decay ** np.arange(60))])[:50] for row in np.exp(log_mel).T]
    np.testing.assert_allclose(reverberate(log_mel, 0.3, 0.4), np.log(expected).T, atol=1e-4)


def test_noise_has_its_signal_to_noise_ratio():
    rng = np.random.default_rng(0)
    log_mel = rng.normal(-5, 2, (300, 80)).astype(np.float32)
    speech, noisy = np.exp(log_mel).sum(), np.exp(add_noise(log_mel, 13, rng)).sum()
    assert 10 * np.log10(speech / (noisy - speech)) == pytest.approx(13, abs=0.05)
