"""Kaldi's binary archives. This is the only module that calls kaldiio.

We open the files ourselves and hand kaldiio one entry at a time, so it never runs a command or unpickles anything.
"""

import re
import struct
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import TracebackType

import numpy as np
from kaldiio.matio import read_kaldi, write_array

from asrtk.errors import UserError
from asrtk.files import file_digest, whole_file
from asrtk.kaldi.tables import read_table

_ENTRY = re.compile(r"(.+?)(?::(\d+))?")
_BYTE_PER_VALUE = 1  # Kaldi's automatic method, which takes two bytes for a matrix of a few rows


def read_array(path: Path, offset: int = 0) -> np.ndarray:
    """The matrix or vector that starts at `offset`: plain, compressed or text."""
    remedy = "Run the stage that makes it again."
    try:
        with open(path, "rb") as stream:
            stream.seek(offset)
            head = stream.read(8)
            if not (head.startswith(b"\0B") or head.lstrip().startswith(b"[")):
                raise UserError(f"{path} has no Kaldi matrix or vector at byte {offset}.", remedy)
            stream.seek(offset)
            return np.array(read_kaldi(stream))
    except FileNotFoundError:
        raise UserError(f"{path} does not exist.", remedy) from None
    except (AssertionError, MemoryError, OverflowError, RuntimeError, ValueError, struct.error):
        raise UserError(f"{path} is damaged or cut short at byte {offset}.", remedy) from None


def write_matrix(path: Path, matrix: np.ndarray) -> None:
    with whole_file(path) as scratch, open(scratch, "wb") as stream:
        write_array(stream, matrix)


def own_archive(name: str, directory: Path) -> Path:
    """Our archives are named by their contents, so a moved or copied directory can use its own."""
    beside = directory / "ark" / Path(name).name
    return beside if beside.is_file() else Path(name)


class Archive(Mapping[str, np.ndarray]):
    """The arrays that an scp file points to, read on demand."""

    def __init__(self, scp: Path) -> None:
        self._scp = scp
        self._entries = read_table(scp)
        self._paths: dict[str, Path] = {}

    def __getitem__(self, key: str) -> np.ndarray:
        entry = self._entries[key]
        match = _ENTRY.fullmatch(entry)
        if match is None or entry.endswith(("|", "]")):
            raise UserError(
                f"{self._scp}: {key} is '{entry}', not FILE:OFFSET.",
                "Commands and ranges are not read here. Write the arrays out with Kaldi's copy-feats.",
            )
        return read_array(self._locate(match[1]), int(match[2] or 0))

    def __contains__(self, key: object) -> bool:
        return key in self._entries

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def _locate(self, name: str) -> Path:
        if name not in self._paths:
            self._paths[name] = own_archive(name, self._scp.parent)
        return self._paths[name]


class ArchiveWriter:
    """Writes `ark/<name>.<digest>.ark` in a scratch directory. `entries` is its scp table once moved to `out_dir`."""

    def __init__(self, scratch: Path, out_dir: Path, name: str, compress: bool = False) -> None:
        """`compress` stores matrices in Kaldi's format of one byte a value."""
        self.entries: dict[str, str] = {}
        self._name, self._out_dir, self._method = name, out_dir, _BYTE_PER_VALUE if compress else None
        self._offsets: dict[str, int] = {}
        self._path = scratch / "ark" / f"{uuid.uuid4().hex}.partial"  # jobs share the directory
        self._path.parent.mkdir(exist_ok=True)

    def __enter__(self) -> "ArchiveWriter":
        self._stream = open(self._path, "wb")
        return self

    def write(self, key: str, array: np.ndarray) -> None:
        """Append a float matrix (T, D) or an integer vector (T,)."""
        self._stream.write(f"{key} ".encode())
        self._offsets[key] = self._stream.tell()
        stored = array.astype(np.int32 if array.dtype.kind == "i" else np.float32, copy=False)
        write_array(self._stream, stored, compression_method=self._method)

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        self._stream.close()
        if error is None:
            name = f"{self._name}.{file_digest(self._path)[:12]}.ark"
            self._path.rename(self._path.with_name(name))
            final = self._out_dir.resolve() / "ark" / name
            self.entries = {key: f"{final}:{offset}" for key, offset in self._offsets.items()}
