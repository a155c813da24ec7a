"""Files that asrtk stores for itself. Each has a format version, and one from a later release is refused by name."""

import json
import zipfile
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from asrtk.errors import UserError
from asrtk.files import read_text, whole_file, write_lines

T = TypeVar("T")
VERSION_KEY = "format_version"
_MAX_JSON_BYTES = 1_000_000_000


def require_version(path: Path, found: object, newest: int) -> int:
    """Return the file's version, if it is one from 1 to `newest`."""
    if str(found) not in map(str, range(1, newest + 1)):
        raise UserError(
            f"{path} has format version {found}, and this asrtk reads up to version {newest}.",
            "Upgrade asrtk if a newer one wrote the file.",
        )
    return int(str(found))


def save_json(path: Path, version: int, record: Mapping[str, Any], indent: int | None = 1) -> None:
    text = json.dumps({VERSION_KEY: version, **record}, ensure_ascii=False, indent=indent)
    write_lines(path, [text.encode(errors="backslashreplace").decode()])  # a path may hold bytes that are not UTF-8


def load_json(path: Path, version: int, build: Callable[[dict[str, Any]], T], remedy: str) -> T:
    """Return what `build` makes of a file from `save_json`. `remedy` is for one that is missing or damaged."""
    if not path.is_file():
        raise UserError(f"{path} does not exist.", remedy)
    try:
        record = json.loads(read_text(path, _MAX_JSON_BYTES))
        require_version(path, record.pop(VERSION_KEY), version)
        return build(record)
    except (AttributeError, KeyError, RecursionError, TypeError, ValueError):
        raise UserError(f"{path} is damaged: it is not the JSON that asrtk wrote.", remedy) from None


def save_arrays(path: Path, version: int, arrays: Mapping[str, Any], compressed: bool = True) -> None:
    save = np.savez_compressed if compressed else np.savez
    with whole_file(path) as scratch, open(scratch, "wb") as stream:
        save(stream, format_version=version, **arrays)


def load_arrays(
    path: Path,
    version: int,
    build: Callable[[Mapping[str, np.ndarray]], T],
    remedy: str = "Copy it again, or run the step that made it.",
) -> T:
    """Return what `build` makes of a file from `save_arrays`. It raises ValueError for arrays that do not fit."""
    try:
        with np.load(path, allow_pickle=False) as stored:
            require_version(path, stored[VERSION_KEY], version)
            return build(stored)
    except (EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile, zlib.error):
        raise UserError(f"{path} is damaged.", remedy) from None
