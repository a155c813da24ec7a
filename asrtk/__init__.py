"""Speech recognition for languages with little data."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from asrtk.inference.recogniser import Recogniser

# oneDNN keeps a compiled kernel, with its buffers, for each of the last 1,024 tensor shapes. Speech batches rarely
# repeat a shape, so that cache would only grow to gigabytes. These are read when torch loads.
os.environ.setdefault("ONEDNN_PRIMITIVE_CACHE_CAPACITY", "64")
os.environ.setdefault("LRU_CACHE_CAPACITY", "64")


def load(model_dir: str | os.PathLike[str], device: str = "cpu") -> Recogniser:
    """Open a model directory for recognition."""
    from asrtk.inference.recogniser import Recogniser  # here, so that `import asrtk` does not load torch

    return Recogniser.load(model_dir, device)
