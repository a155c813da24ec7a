"""Reading text as people save it, writing files whole, and locking directories."""

import filecmp
import gzip
import hashlib
import io
import logging
import math
import os
import shutil
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import charset_normalizer

from asrtk.errors import EncodingError, UserError

log = logging.getLogger(__name__)

Option = TypeVar("Option", bound=str)

MAX_LINE_CHARS = 1_000_000
ENCODING_VARIABLE = "ASRTK_ENCODING"  # in the environment, so that it reaches every step and job of a recipe

_GZIP_MARK = b"\x1f\x8b"
_BLOCK_BYTES = 50_000_000  # also the most of a file in UTF-16, which has its mark only at the start


def read_lines(path: Path) -> Iterator[tuple[int, str]]:
    """Yield (line number, line without its end). Every text file that a user may have saved is read here.

    Any line ending works, and the file may be gzipped. One that is not Unicode is read in `other_encoding()`.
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
            yield from _decode_lines(gzip.GzipFile(fileobj=binary) if is_gzipped else binary, path)
        except (EOFError, gzip.BadGzipFile, zlib.error):
            raise UserError(f"{path} is a damaged or truncated gzip file.", "Copy or download it again.") from None


def read_text(path: Path, most_bytes: int) -> str:
    """A whole file, with LF between its lines."""
    require_size(path, most_bytes)
    lines, size = [], 0
    for _, line in read_lines(path):
        if (size := size + len(line) + 1) > most_bytes + 1:  # a pipe or a gzip file shows its size only so
            raise _too_large(path, most_bytes)
        lines.append(line)
    return "\n".join(lines)


def require_size(path: Path, most_bytes: int) -> None:
    if path.is_file() and path.stat().st_size > most_bytes:
        raise _too_large(path, most_bytes)


def _too_large(path: Path, most_bytes: int) -> UserError:
    return UserError(f"{path} is larger than the limit of {most_bytes:,} bytes.", "Check that it is the right file.")


def other_encoding() -> str:
    """What --encoding named, or nothing."""
    return os.environ.get(ENCODING_VARIABLE, "")


def _decode_lines(binary: io.BufferedIOBase, path: Path) -> Iterator[tuple[int, str]]:
    number = 0
    while block := binary.read(_BLOCK_BYTES) + binary.readline(4 * MAX_LINE_CHARS):
        # These settings ask only which kind of Unicode the bytes are valid in, however odd the text may look.
        unicode = charset_normalizer.from_bytes(
            block, 1, 1, math.inf, ["utf_8", "utf_16", "utf_32"], preemptive_behaviour=False
        ).best()
        encoding = unicode.encoding if unicode else other_encoding() or "utf-8"
        try:
            # Undecodable bytes become lone surrogates, so that the error can name their line.
            for line in io.TextIOWrapper(io.BytesIO(block), encoding, "surrogateescape"):
                number, line = number + 1, line.rstrip("\n")
                if len(line) > MAX_LINE_CHARS:
                    raise UserError(
                        f"{path}, line {number}: longer than the limit of {MAX_LINE_CHARS:,} characters.",
                        "Check that this is the right file, with one entry a line.",
                    )
                if b"\0" in line.encode():
                    raise UnicodeError
                yield number, line.lstrip("\ufeff")  # joined files keep their marks at line starts
        except UnicodeError:
            raise EncodingError(
                f"{path}, line {max(number, 1)}: this is not {encoding.upper().replace('_', '-')} text.",
                "Name its encoding, as in --encoding cp1251, or save it as UTF-8.",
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


def first_line_written(path: Path, options: Sequence[Option], choose: Callable[[], Option]) -> Option:
    """The option that a file records. If it has none, `choose` gives it, and of racing processes the first wins."""

    def recorded() -> Option | None:
        lines = path.read_text(errors="replace").split() if path.is_file() else []
        return next((option for line in lines for option in options if option == line), None)

    if recorded() is None:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(path, "a") as stream:  # appending never replaces another process's line
            stream.write(f"\n{choose()}\n")
    return recorded() or options[0]


def link_or_copy(source: Path, target: Path) -> None:
    """For a large file that is never changed in place. Where the disk has hard links, it takes no more room."""
    with whole_file(target) as scratch:
        try:
            os.link(source, scratch)
        except OSError:
            shutil.copyfile(source, scratch)


def file_digests(paths: Iterable[Path]) -> list[str]:
    """Of those that exist."""
    return [file_digest(path) for path in paths if path.is_file()]


def file_digest(path: Path, algorithm: str = "sha256") -> str:
    digest = hashlib.new(algorithm, usedforsecurity=False)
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


def back_up(files: Iterable[Path], directory: Path) -> Path:
    """Copy these files of a directory into its .backup/N, unless an earlier N holds the same. Returns that folder."""
    files = [file for file in files if file.is_file()]
    for earlier in sorted((directory / ".backup").glob("*")):
        if all((earlier / f.name).is_file() and filecmp.cmp(f, earlier / f.name, shallow=False) for f in files):
            return earlier
    (backup := unused_path(directory / ".backup")).mkdir(parents=True)
    for file in files:
        with whole_file(backup / file.name) as scratch:
            shutil.copyfile(file, scratch)
    return backup


def keep_old(path: Path) -> None:
    """Call this before replacing a file whose name the user gave."""
    if path.is_file():
        log.info("The old %s is kept in %s.", path, back_up([path], path.parent))


@contextmanager
def locked(directory: Path) -> Iterator[None]:
    """Hold a directory against other runs. The lock dies with its process, also where a file system has no flock."""
    import filelock  # slow to import

    directory.mkdir(parents=True, exist_ok=True)
    try:
        held = filelock.FileLock(directory / ".lock").acquire(blocking=False)
    except filelock.Timeout:
        raise UserError(
            f"Another run is writing to {directory}.", "Wait for it, or give this one another --tag or directory."
        ) from None
    with held:
        yield
