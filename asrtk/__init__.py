"""Speech recognition for languages with little data."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from asrtk.inference.recogniser import PathLike, Recogniser

# oneDNN keeps a compiled kernel, with its buffers, for each of the last 1,024 tensor shapes. Speech batches rarely
# repeat a shape, so that cache would only grow to gigabytes. These are read when torch loads.
os.environ.setdefault("ONEDNN_PRIMITIVE_CACHE_CAPACITY", "64")
os.environ.setdefault("LRU_CACHE_CAPACITY", "64")

# onnxruntime, the Hub's client and its Xet downloader report to their makers, unless these are set before they load.
os.environ.update(ORT_DISABLE_TELEMETRY="1", HF_HUB_DISABLE_TELEMETRY="1", HF_XET_TELEMETRY_ENABLED="false")


def load(
    model_dir: PathLike,
    device: str = "cpu",
    lm: PathLike | bool = True,
    hotwords: PathLike | Iterable[str] = (),
    settings: Sequence[str] = (),
) -> Recogniser:
    """Open a model directory for recognition.

    `lm` is an ARPA file or a directory from train-lm, True for the model's own, or False for none. `hotwords` is a
    list of words and phrases, or a file with one a line. `settings` change the search, as in "beam=16".
    """
    from asrtk.inference.recogniser import Recogniser  # here, so that `import asrtk` does not load torch

    return Recogniser.load(model_dir, device, lm, hotwords, settings)
