"""Times the joint network and its loss, forward and backward: on the band, and in full with torchaudio's rnnt_loss.

Each side runs in a fresh process, so that the growth of its peak resident memory is its own. Use an idle machine.
"""

import argparse
import multiprocessing
import statistics
import time
from typing import NamedTuple

import numpy as np
import torch
import torchaudio
from child import peak_megabytes
from torch import Tensor

from asrtk.losses.lattice import Lattice, aligned_frames, band_windows
from asrtk.losses.transducer import alignment_loss, arc_log_probs, lattice_loss
from asrtk.models.transducer import Joint
from asrtk.text.tokens import BLANK

FRAME_MS = 30


class Size(NamedTuple):
    batch: int = 8
    frames: int = 250
    labels: int = 60
    joint: int = 320
    vocab: int = 500
    margin: int = 2  # frames on each side of a label's span


def on_band(joint: Joint, encoded: Tensor, predicted: Tensor, targets: Tensor, size: Size) -> Tensor:
    """All that training does for a batch: building the lattice, the joint network, and both losses."""
    edges = np.linspace(0, size.frames * FRAME_MS, size.labels + 1)
    spans, margin = [np.stack([edges[:-1], edges[1:]], axis=1)] * size.batch, size.margin * FRAME_MS
    windows = [band_windows(one, size.frames, FRAME_MS, margin, margin) for one in spans]
    lattice = Lattice.within(windows, [size.frames] * size.batch)
    arcs = arc_log_probs(joint.on_lattice(encoded, predicted, lattice), lattice, targets, BLANK)
    is_aligned = torch.from_numpy(lattice.cells_in([aligned_frames(one, FRAME_MS) for one in spans]))
    return lattice_loss(arcs, lattice)[0].sum() + alignment_loss(arcs, is_aligned).sum()


def in_full(joint: Joint, encoded: Tensor, predicted: Tensor, targets: Tensor, size: Size) -> Tensor:
    lengths = (torch.full((size.batch,), length, dtype=torch.int32) for length in (size.frames, size.labels))
    logits = joint(encoded[:, :, None], predicted[:, None])
    return torchaudio.functional.rnnt_loss(logits, targets.int(), *lengths, blank=BLANK, reduction="sum")


def step_seconds(side: str, size: Size) -> float:
    joint = Joint(size.joint, size.joint, size.joint, size.vocab)
    encoded, predicted = (torch.randn(size.batch, length, size.joint) for length in (size.frames, size.labels + 1))
    targets = torch.randint(1, size.vocab, (size.batch, size.labels))
    started = time.perf_counter()
    sides = joint.from_encoder(encoded.requires_grad_()), joint.from_predictor(predicted.requires_grad_())
    (on_band if side == "band" else in_full)(joint, *sides, targets, size).backward()
    return time.perf_counter() - started


def measure(side: str, threads: int, repeats: int) -> tuple[float, float]:
    """The median seconds of a step, and the megabytes that the steps add to the peak."""
    torch.set_num_threads(threads)
    step_seconds(side, Size(batch=1, frames=8, labels=2))  # loads the compiled code
    before = peak_megabytes()
    return statistics.median(step_seconds(side, Size()) for _ in range(repeats)), peak_megabytes() - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--repeats", type=int, default=5)
    args = parser.parse_args()
    print(f"{Size()}, {args.threads} threads")
    results = {}
    for side in ("full", "band"):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            seconds, megabytes = results[side] = pool.apply(measure, (side, args.threads, args.repeats))
        print(f"{side}: {seconds:.3f} s a step, {megabytes:.0f} MB added to the peak")
    speed, memory = (full / band for full, band in zip(results["full"], results["band"], strict=True))
    print(f"The band is {speed:.1f} times as fast, in 1/{memory:.1f} of the memory")


if __name__ == "__main__":
    main()
