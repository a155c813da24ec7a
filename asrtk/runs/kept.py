"""What the user chose on a command line, kept for later runs of the recipe: a file for each option."""

import os
from pathlib import Path

from asrtk.files import whole_file

_FOLDER = ".options"
SCRIPT_VARIABLE = "ASRTK_SCRIPT"  # in the environment: run.sh, or the method's script that is running


def running_script() -> str:
    return os.environ.get(SCRIPT_VARIABLE, "")


def remembered(directory: Path, name: str) -> str | None:
    path = directory / _FOLDER / name
    return os.fsdecode(path.read_bytes()).removesuffix("\n") if path.is_file() else None


def forget(directory: Path, name: str) -> None:
    (directory / _FOLDER / name).unlink(missing_ok=True)


def remember(directory: Path, name: str, value: str) -> None:
    with whole_file(directory / _FOLDER / name) as scratch:
        scratch.write_bytes(os.fsencode(f"{value}\n"))
