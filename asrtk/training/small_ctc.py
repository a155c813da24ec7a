"""Training the CTC network that checks the aligner. It takes seconds, so it has no checkpoints."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, islice

import numpy as np
import torch
from torch import nn

from asrtk import progress
from asrtk.features.grouping import bucket
from asrtk.gmm.small_ctc import STEP_MS, SmallCtc
from asrtk.losses.frames import ctc_loss
from asrtk.nn.dropout import Dropout, fixed_randomness
from asrtk.nn.padding import Packing, length_mask, pad
from asrtk.seeds import seeded_rng

_HIDDEN, _DROPOUT = 192, 0.1
_SCHEDULES = (600, 2400)  # updates
_BATCH_SECONDS, _MOST_EPOCHS = 15, 20
_LEARNING_RATE, _WARMUP = 4e-3, 20
_BLANK_HEAD_START = 3.0  # so that no unit learns to stand for silence
_Pairs = Sequence[tuple[np.ndarray, np.ndarray]]


def train_small_ctc(
    corpus: _Pairs, units: int, frame_ms: int, context_ms: int, enough: float
) -> tuple[SmallCtc, float]:
    """On (features (T, D), unit ids (U,)) pairs. It also gives its last losses, for each unit.

    Among long silences CTC first predicts only blanks. So unless the loss is under `enough`, it trains again, longer.
    """
    seconds = {number: len(feats) * frame_ms / 1000 for number, (feats, _) in enumerate(corpus)}
    groups = bucket(seconds, _BATCH_SECONDS)
    for updates in sorted({min(most, _MOST_EPOCHS * len(groups)) for most in _SCHEDULES}):
        small_ctc, loss = _train(corpus, groups, updates, units, frame_ms, context_ms)
        if loss < enough:
            break
    return small_ctc, loss


def _train(
    corpus: _Pairs, groups: list[list[int]], updates: int, units: int, frame_ms: int, context_ms: int
) -> tuple[SmallCtc, float]:
    """It multiplies in plain float32 whatever is fastest, so that a rerun gives the same alignment."""
    stride = STEP_MS // frame_ms
    spread = np.sqrt(np.mean([(feats**2).mean(axis=0) for feats, _ in corpus], axis=0))
    offsets = np.arange(-context_ms, context_ms + 1, STEP_MS) // frame_ms
    small_ctc = SmallCtc(1 / (spread + np.float32(1e-3)), offsets, stride, [], [])
    totals = []
    with fixed_randomness(torch.device("cpu")), progress.showing("small CTC", updates, "updates"):
        layers = [
            nn.Linear(len(offsets) * len(spread), _HIDDEN),
            nn.Linear(_HIDDEN, _HIDDEN),
            nn.Linear(_HIDDEN, units),
        ]
        layers[-1].bias.data[0] = _BLANK_HEAD_START
        network = nn.Sequential(layers[0], nn.ReLU(), Dropout(_DROPOUT), layers[1], nn.ReLU(), layers[2])
        optimizer = torch.optim.AdamW(network.parameters(), betas=(0.9, 0.98), fused=True)
        for update, group in enumerate(islice(_shuffled(groups), updates)):
            rate = _LEARNING_RATE * min(1, (update + 1) / _WARMUP) * (1 + math.cos(math.pi * update / updates)) / 2
            optimizer.param_groups[0]["lr"] = rate
            inputs, lengths = pad([small_ctc.inputs(corpus[number][0]) for number in group])
            labels, label_counts = pad([corpus[number][1] for number in group])
            packing = Packing(length_mask(lengths, inputs.shape[1]))
            log_probs = packing.unpack(network(packing.pack(inputs)).log_softmax(dim=1))
            loss = ctc_loss(log_probs, lengths, labels, label_counts).sum()
            size = max(1, int(label_counts.sum()))
            optimizer.zero_grad()
            (loss / size).backward()
            nn.utils.clip_grad_norm_(network.parameters(), 2.0)
            optimizer.step()
            totals.append((loss.item(), size))
            progress.advance()
    weights = [one.weight.detach().numpy().T for one in layers]
    biases = [one.bias.detach().numpy() for one in layers]
    loss_sum, unit_count = np.sum(totals[-math.ceil(updates / 10) :], axis=0)
    return replace(small_ctc, weights=weights, biases=biases), float(loss_sum / unit_count)


def _shuffled(groups: list[list[int]]) -> Iterator[list[int]]:
    for epoch in count():
        yield from (groups[index] for index in seeded_rng("opinion", epoch).permutation(len(groups)))
