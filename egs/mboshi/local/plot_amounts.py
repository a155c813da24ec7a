"""Usage: plot_amounts.py RESULTS.md OUT.png. Plots the table of test CER by minutes of speech."""

import re
import sys
from pathlib import Path

from matplotlib.figure import Figure

from asrtk.bin.main import exit_on_mistake
from asrtk.errors import require

_ROW = re.compile(r"^\| (\d+) \|.* ([\d.]+) \(([\d.]+) to ([\d.]+)\) \|$", re.MULTILINE)


def plot(results: Path, out: Path) -> None:
    points = [tuple(map(float, row)) for row in _ROW.findall(results.read_text(encoding="utf-8"))]
    require(bool(points), f"{results} has no rows that start with minutes and end with a rate and its interval.")
    minutes, rates, lows, highs = zip(*points, strict=True)
    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.plot(minutes, rates, marker="o")
    axes.fill_between(minutes, lows, highs, alpha=0.2)
    for x, rate in zip(minutes, rates, strict=True):
        axes.annotate(f"{rate:.1f}", (x, rate), xytext=(2, 9), textcoords="offset points")
    axes.set(xscale="log", xlabel="minutes of transcribed speech", ylabel="test CER, %", ylim=(0, 1.15 * max(highs)))
    axes.set_xticks(minutes, [f"{x:.0f}" for x in minutes])
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    figure.savefig(out, dpi=100)


if __name__ == "__main__":
    with exit_on_mistake():
        plot(*map(Path, sys.argv[1:]))
