"""Audio files to mono float32 samples in [-1, 1], and back."""

import io
import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple, Protocol

import numpy as np
import soundfile
import soxr

from asrtk.audio.decoders import open_sound
from asrtk.audio.sound import BLOCK_SECONDS, Sound
from asrtk.errors import AudioError, UserError
from asrtk.files import whole_file

log = logging.getLogger(__name__)


class _Tensor(Protocol):
    def numpy(self, *, force: bool = False) -> np.ndarray: ...


Samples = np.ndarray | _Tensor


def as_array(samples: Samples) -> np.ndarray:
    return samples.numpy(force=True) if hasattr(samples, "numpy") else np.asarray(samples)


class AudioInfo(NamedTuple):
    seconds: float
    sample_rate: int


@dataclass(frozen=True)
class OpenFile:
    """A recording that has no path, such as an upload."""

    stream: BinaryIO
    name: str  # for messages

    def __str__(self) -> str:
        return self.name

    def reopen(self) -> BinaryIO:
        """A handle that outlives the owner's."""
        self.stream.flush()
        os.lseek(descriptor := os.dup(self.stream.fileno()), 0, os.SEEK_SET)
        return open(descriptor, "rb")


def read_audio(path: Path, sample_rate: int, channel: int | None = None) -> np.ndarray:
    """The samples (N,) of a file, at `sample_rate`. Channels count from 1. The name is never run as a command."""
    return np.concatenate([*audio_blocks(path, sample_rate, channel)])


def audio_blocks(path: Path | OpenFile, sample_rate: int, channel: int | None = None) -> Iterator[np.ndarray]:
    """The same in blocks, so that a long file takes no more memory than a short one."""
    with _open_file(path, channel) as sound:
        yield from _resampled(_mono(sound.blocks, sound.channel, str(path)), sound.sample_rate, sample_rate)


def array_blocks(samples: np.ndarray, from_rate: int, to_rate: int, channel: int | None = None) -> Iterator[np.ndarray]:
    """The same for samples (N,), (N, C) or (C, N): floats in [-1, 1], or 8, 16 or 32-bit PCM."""
    _require_samples(samples)
    frames = samples[:, None] if samples.ndim == 1 else samples.T if samples.shape[0] < samples.shape[1] else samples
    Sound(from_rate, frames.shape[1], len(frames) / max(from_rate, 1), iter(())).within_limits("The array")
    size = BLOCK_SECONDS * int(from_rate)
    blocks = (_to_float(frames[n : n + size]) for n in range(0, len(frames), size))
    return _resampled(_mono(blocks, channel, "The array"), from_rate, to_rate)


class LiveResampler:
    """The same for the pieces of a stream, which may also be bytes of 16-bit PCM, cut anywhere."""

    def __init__(self, from_rate: int, to_rate: int) -> None:
        Sound(from_rate, 1, 0.0, iter(())).within_limits("The stream")
        self._resampler = None if from_rate == to_rate else soxr.ResampleStream(from_rate, to_rate, 1)
        self._odd_byte = b""

    def __call__(self, piece: Samples | bytes) -> np.ndarray:
        if isinstance(piece, bytes | bytearray | memoryview):
            data = self._odd_byte + bytes(piece)
            piece, self._odd_byte = np.frombuffer(data, "<i2", len(data) // 2), data[len(data) // 2 * 2 :]
        _require_samples(samples := as_array(piece))
        if samples.ndim == 2 and min(samples.shape) > 1:
            raise UserError(f"A stream has one channel, not the shape {samples.shape}.", "Mix them, or pick one.")
        if not np.isfinite(samples := _to_float(samples.ravel())).all():
            raise AudioError("The piece holds samples that are not numbers.", "Check its source.")
        return self._resampler.resample_chunk(samples) if self._resampler else samples

    def flush(self) -> np.ndarray:
        nothing = np.zeros(0, dtype=np.float32)
        return self._resampler.resample_chunk(nothing, last=True) if self._resampler else nothing


def _require_samples(samples: np.ndarray) -> None:
    kind = samples.dtype.kind
    if samples.ndim not in (1, 2) or not (kind == "f" or (kind in "iu" and samples.dtype.itemsize <= 4)):
        raise UserError(f"An array of {samples.dtype} and shape {samples.shape} is no audio.", "Give floats, or PCM.")
    if kind == "f" and samples.size and max(samples.max(), -samples.min()) > 100:
        raise UserError("The samples lie far outside [-1, 1].", "Divide 16-bit values by 32768, or give them as int16.")


def _to_float(samples: np.ndarray) -> np.ndarray:
    scale = 1 if samples.dtype.kind == "f" else 2 ** (8 * samples.dtype.itemsize - 1)
    return samples.astype(np.float32) / scale - (samples.dtype.kind == "u")


def probe_audio(path: Path | OpenFile, channel: int | None = None) -> AudioInfo:
    """Without decoding, where the format allows that."""
    with _open_file(path, channel) as sound:
        if not (seconds := sound.seconds or sum(map(len, sound.blocks)) / sound.sample_rate):
            raise _empty(str(path))
        return AudioInfo(seconds, sound.sample_rate)


def forecast_seconds(path: Path) -> int:
    """Return its length for a progress bar, or 0 if that is not known. Reading it will say why."""
    try:
        return int(probe_audio(path).seconds) if path.is_file() else 0
    except (UserError, OSError):
        return 0


def channel_count(audio: Path | np.ndarray) -> int:
    if isinstance(audio, np.ndarray):
        return 1 if audio.ndim == 1 else min(audio.shape)
    with _open_file(audio, None) as sound:
        return sound.channels


def decode_audio(stream: BinaryIO, name: str, channel: int | None = None) -> tuple[np.ndarray, int]:
    """Samples (N,) and their rate."""
    with open_sound(stream, name, channel) as sound:
        return np.concatenate([*_mono(sound.blocks, sound.channel, name)]), sound.sample_rate


def resample(samples: np.ndarray, from_rate: float, to_rate: float) -> np.ndarray:
    return samples if from_rate == to_rate else soxr.resample(samples, from_rate, to_rate)


def wav_bytes(samples: np.ndarray, sample_rate: int) -> bytes:
    buffer = io.BytesIO()
    soundfile.write(buffer, np.clip(samples, -1, 1), sample_rate, format="WAV", subtype="PCM_16")
    return buffer.getvalue()


def mp3_bytes(samples: np.ndarray, sample_rate: int) -> bytes:
    """For a page, as every browser plays it."""
    stream = io.BytesIO()
    soundfile.write(stream, samples.clip(-1, 1), sample_rate, format="MP3")
    return stream.getvalue()


def write_flac(path: Path, samples: np.ndarray, sample_rate: int) -> None:
    """Encoded in memory, as soundfile turns a full disk into a traceback."""
    buffer = io.BytesIO()
    soundfile.write(buffer, np.clip(samples, -1, 1), sample_rate, format="FLAC")
    path.write_bytes(buffer.getvalue())


def write_wav(path: Path, samples: np.ndarray, sample_rate: int) -> None:
    with whole_file(path) as scratch:
        scratch.write_bytes(wav_bytes(samples, sample_rate))


@contextmanager
def _open_file(path: Path | OpenFile, channel: int | None) -> Iterator[Sound]:
    try:
        with (
            path.reopen() if isinstance(path, OpenFile) else open(path, "rb") as stream,
            open_sound(stream if stream.seekable() else io.BytesIO(stream.read()), str(path), channel) as sound,
        ):
            yield sound
    except OSError as error:
        raise AudioError(f"{path} cannot be read: {error.strerror}.", "Check the path.") from None


def _mono(blocks: Iterable[np.ndarray], channel: int | None, name: str) -> Iterator[np.ndarray]:
    """(N, C) -> (N,). A mono file has the same sound on every channel."""
    is_empty = True
    for block in blocks:
        if not np.isfinite(block).all():
            raise AudioError(f"{name} holds samples that are not numbers.", "Convert it again.")
        if block.shape[1] == 1:
            channel = 1
        elif channel is None and block.mean(axis=1).std() < 0.2 * (levels := block.std(axis=0)).sum() / len(levels):
            log.warning("The channels of %s cancel each other, so only the loudest is used.", name)
            channel = int(levels.argmax()) + 1
        if channel is not None and not 1 <= channel <= block.shape[1]:
            raise AudioError(f"{name} has no channel {channel}.", f"Choose one from 1 to {block.shape[1]}.")
        yield block.mean(axis=1) if channel is None else np.ascontiguousarray(block[:, channel - 1])
        is_empty = False
    if is_empty:
        raise _empty(name)


def _resampled(blocks: Iterator[np.ndarray], from_rate: int, to_rate: int) -> Iterator[np.ndarray]:
    if from_rate == to_rate:
        yield from blocks
        return
    resampler = soxr.ResampleStream(from_rate, to_rate, 1)
    yield from map(resampler.resample_chunk, blocks)
    yield resampler.resample_chunk(np.zeros(0, dtype=np.float32), last=True)


def _empty(name: str) -> AudioError:
    return AudioError(f"{name} holds no samples.", "Record or convert it again.")
