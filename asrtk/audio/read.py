"""Audio files to mono float32 samples in [-1, 1], and back."""

import io
import logging
import struct
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile
import soxr

from asrtk.errors import UserError
from asrtk.files import whole_file

log = logging.getLogger(__name__)

MAX_HOURS = 6
MIN_SAMPLE_RATE = 1000
_UNKNOWN_WAV_SIZE = 0x7FFF0000  # streaming writers put 0, or a number near 2^31 or 2^32


class AudioError(UserError):
    """One recording is unusable. Commands that read many skip it and go on."""


def read_audio(path: Path, sample_rate: int) -> np.ndarray:
    """The samples (N,) of a file, at `sample_rate`. The name is never run as a command."""
    try:
        with open(path, "rb") as stream:
            samples, rate = decode_audio(stream if stream.seekable() else io.BytesIO(stream.read()), str(path))
    except OSError as error:
        raise AudioError(f"{path} cannot be read: {error.strerror}.", "Check the path.") from None
    return resample(samples, rate, sample_rate)


def decode_audio(stream: BinaryIO, name: str) -> tuple[np.ndarray, int]:
    """Samples (N,) and their rate."""
    try:
        with soundfile.SoundFile(_with_true_wav_length(stream, name)) as sound:
            rate = sound.samplerate
            if rate < MIN_SAMPLE_RATE or sound.frames > MAX_HOURS * 3600 * rate:
                raise AudioError(
                    f"{name} is longer than {MAX_HOURS} hours, or has a damaged header.",
                    "Cut it up, or convert it again.",
                )
            channels = sound.read(dtype="float32", always_2d=True)
    except soundfile.LibsndfileError as error:
        raise AudioError(
            f"{name} is not audio that asrtk can read ({error.error_string.rstrip('.')}).",
            "Convert it to WAV, FLAC, Ogg or MP3.",
        ) from None
    if not len(channels):
        raise AudioError(f"{name} holds no samples.", "Record or convert it again.")
    if not np.isfinite(channels).all():
        raise AudioError(f"{name} holds samples that are not numbers.", "Convert it again.")
    return _to_mono(channels, name), rate


def resample(samples: np.ndarray, from_rate: float, to_rate: float) -> np.ndarray:
    return samples if from_rate == to_rate else soxr.resample(samples, from_rate, to_rate)


def wav_bytes(samples: np.ndarray, sample_rate: int) -> bytes:
    buffer = io.BytesIO()
    soundfile.write(buffer, np.clip(samples, -1, 1), sample_rate, format="WAV", subtype="PCM_16")
    return buffer.getvalue()


def write_wav(path: Path, samples: np.ndarray, sample_rate: int) -> None:
    with whole_file(path) as scratch:
        scratch.write_bytes(wav_bytes(samples, sample_rate))


def _to_mono(channels: np.ndarray, name: str) -> np.ndarray:
    """(N, C) -> (N,)"""
    if channels.shape[1] == 1:
        return channels[:, 0]
    mixed = channels.mean(axis=1)
    levels = channels.std(axis=0)
    if mixed.std() < 0.2 * levels.mean():
        log.warning("The channels of %s cancel each other, so only the loudest is used.", name)
        return np.ascontiguousarray(channels[:, levels.argmax()])
    return mixed


def _with_true_wav_length(stream: BinaryIO, name: str) -> BinaryIO:
    """Mend a WAV header that gives no length, and refuse a truncated file. libsndfile reads both short, silently."""
    total = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    header = stream.read(12)
    position = 12
    while header[:4] == b"RIFF" and header[8:] == b"WAVE" and position + 8 <= total:
        stream.seek(position)
        chunk, size = struct.unpack("<4sI", stream.read(8))
        position += 8
        if chunk == b"data":
            present = total - position
            if size == 0 or size >= max(_UNKNOWN_WAV_SIZE, present + 1):
                stream.seek(0)
                mended = bytearray(stream.read())
                struct.pack_into("<I", mended, 4, min(total - 8, 0xFFFFFFFF))
                struct.pack_into("<I", mended, position - 4, min(present, 0xFFFFFFFF))
                return io.BytesIO(mended)
            if size > present + 1:  # some writers count a padding byte that they never write
                raise AudioError(
                    f"{name} is truncated: it has {present:,} of {size:,} bytes of audio.", "Copy it again."
                )
            break
        position += size + size % 2
    stream.seek(0)
    return stream
