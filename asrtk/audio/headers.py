"""What libsndfile reads short without a word: a WAV whose header gives no length, and files that were cut off."""

import io
import re
import struct
from typing import Any, BinaryIO, cast

from asrtk.errors import AudioError

_UNKNOWN_WAV_SIZE = 0x7FFF0000  # streaming writers put 0, or a number near 2^31 or 2^32
_LONGEST_OGG_PAGE = 65307


def with_true_length(stream: BinaryIO, name: str) -> BinaryIO:
    """The stream at its start, with its header mended if need be. A truncated file is refused."""
    total = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    head = stream.read(1024)
    if head[:4] == b"RIFF" and head[8:12] == b"WAVE":
        stream = _mend_wav(stream, total, name)
    elif (head[:4] == b"OggS" and _is_cut_ogg(stream, total)) or (head[:4] == b"NIST" and _is_cut_sphere(head, total)):
        raise truncated(name)
    stream.seek(0)
    return stream


def truncated(name: str, detail: str = "") -> AudioError:
    return AudioError(f"{name} is truncated{detail}.", "Copy it again.")


def states_mp3_length(stream: BinaryIO) -> bool:
    """Without such a tag, an MP3's length is only a guess from its first frame."""
    head = stream.read(10)
    if head[:3] == b"ID3":
        stream.seek(10 + sum((byte & 127) << 7 * (3 - place) for place, byte in enumerate(head[6:])))
    found = re.search(b"Xing|Info", stream.read(64)) is not None
    stream.seek(0)
    return found


def _mend_wav(stream: BinaryIO, total: int, name: str) -> BinaryIO:
    position = 12
    while position + 8 <= total:
        stream.seek(position)
        chunk, size = struct.unpack("<4sI", stream.read(8))
        position += 8
        if chunk == b"data":
            present = total - position
            if size == 0 or size >= max(_UNKNOWN_WAV_SIZE, present + 1):
                stream.seek(0)
                header = bytearray(stream.read(position))
                struct.pack_into("<I", header, 4, min(total - 8, 0xFFFFFFFF))
                struct.pack_into("<I", header, position - 4, min(present, 0xFFFFFFFF))
                return cast(BinaryIO, _WithHeader(stream, bytes(header)))
            if size > present + 1:  # some writers count a padding byte that they never write
                raise truncated(name, f": it has {present:,} of {size:,} bytes of audio")
            break
        if not chunk.strip(b"\0"):
            break
        position += size + size % 2
    return stream


def _is_cut_ogg(stream: BinaryIO, total: int) -> bool:
    stream.seek(max(0, total - _LONGEST_OGG_PAGE))
    tail = stream.read()
    page = tail[max(0, tail.rfind(b"OggS\0")) :]
    return len(page) < 27 or len(page) < 27 + page[26] + sum(page[27 : 27 + page[26]])


def _is_cut_sphere(head: bytes, total: int) -> bool:
    fields = dict(re.findall(rb"(sample_count|sample_n_bytes|channel_count) -i (\d{1,18})", head))
    size = int(fields.get(b"sample_count", 0)) * int(fields.get(b"sample_n_bytes", 1))
    return b"shorten" not in head and total - 1024 < size * int(fields.get(b"channel_count", 1))


class _WithHeader(io.RawIOBase):
    """A stream whose first bytes are replaced."""

    def __init__(self, stream: BinaryIO, header: bytes) -> None:
        self._stream, self._header = stream, header

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._stream.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        start, data = self._stream.tell(), self._stream.read(len(buffer))
        patch = self._header[start : start + len(data)]
        buffer[: len(data)] = patch + data[len(patch) :]
        return len(data)
