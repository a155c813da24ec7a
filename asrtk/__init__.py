"""Speech recognition for languages with little data."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from asrtk.inference.recogniser import PathLike, Recogniser
    from asrtk.keywords.index import Index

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


def index(
    model: Recogniser | PathLike, paths: PathLike | Iterable[PathLike], directory: PathLike, tiers: Sequence[str] = ()
) -> Index:
    """Add recordings, or folders of them, to an index, as `asrtk index` does. One that cannot be used is logged."""
    from asrtk.steps.indexing import update_index

    places = [Path(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    recogniser = load(model) if isinstance(model, str | os.PathLike) else model
    for error in update_index(recogniser, places, Path(directory), tiers):
        logging.getLogger(__name__).warning("%s", error)
    return open_index(directory)


def open_index(directory: PathLike) -> Index:
    """Open an index for its `search`, which needs no model."""
    from asrtk.keywords.index import Index

    return Index(directory)
