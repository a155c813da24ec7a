"""Files of tensors."""

import pickle
from pathlib import Path
from typing import Any

import torch

from asrtk.errors import UserError
from asrtk.files import whole_file


def save_tensors(tensors: dict[str, Any], path: Path) -> None:
    with whole_file(path) as scratch, open(scratch, "wb") as stream:
        try:
            torch.save(tensors, stream)
        except RuntimeError as error:  # how torch reports a full disk
            raise UserError(f"{path} could not be written.", "Free some disk space and run it again.") from error


def load_tensors(path: Path, remedy: str, mapped: bool = False) -> dict[str, Any]:
    """Read tensors and plain values. No code in the file is run."""
    try:
        return torch.load(path, map_location="cpu", weights_only=True, mmap=mapped)
    except FileNotFoundError:
        raise UserError(f"{path} does not exist.", remedy) from None
    except (EOFError, IndexError, KeyError, OSError, RuntimeError, ValueError, pickle.UnpicklingError):
        raise UserError(f"{path} is damaged, or holds more than tensors.", remedy) from None
