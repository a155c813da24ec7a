"""Whether a header's length can be trusted.

libsndfile and FFmpeg both read a cut or outdated file short without a word, so neither can answer that.
"""

import io
import re
import struct
from typing import BinaryIO

from asrtk.errors import AudioError

_UNKNOWN_SIZE = 0x7FFF0000  # streaming writers put 0, or a number near 2^31 or 2^32
_CHUNKED = {b"RIFFWAVE": ("<4sI", b"data"), b"FORMAIFF": (">4sI", b"SSND"), b"FORMAIFC": (">4sI", b"SSND")}
_NO_SAMPLES = re.compile(rb"\0?(ID3|TAG|APETAGEX)|.{0,16}$", re.DOTALL)
_CHUNK_NAME = re.compile(rb"[\w ]{4}")
_LONGEST_OGG_PAGE = 65307


def has_more_than_it_says(stream: BinaryIO, name: str) -> bool:
    """As when a recorder died before it closed its file, or files were joined. A truncated file is refused."""
    total = stream.seek(0, io.SEEK_END)
    head = _read_at(stream, 0, 1024)
    if head[:4] == b"NIST" and _is_cut_sphere(head, total):
        raise truncated(name)
    if head[:4] == b"OggS":
        page = b"OggS\0" + _read_at(stream, max(0, total - _LONGEST_OGG_PAGE), -1).rpartition(b"OggS\0")[2]
        if len(page) < 27 or len(page) < 27 + page[26] + sum(page[27 : 27 + page[26]]):
            raise truncated(name)
        starts = range(1, total, 1 << 20)  # of a second stream
        return any(b"OggS\0\2" in _read_at(stream, start, (1 << 20) + 5) for start in starts)
    layout, samples = _CHUNKED.get(head[:4] + head[8:12], ("", b""))
    position = 12
    while layout and position + 8 <= total:
        chunk, size = struct.unpack(layout, _read_at(stream, position, 8))
        if chunk == samples:
            return _has_more_samples(stream, layout, size, total - position - 8, name)
        position += 8 + size + size % 2 if chunk.strip(b"\0") else total
    return False


def truncated(name: str, detail: str = "") -> AudioError:
    return AudioError(f"{name} is truncated{detail}.", "Copy it again.")


def states_mp3_length(stream: BinaryIO) -> bool:
    """Without such a tag, an MP3's length is only a guess from its first frame."""
    head = _read_at(stream, 0, 10)
    tag = 10 + sum((byte & 127) << 7 * (3 - place) for place, byte in enumerate(head[6:])) if head[:3] == b"ID3" else 0
    return re.search(b"Xing|Info|VBRI", _read_at(stream, tag, 64)) is not None


def _has_more_samples(stream: BinaryIO, layout: str, size: int, present: int, name: str) -> bool:
    if size == 0 or size >= max(_UNKNOWN_SIZE, present + 1):
        return True
    if size > present + 1:  # some writers count a padding byte that they never write
        raise truncated(name, f": it has {present:,} of {size:,} bytes of audio")
    after = _read_at(stream, stream.tell() + size, 32)
    if _NO_SAMPLES.match(after):
        return False
    chunks = (struct.unpack_from(layout, after, padding) for padding in range(1 + size % 2))
    following = next((chunk for chunk, length in chunks if _CHUNK_NAME.match(chunk) and length < present - size), None)
    if following == b"RIFF" or (not following and layout[0] == ">"):
        raise AudioError(f"{name} has more audio than its header says.", "Import it into an audio editor as raw data.")
    return not following


def _is_cut_sphere(head: bytes, total: int) -> bool:
    fields = dict(re.findall(rb"(sample_count|sample_n_bytes|channel_count) -i (\d{1,18})", head))
    size = int(fields.get(b"sample_count", 0)) * int(fields.get(b"sample_n_bytes", 1))
    return b"shorten" not in head and total - 1024 < size * int(fields.get(b"channel_count", 1))


def _read_at(stream: BinaryIO, position: int, size: int) -> bytes:
    stream.seek(position)
    return stream.read(size)
