"""Reading text as people save it, writing files whole, and locking directories."""

import codecs
import fcntl
import gzip
import hashlib
import io
import os
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from asrtk.errors import UserError

MAX_LINE_CHARS = 1_000_000

_GZIP_MARK = b"\x1f\x8b"
# UTF-32 first: its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]


def read_lines(path: Path, encoding: str = "utf-8") -> Iterator[tuple[int, str]]:
    """Yield (line number, line without its end). Every text file that a user may have saved is read here.

    Any line ending works, a byte order mark overrides `encoding`, and the file may be gzipped.
    """
    try:
        binary = open(path, "rb")  # noqa: SIM115
    except FileNotFoundError:
        raise UserError(f"{path} does not exist.", "Check the path.") from None
    except IsADirectoryError:
        raise UserError(f"{path} is a directory.", "Name a file in it.") from None
    with binary:
        try:
            is_gzipped = binary.peek(2).startswith(_GZIP_MARK)
            yield from _decode_lines(gzip.GzipFile(fileobj=binary) if is_gzipped else binary, path, encoding)
        except (EOFError, gzip.BadGzipFile, zlib.error):
            raise UserError(f"{path} is a damaged or truncated gzip file.", "Copy or download it again.") from None


def _decode_lines(binary: io.BufferedReader | gzip.GzipFile, path: Path, encoding: str) -> Iterator[tuple[int, str]]:
    head = binary.peek(4)
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if head.startswith(mark)), encoding)
    # Undecodable bytes become lone surrogates, so that the error can name their line.
    with io.TextIOWrapper(binary, encoding, errors="surrogateescape", newline=None) as stream:
        number = 0
        try:
            while line := stream.readline(MAX_LINE_CHARS + 1):
                number += 1
                line = line.rstrip("\n")
                if len(line) > MAX_LINE_CHARS:
                    raise UserError(
                        f"{path}, line {number}: longer than the limit of {MAX_LINE_CHARS:,} characters.",
                        "Check that this is the right file, with one entry a line.",
                    )
                line.encode()
                if "\0" in line:
                    raise UnicodeError
                yield number, line.lstrip("\ufeff")  # joined files keep their marks at line starts
        except UnicodeError:
            raise UserError(
                f"{path}, line {max(number, 1)}: this is not {encoding.upper()} text.",
                "Save the file as UTF-8, for instance with: iconv -f ITS_ENCODING -t UTF-8",
            ) from None


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a scratch path, which becomes `path` only if the block finishes."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{os.getpid()}.partial.{path.name}")
    try:
        yield scratch
        with open(scratch, "rb+") as written:
            os.fsync(written.fileno())
        os.replace(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)


def write_lines(path: Path, lines: Iterable[str]) -> None:
    with whole_file(path) as scratch, open(scratch, "w", encoding="utf-8", newline="\n") as stream:
        stream.writelines(f"{line}\n" for line in lines)


def file_digest(path: Path) -> str:
    """The SHA-256 of a file's bytes."""
    digest = hashlib.sha256()
    with open(path, "rb") as stream:
        while block := stream.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()


def unused_path(parent: Path) -> Path:
    """The first of parent/1, parent/2, ... that does not exist."""
    number = 1
    while (parent / str(number)).exists():
        number += 1
    return parent / str(number)


@contextmanager
def locked(directory: Path) -> Iterator[None]:
    """Hold a directory against other runs. The lock dies with its process."""
    directory.mkdir(parents=True, exist_ok=True)
    with open(directory / ".lock", "w") as handle:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise UserError(
                f"Another run is writing to {directory}.", "Wait for it, or give this one another --tag or directory."
            ) from None
        yield
