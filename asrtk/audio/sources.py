"""The entries of wav.scp: a path, or a shell command that ends in `|`."""

import io
import re
import shlex
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from asrtk.audio.read import AudioInfo, audio_blocks, decode_audio, probe_audio, read_audio, resample
from asrtk.errors import AudioError

_CHANNEL_OF_FILE = re.compile(r"asrtk to-wav --channel (\d+) < ('(?:[^']|'\"'\"')*'|[\w@%+=:,./-]+) \|")
_SPEED_OF_FILE = re.compile(r"asrtk change-speed (\d+(?:\.\d+)?) < ('(?:[^']|'\"'\"')*'|[\w@%+=:,./-]+) \|")
_SPEED_OF_PIPE = re.compile(r"(.*\|) asrtk change-speed (\d+(?:\.\d+)?) \|")


def is_command(source: str) -> bool:
    return source.endswith("|")


def with_speed(source: str, speed: float) -> str:
    """An entry for the same audio played faster or slower. It is a real command, so that Kaldi can read it too."""
    if is_command(source):
        return f"{source} asrtk change-speed {speed:g} |"
    return f"asrtk change-speed {speed:g} < {shlex.quote(source)} |"


def without_speed(source: str) -> tuple[str, float]:
    """Undo `with_speed`: the plain entry, and the speed."""
    if match := _SPEED_OF_FILE.fullmatch(source):
        return shlex.split(match[2])[0], float(match[1])
    return (match[1], float(match[2])) if (match := _SPEED_OF_PIPE.fullmatch(source)) else (source, 1.0)


def change_speed(samples: np.ndarray, speed: float, sample_rate: int) -> np.ndarray:
    """Change tempo and pitch together, as a tape would."""
    return resample(samples, sample_rate * speed, sample_rate)


def with_channel(path: Path, channel: int | None) -> str:
    """An entry for a file, or for one channel of it."""
    return str(path) if channel is None else f"asrtk to-wav --channel {channel} < {shlex.quote(str(path))} |"


def channel_of(source: str, channel: int) -> str:
    """The same for any entry."""
    return f"{source} asrtk to-wav --channel {channel} |" if is_command(source) else with_channel(Path(source), channel)


def source_file(source: str) -> Path | None:
    """The file that an entry reads, where that is known."""
    if match := _SPEED_OF_FILE.fullmatch(source) or _CHANNEL_OF_FILE.fullmatch(source):
        return Path(shlex.split(match[2])[0])
    if match := _SPEED_OF_PIPE.fullmatch(source):
        return source_file(match[1])
    return None if is_command(source) else Path(source)


def read_source(source: str, sample_rate: int) -> np.ndarray:
    """The samples (N,) of an entry. Our own commands are done in this process, which is far quicker."""
    if not is_command(source):
        return read_audio(Path(source), sample_rate)
    if match := _CHANNEL_OF_FILE.fullmatch(source):
        return read_audio(Path(shlex.split(match[2])[0]), sample_rate, int(match[1]))
    if match := _SPEED_OF_FILE.fullmatch(source):
        return change_speed(read_audio(Path(shlex.split(match[2])[0]), sample_rate), float(match[1]), sample_rate)
    if match := _SPEED_OF_PIPE.fullmatch(source):
        return change_speed(read_source(match[1], sample_rate), float(match[2]), sample_rate)
    return resample(*_run(source), sample_rate)


def source_blocks(source: str, sample_rate: int) -> Iterator[np.ndarray]:
    """The same samples a block at a time, so that a long file is never whole in memory."""
    if match := _CHANNEL_OF_FILE.fullmatch(source):
        return audio_blocks(Path(shlex.split(match[2])[0]), sample_rate, int(match[1]))
    return iter([read_source(source, sample_rate)]) if is_command(source) else audio_blocks(Path(source), sample_rate)


def probe_source(source: str) -> AudioInfo:
    """An entry's length and rate. A command that is not our own has to be run for them."""
    if match := _SPEED_OF_PIPE.fullmatch(source):
        info, speed = probe_source(match[1]), float(match[2])
    elif match := _CHANNEL_OF_FILE.fullmatch(source):
        return probe_audio(Path(shlex.split(match[2])[0]), int(match[1]))
    elif path := source_file(source):
        info, speed = probe_audio(path), float(match[1]) if (match := _SPEED_OF_FILE.fullmatch(source)) else 1.0
    else:
        samples, rate = _run(source)
        return AudioInfo(len(samples) / rate, rate)
    return info._replace(seconds=info.seconds / speed)


def _run(source: str) -> tuple[np.ndarray, int]:
    result = subprocess.run(
        ["bash", "-o", "pipefail", "-c", source[:-1]], stdin=subprocess.DEVNULL, capture_output=True, check=False
    )
    if result.returncode:
        complaint = " ".join(result.stderr.decode(errors="replace").split())[-200:]
        raise AudioError(f"'{source}' failed with code {result.returncode}: {complaint}", "Correct it in wav.scp.")
    return decode_audio(io.BytesIO(result.stdout), f"The output of '{source}'")
