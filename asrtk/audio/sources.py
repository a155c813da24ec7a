"""The entries of wav.scp: a path, or a shell command that ends in `|`."""

import io
import re
import shlex
import subprocess
from pathlib import Path

import numpy as np

from asrtk.audio.read import AudioError, decode_audio, read_audio, resample

_SPEED_OF_FILE = re.compile(r"asrtk change-speed (\d+(?:\.\d+)?) < ('(?:[^']|'\"'\"')*'|[\w@%+=:,./-]+) \|")
_SPEED_OF_PIPE = re.compile(r"(.*\|) asrtk change-speed (\d+(?:\.\d+)?) \|")


def is_command(source: str) -> bool:
    return source.endswith("|")


def with_speed(source: str, speed: float) -> str:
    """An entry for the same audio played faster or slower. It is a real command, so that Kaldi can read it too."""
    if is_command(source):
        return f"{source} asrtk change-speed {speed:g} |"
    return f"asrtk change-speed {speed:g} < {shlex.quote(source)} |"


def change_speed(samples: np.ndarray, speed: float, sample_rate: int) -> np.ndarray:
    """Change tempo and pitch together, as a tape would."""
    return resample(samples, sample_rate * speed, sample_rate)


def source_file(source: str) -> Path | None:
    """The file that an entry reads, where that is known."""
    if match := _SPEED_OF_FILE.fullmatch(source):
        return Path(shlex.split(match[2])[0])
    return None if is_command(source) else Path(source)


def read_source(source: str, sample_rate: int) -> np.ndarray:
    """The samples (N,) of an entry. Our own speed commands are done in this process, which is far quicker."""
    if path := source_file(source):
        samples = read_audio(path, sample_rate)
        match = _SPEED_OF_FILE.fullmatch(source)
        return change_speed(samples, float(match[1]), sample_rate) if match else samples
    if match := _SPEED_OF_PIPE.fullmatch(source):
        return change_speed(read_source(match[1], sample_rate), float(match[2]), sample_rate)
    result = subprocess.run(
        ["bash", "-o", "pipefail", "-c", source[:-1]], stdin=subprocess.DEVNULL, capture_output=True, check=False
    )
    if result.returncode:
        complaint = " ".join(result.stderr.decode(errors="replace").split())[-200:]
        raise AudioError(f"'{source}' failed with code {result.returncode}: {complaint}", "Correct it in wav.scp.")
    return resample(*decode_audio(io.BytesIO(result.stdout), f"The output of '{source}'"), sample_rate)
