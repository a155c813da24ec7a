"""Unpacking tar archives and Debian packages."""

import hashlib
import io
import lzma
import os
import shutil
import subprocess
import tarfile
import tempfile
import zlib
from pathlib import Path
from typing import BinaryIO

from asrtk.errors import UserError
from asrtk.files import file_digest, write_lines

_AR_MAGIC = b"!<arch>\n"
_AR_HEADER_BYTES = 60
_MARKER = ".asrtk-unpacked"


def unpack(archive: Path, out_dir: Path) -> None:
    """Unpack into a new directory, which appears whole or not at all."""
    digest = file_digest(archive)
    if (out_dir / _MARKER).is_file() and (out_dir / _MARKER).read_text().strip() == digest:
        return
    if out_dir.exists():
        raise UserError(
            f"{out_dir} exists, and was not unpacked from {archive}.", "Move it away, or pass it as --corpus."
        )
    out_dir.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".unpack-", dir=out_dir.parent) as folder:
        contents = Path(folder, "contents")
        try:
            _extract(archive, contents)
        except (
            tarfile.TarError,
            lzma.LZMAError,
            zlib.error,
            EOFError,
            ValueError,
            subprocess.SubprocessError,
        ) as error:
            raise UserError(f"{archive} cannot be unpacked: {error}.", "Delete it and download it again.") from None
        write_lines(contents / _MARKER, [digest])
        contents.rename(out_dir)


def contents_digest(folder: Path, pattern: str) -> str:
    """Of the names and bytes of the files that match at any depth, whatever folders they lie in."""
    lines = sorted(f"{path.name} {file_digest(path)}\n" for path in folder.rglob(pattern))
    return hashlib.sha256("".join(lines).encode(errors="surrogateescape")).hexdigest()


def require_contents(folder: Path, pattern: str, digest: str) -> None:
    if contents_digest(folder, pattern) != digest:
        raise UserError(
            f"The files {pattern} in {folder} are not those on which this recipe's results were measured.",
            f"The corpus has changed since. To use it as it now is, pass --corpus {folder}.",
        )


def _extract(archive: Path, out_dir: Path) -> None:
    with open(archive, "rb") as stream:
        if stream.read(len(_AR_MAGIC)) != _AR_MAGIC:
            stream.seek(0)
        elif _seek_to_data(stream).endswith(b".zst") and shutil.which("dpkg-deb"):
            # Ubuntu's packages use zstd, which tarfile reads only from Python 3.14.
            subprocess.run(["dpkg-deb", "-x", archive.absolute(), out_dir.absolute()], check=True)
            return
        with tarfile.open(fileobj=stream, mode="r|*") as tar:
            # By hand, as tarfile's own safe filter is missing from Debian 12's Python.
            for member in (member for member in tar if member.isfile()):
                if not (path := (out_dir / member.name.lstrip("/")).resolve()).is_relative_to(out_dir.resolve()):
                    raise ValueError(f"{member.name!r} would lie outside its folder")
                path.parent.mkdir(parents=True, exist_ok=True)
                with tar.extractfile(member) or io.BytesIO() as source, open(path, "wb") as copy:
                    shutil.copyfileobj(source, copy)
                os.utime(path, (member.mtime, member.mtime))


def _seek_to_data(stream: BinaryIO) -> bytes:
    """Move to the data.tar member of an ar archive, and return its name."""
    while len(header := stream.read(_AR_HEADER_BYTES)) == _AR_HEADER_BYTES:
        name = header[:16].rstrip(b" /")
        size = int(header[48:58])
        if name.startswith(b"data.tar"):
            return name
        stream.seek(abs(size) + size % 2, 1)
    raise ValueError("it has no data.tar")
