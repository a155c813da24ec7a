"""Named arrays in a file that has a format version."""

import zipfile
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from asrtk.errors import UserError
from asrtk.files import whole_file

T = TypeVar("T")


def save_arrays(path: Path, version: int, arrays: Mapping[str, Any]) -> None:
    with whole_file(path) as scratch, open(scratch, "wb") as stream:
        np.savez_compressed(stream, format_version=version, **arrays)


def load_arrays(path: Path, version: int, build: Callable[[Mapping[str, np.ndarray]], T]) -> T:
    """What `build` makes of a file from `save_arrays`."""
    try:
        with np.load(path, allow_pickle=False) as stored:
            if (found := int(stored["format_version"])) != version:
                raise UserError(f"{path} has format version {found}, not {version}.", "Upgrade asrtk.")
            return build(stored)
    except (EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile, zlib.error):
        raise UserError(f"{path} is damaged.", "Copy it again, or run the step that made it.") from None
