"""Plots of training. Labels come from users' text, so none is parsed as mathematics."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.image import imsave

from asrtk.files import whole_file
from asrtk.objectives.base import Picture
from asrtk.training.history import Entry


def plot_history(history: Sequence[Entry], statistics: Sequence[str], path: Path) -> None:
    names = list(dict.fromkeys(statistics))
    figure = Figure(figsize=(5 * len(names), 3.5), layout="constrained")
    for axes, name in zip(figure.subplots(1, len(names), squeeze=False)[0], names, strict=True):
        for part, colour in (("train", "C0"), ("dev", "C1")):
            if points := [(e.update, getattr(e, part)[name]) for e in history if name in getattr(e, part)]:
                axes.plot(*zip(*points, strict=True), marker=".", color=colour, label=part)
        axes.set(xlabel="update", ylabel=name, ylim=(0, None))
        axes.grid(alpha=0.3)
        axes.legend()
    _save(figure, path)


def plot_dev_curves(histories: Mapping[str, Sequence[Entry]], statistic: str, path: Path) -> None:
    """One dev statistic of several runs, against CPU time and against updates."""
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    by_time, by_update = figure.subplots(1, 2, sharey=True)
    for history in histories.values():
        values = [entry.dev[statistic] for entry in history]
        by_time.plot([entry.cpu_seconds / 60 for entry in history], values, marker=".")
        by_update.plot([entry.update for entry in history], values, marker=".")
    by_time.set(xlabel="CPU minutes", ylabel=f"dev {statistic}", ylim=(0, None))
    by_update.set(xlabel="update")
    for text in by_update.legend(by_update.lines, list(histories)).get_texts():
        text.set_parse_math(False)
    for axes in (by_time, by_update):
        axes.grid(alpha=0.3)
    _save(figure, path)


def plot_picture(picture: Picture, path: Path) -> None:
    rows, frames = picture.values.shape
    step = picture.frame_ms / 1000
    figure = Figure(figsize=(11, 7), layout="constrained")
    axes = figure.subplots()
    extent = (-step / 2, (frames - 0.5) * step, -0.5, rows - 0.5)
    image = axes.imshow(picture.values, origin="lower", aspect="auto", interpolation="nearest", extent=extent)
    figure.colorbar(image)
    if picture.row_spans_ms is not None:
        axes.hlines(np.arange(rows), *(picture.row_spans_ms.T / 1000), color="red", linewidth=1)
    if picture.row_labels:
        axes.set_yticks(range(rows), picture.row_labels, fontsize=7, parse_math=False)
    axes.set_xlabel("seconds")
    axes.set_title(picture.title, fontsize=10, parse_math=False)
    _save(figure, path)


def plot_spectrogram(feats: np.ndarray, path: Path) -> None:
    """Frames (T, D), at two pixels a value."""
    with whole_file(path) as scratch:
        imsave(scratch, feats.T.repeat(2, axis=0).repeat(2, axis=1), origin="lower")


def _save(figure: Figure, path: Path) -> None:
    with whole_file(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")  # scripts that its font lacks
        figure.savefig(scratch, dpi=90)
