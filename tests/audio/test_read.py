import shlex
import struct

import av
import numpy as np
import pytest
import soundfile

from asrtk.audio.read import read_audio, wav_bytes
from asrtk.audio.sources import read_source, with_speed
from asrtk.errors import AudioError


def tone(rate, hz=440):
    return (0.5 * np.sin(2 * np.pi * hz * np.arange(rate) / rate)).astype(np.float32)


def assert_is_the_tone(samples, tolerance=0.02):
    assert len(samples) == 16000
    assert np.abs(samples - tone(16000))[500:-500].max() < tolerance


@pytest.mark.parametrize(
    ("kind", "subtype", "rate"),
    [
        ("WAV", "PCM_U8", 8000),
        ("WAV", "ULAW", 8000),
        ("WAV", "PCM_24", 44100),
        ("WAV", "FLOAT", 48000),
        ("FLAC", "PCM_16", 22050),
        ("NIST", "PCM_16", 16000),
    ],
)
def test_formats_and_rates_give_one_signal(tmp_path, kind, subtype, rate):
    soundfile.write(tmp_path / "a.WAV", tone(rate), rate, subtype, format=kind)
    assert_is_the_tone(read_audio(tmp_path / "a.WAV", 16000))


def test_resampling_does_not_alias(tmp_path):
    soundfile.write(tmp_path / "a.wav", tone(48000, hz=9000), 48000, "FLOAT")
    assert np.abs(read_audio(tmp_path / "a.wav", 16000)[500:-500]).max() < 1e-3


@pytest.mark.parametrize("right", [1, -1])
def test_stereo_is_mixed_unless_it_cancels(tmp_path, right):
    soundfile.write(tmp_path / "a.wav", np.stack([tone(16000), right * tone(16000)], axis=1), 16000, "FLOAT")
    assert_is_the_tone(read_audio(tmp_path / "a.wav", 16000))


@pytest.mark.parametrize("size", [0, 0xFFFFFFFF])
def test_a_header_without_a_length_reads_whole(tmp_path, size):
    data = bytearray(wav_bytes(tone(16000), 16000))
    struct.pack_into("<I", data, data.index(b"data") + 4, size)
    (tmp_path / "a.wav").write_bytes(data)
    assert_is_the_tone(read_audio(tmp_path / "a.wav", 16000))
    assert_is_the_tone(read_source(f"cat {shlex.quote(str(tmp_path / 'a.wav'))} |", 16000))


@pytest.mark.parametrize(("keep", "message"), [(0, "not audio"), (44, "truncated"), (9000, "truncated")])
def test_a_cut_file_is_refused(tmp_path, keep, message):
    (tmp_path / "a.wav").write_bytes(wav_bytes(tone(16000), 16000)[:keep])
    with pytest.raises(AudioError, match=message):
        read_audio(tmp_path / "a.wav", 16000)


def test_a_speed_entry_gives_the_same_in_a_shell_as_in_process(tmp_path):
    path = tmp_path / "it's $(a) b.wav"
    soundfile.write(path, tone(16000), 16000)
    entry = with_speed(str(path), 1.25)
    direct = read_source(entry, 16000)
    assert len(direct) == 12800
    assert np.abs(np.fft.rfft(direct, 16000)).argmax() == 550
    np.testing.assert_allclose(read_source(f"{entry} cat |", 16000), direct, atol=1e-3)


@pytest.mark.parametrize(("suffix", "subtype"), [("ogg", "VORBIS"), ("ogg", "OPUS"), ("mp3", None), ("flac", None)])
def test_compressed_audio_has_the_same_scale_and_is_refused_when_cut(tmp_path, suffix, subtype):
    soundfile.write(path := tmp_path / f"a.{suffix}", np.tile(tone(48000), 8), 48000, subtype)
    assert read_audio(path, 16000).std() == pytest.approx(tone(16000).std(), rel=0.05)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(AudioError, match="truncated|damaged"):
        read_audio(path, 16000)


def test_a_phones_m4a_has_the_same_scale(tmp_path):
    with av.open(str(tmp_path / "a.m4a"), "w") as container:
        track = container.add_stream("aac", rate=44100, layout="stereo")
        frame = av.AudioFrame.from_ndarray(np.stack([tone(44100)] * 2), format="fltp", layout="stereo")
        frame.sample_rate = 44100
        container.mux([*track.encode(frame), *track.encode(None)])
    assert read_audio(tmp_path / "a.m4a", 16000)[2000:14000].std() == pytest.approx(tone(16000).std(), rel=0.05)


@pytest.mark.parametrize("kind", ["WAV", "FLAC", "OGG", "NIST"])
def test_a_damaged_header_gives_samples_or_a_message(tmp_path, kind):
    soundfile.write(path := tmp_path / "a", tone(8000), 8000, format=kind)
    rng, good, refusals = np.random.default_rng(0), np.frombuffer(path.read_bytes(), np.uint8), 0
    for _ in range(150):
        damaged = good.copy()
        damaged[rng.integers(120, size=2)] = rng.choice([0, 1, 57, 127, 255], 2)
        path.write_bytes(damaged.tobytes())
        try:
            assert np.isfinite(read_audio(path, 8000)).all()
        except AudioError:
            refusals += 1
    assert refusals
