"""Opening a recording: by libsndfile where its header can be trusted, and otherwise by FFmpeg."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

import numpy as np
import soundfile

from asrtk.audio.headers import has_more_than_it_says, truncated
from asrtk.audio.sound import BLOCK_SECONDS, Sound, unreadable

_MPEG = re.compile(rb"ID3|\xff[\xe0-\xff]")  # libsndfile stops where it guessed from the first frame that this ends
_NO_LENGTH = 2**62  # frames


@contextmanager
def open_sound(stream: BinaryIO, name: str, channel: int | None = None) -> Iterator[Sound]:
    """Channels count from 1, through all of a video's sound tracks."""
    is_longer = has_more_than_it_says(stream, name)
    if file := None if is_longer else _trusted_file(stream):
        with file:
            sound = Sound(file.samplerate, file.channels, file.frames / file.samplerate, _blocks(file, name), channel)
            yield sound.within_limits(name)
    else:
        from asrtk.audio.containers import open_container  # slow to import

        with open_container(stream, name, channel, is_longer) as sound:
            yield sound.within_limits(name)


def _trusted_file(stream: BinaryIO) -> soundfile.SoundFile | None:
    stream.seek(0)
    if _MPEG.match(stream.read(3)):
        return None
    stream.seek(0)
    try:
        file = soundfile.SoundFile(stream)
    except soundfile.LibsndfileError:
        return None
    if file.frames < _NO_LENGTH and not file.subtype.startswith("MPEG"):
        return file
    file.close()
    return None


def _blocks(file: soundfile.SoundFile, name: str) -> Iterator[np.ndarray]:
    frames = 0
    try:
        while len(block := file.read(BLOCK_SECONDS * min(file.samplerate, 48000), "float32", always_2d=True)):
            frames += len(block)
            yield block
    except soundfile.LibsndfileError as error:
        raise unreadable(name, error.error_string) from None
    if frames < file.frames - file.samplerate // 10:
        raise truncated(name)
