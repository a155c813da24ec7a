"""Decoding a stream in blocks: by libsndfile, or by PyAV for the containers of phones and cameras."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import soundfile

from asrtk.audio.headers import states_mp3_length, truncated, with_true_length
from asrtk.errors import AudioError

BLOCK_SECONDS = 30
_REMEDY = "Convert it to WAV, FLAC, Ogg or MP3."
# FFmpeg is told the format. Left to guess, it would also follow playlists to other files and addresses.
_CONTAINERS = {
    rb"....(ftyp|moov|mdat|wide)": "mp4",
    rb"\x1aE\xdf\xa3": "matroska",
    rb"\xff[\xf0\xf1\xf8\xf9]": "aac",
    rb"#!AMR": "amr",
    rb"0&\xb2u": "asf",
    rb"RIFF....AVI ": "avi",
}


class Sound(NamedTuple):
    sample_rate: int
    channels: int
    seconds: float  # as the header has it; 0 if it does not say
    blocks: Iterator[np.ndarray]  # (N, channels) each


@contextmanager
def open_sound(stream: BinaryIO, name: str) -> Iterator[Sound]:
    stream = with_true_length(stream, name)
    head = stream.read(12)
    stream.seek(0)
    container = next((kind for magic, kind in _CONTAINERS.items() if re.match(magic, head, re.DOTALL)), None)
    with _open_container(stream, container, name) if container else _open_plain(stream, name) as sound:
        yield sound


@contextmanager
def _open_plain(stream: BinaryIO, name: str) -> Iterator[Sound]:
    def blocks() -> Iterator[np.ndarray]:
        frames = 0
        while len(block := sound.read(BLOCK_SECONDS * min(sound.samplerate, 48000), "float32", always_2d=True)):
            frames += len(block)
            yield block
        if frames < sound.frames - sound.samplerate // 10 and (sound.format != "MP3" or is_length_stated):
            raise truncated(name)

    is_length_stated = states_mp3_length(stream)
    try:
        with soundfile.SoundFile(stream) as sound:
            yield Sound(sound.samplerate, sound.channels, sound.frames / sound.samplerate, blocks())
    except soundfile.LibsndfileError as error:
        reason = error.error_string.rstrip(".")
        raise AudioError(f"{name} is damaged, or not audio that asrtk can read ({reason}).", _REMEDY) from None


@contextmanager
def _open_container(stream: BinaryIO, kind: str, name: str) -> Iterator[Sound]:
    try:
        import av
    except ImportError:
        raise AudioError(
            f"{name} needs the av package: run tools/install.sh video, or pip install av.", "Or convert it to WAV."
        ) from None

    def blocks(track: Any) -> Iterator[np.ndarray]:
        # Its own mono mix is too loud, so the channels stay apart.
        to_float, parts, frames = av.AudioResampler("fltp", track.layout, track.rate), [], 0
        for frame in (converted for decoded in container.decode(track) for converted in to_float.resample(decoded)):
            parts.append(frame.to_ndarray().T)
            if (frames := frames + frame.samples) >= BLOCK_SECONDS * track.rate:
                yield np.concatenate(parts)
                parts, frames = [], 0
        if parts:
            yield np.concatenate(parts)

    try:
        with av.open(stream, "r", format=kind, metadata_errors="replace") as container:
            if not container.streams.audio or (track := container.streams.audio[0]).codec_context is None:
                raise AudioError(f"{name} has no sound track.", "Check the recording.")
            yield Sound(track.rate, track.channels, (container.duration or 0) / av.time_base, blocks(track))
    except (av.FFmpegError, ValueError) as error:
        raise AudioError(f"{name} is damaged or truncated ({getattr(error, 'strerror', error)}).", _REMEDY) from None
