"""Unpacking tar archives and Debian packages."""

import lzma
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


def _extract(archive: Path, out_dir: Path) -> None:
    with open(archive, "rb") as stream:
        if stream.read(len(_AR_MAGIC)) != _AR_MAGIC:
            stream.seek(0)
        elif _seek_to_data(stream).endswith(b".zst") and shutil.which("dpkg-deb"):
            # Ubuntu's packages use zstd, which tarfile reads only from Python 3.14.
            subprocess.run(["dpkg-deb", "-x", archive.absolute(), out_dir.absolute()], check=True)
            return
        with tarfile.open(fileobj=stream, mode="r|*") as tar:
            tar.extractall(out_dir, members=(member for member in tar if member.isfile()), filter="data")


def _seek_to_data(stream: BinaryIO) -> bytes:
    """Move to the data.tar member of an ar archive, and return its name."""
    while len(header := stream.read(_AR_HEADER_BYTES)) == _AR_HEADER_BYTES:
        name, size = header[:16].rstrip(b" /"), int(header[48:58])
        if name.startswith(b"data.tar"):
            return name
        stream.seek(abs(size) + size % 2, 1)
    raise ValueError("it has no data.tar")
