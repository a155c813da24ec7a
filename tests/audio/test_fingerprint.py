import io

import numpy as np
import pytest
import soundfile
import soxr
from spoken import RATE, SENTENCES, encoded, noise, sentence

from asrtk.audio.fingerprint import SAMPLE_RATE, FingerprintIndex, audio_codes, load_fingerprints, save_fingerprints
from asrtk.errors import UserError


def codes_of(samples):
    return audio_codes(soxr.resample(samples, RATE, SAMPLE_RATE))


@pytest.fixture(scope="module")
def prints():
    return {str(n): codes_of(sentence(n))[1] for n in range(len(SENTENCES) - 1)}


CHANGES = {
    "opus": lambda x: soundfile.read(io.BytesIO(encoded(x, "opus")))[0],
    "mp3": lambda x: soundfile.read(io.BytesIO(encoded(x, "mp3")))[0],
    "quiet": lambda x: np.round(x * 1000) / 32768,
    "cut": lambda x: x[4321:-6000],
    "inside": lambda x: np.concatenate([sentence(5), x, noise("hum", 70)]),
}


@pytest.mark.parametrize("change", CHANGES)
def test_the_same_speech_is_found_and_no_other(prints, change):
    index, offset = FingerprintIndex(prints), {"cut": 4321, "inside": -len(sentence(5))}.get(change, 0) / RATE
    for key in prints:
        (match,) = index.matches(codes_of(CHANGES[change](sentence(int(key))))[0])
        assert (match.key, match.offset) == (key, pytest.approx(offset, abs=0.011))
    assert index.matches(codes_of(sentence(5))[0]) == []


@pytest.mark.parametrize("change", CHANGES)
def test_every_one_of_many_copies_is_found(prints, change):
    copies = {f"copy{number}": prints["0"] for number in range(300)}
    matches = FingerprintIndex(prints | copies).matches(codes_of(CHANGES[change](sentence(0)))[0])
    assert {match.key for match in matches} == {"0", *copies}


def test_steady_sounds_have_no_fingerprint():
    swelling = noise("hiss", 3) * np.sin(np.arange(3 * RATE) / 2500) ** 4
    for samples in (noise("hiss", 3), np.sin(np.arange(RATE)), swelling, np.zeros(RATE), np.ones(9)):
        assert len(codes_of(samples)[1].codes) == 0


def test_fingerprints_are_stored_whole_and_a_damaged_file_is_named(prints, tmp_path):
    for stored in ({}, prints | {"é": codes_of(np.zeros(RATE))[1]}):
        save_fingerprints(stored, tmp_path / "f.npz")
        np.testing.assert_equal(load_fingerprints(tmp_path / "f.npz"), stored)
    (tmp_path / "f.npz").write_bytes((tmp_path / "f.npz").read_bytes()[:300])
    with pytest.raises(UserError, match="damaged"):
        load_fingerprints(tmp_path / "f.npz")
