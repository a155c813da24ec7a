"""A recording's length, clock and track are those of what decodes."""

import io
import struct
from fractions import Fraction

import av
import numpy as np
import pytest
import soundfile

from asrtk.audio.kinds import is_audio
from asrtk.audio.read import probe_audio, read_audio, wav_bytes
from asrtk.errors import AudioError

RATE = 16000


def tone(seconds, hz=440, rate=RATE):
    return (0.5 * np.sin(2 * np.pi * hz * np.arange(int(seconds * rate)) / rate)).astype(np.float32)


def pitch_at(samples, second):
    part = samples[int(second * RATE) :][: RATE // 4]
    return 0 if abs(part).max() < 0.01 else int(np.abs(np.fft.rfft(part)).argmax()) * 4


def encoded(samples, kind, subtype=None, rate=RATE, **options):
    soundfile.write(buffer := io.BytesIO(), samples, rate, subtype, format=kind, **options)
    return buffer.getvalue()


def write_video(path, tracks, seconds=4, kind=None):
    """Each track is a list of (start, samples)."""
    with av.open(str(path), "w", format=kind) as container:
        picture = container.add_stream("mpeg4" if path.suffix != ".vob" else "mpeg2video", rate=25, width=32, height=32)
        sounds = [
            container.add_stream("aac" if path.suffix != ".vob" else "mp2", rate=48000, layout="mono") for _ in tracks
        ]
        for number in range(25 * seconds):
            frame = av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), np.uint8))
            frame.pts = number
            container.mux(picture.encode(frame))
        container.mux(picture.encode(None))
        for sound, (start, hz) in zip(sounds, tracks, strict=True):
            frame = av.AudioFrame.from_ndarray(tone(seconds - start, hz, 48000)[None], format="fltp", layout="mono")
            frame.sample_rate, frame.time_base, frame.pts = 48000, Fraction(1, 48000), start * 48000
            container.mux([*sound.encode(frame), *sound.encode(None)])
    return path


@pytest.mark.parametrize(
    ("kind", "subtype", "rates"),
    [
        ("MP3", None, (16000, 16000)),
        ("MP3", None, (44100, 22050)),
        ("OGG", "VORBIS", (16000, 16000)),
        ("OGG", "OPUS", (16000, 48000)),
    ],
)
def test_joined_files_are_read_to_the_end(tmp_path, kind, subtype, rates):
    parts = [encoded(tone(2, hz, rate), kind, subtype, rate) for hz, rate in zip((440, 880), rates, strict=True)]
    tag = b"ID3\3\0\0\0\0\0\x20" + bytes(32) if kind == "MP3" else b""
    (path := tmp_path / "a").write_bytes(tag + parts[0] + tag + parts[1])
    samples = read_audio(path, RATE)
    assert (pitch_at(samples, 1), pitch_at(samples, 3.4)) == (440, 880)
    assert probe_audio(path).seconds == pytest.approx(len(samples) / RATE, abs=0.15) == pytest.approx(4.1, abs=0.3)


@pytest.mark.parametrize("is_loud_first", [True, False])
def test_a_variable_rate_mp3_without_its_tag_has_its_whole_length(tmp_path, is_loud_first):
    parts = [np.random.default_rng(0).uniform(-0.5, 0.5, RATE), np.zeros(5 * RATE)]
    data = encoded(
        np.concatenate(parts[:: 1 if is_loud_first else -1]), "MP3", bitrate_mode="VARIABLE", compression_level=0.0
    )
    (path := tmp_path / "a.mp3").write_bytes(data[data.index(data[:2], data.index(b"Xing") + 150) :])
    assert probe_audio(path).seconds == pytest.approx(6, abs=0.2) == len(read_audio(path, RATE)) / RATE


def test_a_flac_with_no_length(tmp_path):
    data = bytearray(encoded(tone(3), "FLAC"))
    data[22:26] = bytes(4)
    (path := tmp_path / "a.flac").write_bytes(data)
    assert probe_audio(path).seconds == 3
    np.testing.assert_allclose(read_audio(path, RATE), tone(3), atol=1e-4)


@pytest.mark.parametrize("is_riff_stale", [True, False])
@pytest.mark.parametrize("stated", [2, 3200, 32000])
def test_a_wav_whose_header_was_last_written_early(tmp_path, stated, is_riff_stale):
    data = bytearray(wav_bytes(tone(3), RATE))
    struct.pack_into("<I", data, 40, stated)
    struct.pack_into("<I", data, 4, stated + 36 if is_riff_stale else len(data) - 8)
    (path := tmp_path / "a.wav").write_bytes(data)
    assert probe_audio(path).seconds == 3
    np.testing.assert_allclose(read_audio(path, RATE), tone(3), atol=1e-4)


@pytest.mark.parametrize(
    "trailer", [b"LIST\x40\0\0\0" + b"x" * 64, b"id3 \x40\0\0\0" + b"x" * 64, b"TAG" + b"x" * 125, b"\0\0"]
)
def test_what_follows_a_wavs_samples_is_not_sound(tmp_path, trailer):
    (path := tmp_path / "a.wav").write_bytes(wav_bytes(tone(1), RATE) + trailer)
    assert len(read_audio(path, RATE)) == RATE


@pytest.mark.parametrize(
    "data", [wav_bytes(tone(1), RATE) * 2, encoded(tone(1), "AIFF") + bytes(range(128, 256)) * 99], ids=["wav", "aiff"]
)
def test_more_audio_that_cannot_be_placed_is_named(tmp_path, data):
    (path := tmp_path / "a").write_bytes(data)
    with pytest.raises(AudioError, match="more audio than its header says"):
        read_audio(path, RATE)


@pytest.mark.parametrize(("name", "kind"), [("a.mp4", None), ("a.mkv", None), ("a.m2ts", "mpegts"), ("a.vob", "vob")])
def test_sound_that_starts_late_keeps_the_videos_times(tmp_path, name, kind):
    samples = read_audio(path := write_video(tmp_path / name, [(2, 440)], kind=kind), RATE)
    assert np.argmax(abs(samples) > 0.1) / RATE == pytest.approx(2, abs=0.06)
    assert is_audio(path) and probe_audio(path).seconds == pytest.approx(4, abs=0.1)


def test_the_track_with_sound_is_taken_and_of_two_the_choice_is_asked_for(tmp_path):
    assert pitch_at(read_audio(write_video(tmp_path / "a.mp4", [(0, 0), (0, 440)]), RATE), 1) == 440
    path = write_video(tmp_path / "b.mp4", [(0, 440), (0, 0), (0, 880)])
    with pytest.raises(AudioError, match="2 tracks with sound.*\n.*--channel 3 for track 3"):
        probe_audio(path)
    assert [pitch_at(read_audio(path, RATE, channel), 1) for channel in (1, 3)] == [440, 880]


def test_a_cut_video_is_named(tmp_path):
    with av.open(str(path := tmp_path / "a.m4a"), "w", options={"movflags": "faststart"}) as container:
        sound = container.add_stream("aac", rate=RATE, layout="mono")
        frame = av.AudioFrame.from_ndarray(tone(6)[None], format="fltp", layout="mono")
        frame.sample_rate = RATE
        container.mux([*sound.encode(frame), *sound.encode(None)])
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(AudioError, match="truncated"):
        read_audio(path, RATE)


@pytest.mark.parametrize(
    "playlist",
    [
        "ffconcat version 1.0\nfile private.mp3\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\nprivate.mp3\n#EXT-X-ENDLIST\n",
    ],
)
def test_a_playlist_leads_to_no_other_file(tmp_path, monkeypatch, playlist):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "private.mp3").write_bytes(encoded(tone(2), "MP3"))
    (path := tmp_path / "a.m3u8").write_text(playlist)
    with pytest.raises(AudioError):
        read_audio(path, RATE)


def test_whatever_decodes_is_a_recording_and_nothing_else(tmp_path):
    files = {"a.w64": encoded(tone(1), "W64"), "b": wav_bytes(tone(1), RATE), "c.0001": encoded(tone(1), "MP3")}
    others = {"d.bin": np.random.default_rng(0).bytes(200_000), "e.md": b"# Notes", "f.dat": b"", "g.pt": bytes(9999)}
    for name, data in (files | others).items():
        (tmp_path / name).write_bytes(data)
    assert sorted(path.name for path in tmp_path.iterdir() if is_audio(path)) == [*files]
