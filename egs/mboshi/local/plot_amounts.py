"""Usage: plot_amounts.py OUT.png RECIPE... Plots each recipe's test CER with exp/pretrained against its speech."""

import sys
from pathlib import Path

from matplotlib.figure import Figure

from asrtk.bin.main import exit_on_mistake
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.utterance_audio import utterance_seconds
from asrtk.scoring.bootstrap import error_rate
from asrtk.scoring.reports import read_counts


def plot(out: Path, *recipes: Path) -> None:
    points = sorted(
        (
            sum(utterance_seconds(DataDir.load(recipe / "data/train")).values()) / 60,
            *error_rate(read_counts(recipe / "exp/pretrained/decode_test", "cer")),
        )
        for recipe in recipes
    )
    minutes, rates, lows, highs = zip(*points, strict=True)
    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.plot(minutes, rates, marker="o")
    axes.fill_between(minutes, lows, highs, alpha=0.2)
    for x, rate, low, high in points:
        axes.annotate(f"{rate:.1f}", (x, rate), xytext=(2, 9), textcoords="offset points")
        print(f"{x:.0f} minutes: CER {rate:.2f} ({low:.2f} to {high:.2f})")
    axes.set(xscale="log", xlabel="minutes of transcribed speech", ylabel="test CER, %", ylim=(0, 1.15 * max(highs)))
    axes.set_xticks(minutes, [f"{x:.0f}" for x in minutes])
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    figure.savefig(out, dpi=100)


if __name__ == "__main__":
    with exit_on_mistake():
        plot(*map(Path, sys.argv[1:]))
