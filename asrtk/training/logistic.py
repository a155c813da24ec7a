"""Fitting a logistic regression."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import torch
from torch.nn import functional

from asrtk.written.classifier import Classifier, Cues

_ITERATIONS = 80


def fit_classifier(examples: Sequence[tuple[Cues, str]], penalty: float = 1.0) -> Classifier:
    """`penalty` is the precision of a Gaussian prior on each weight but the bias."""
    labels = sorted({label for _, label in examples})
    rows = {name: row for row, name in enumerate(sorted({name for cues, _ in examples for name in cues.names}))}
    members = torch.tensor([rows[name] for cues, _ in examples for name in cues.names], dtype=torch.int64)
    offsets = torch.tensor(np.cumsum([0, *(len(cues.names) for cues, _ in examples[:-1])]))
    values = torch.tensor(np.array([np.append(np.float32(1), cues.values) for cues, _ in examples], dtype=np.float32))
    targets = torch.tensor([labels.index(label) for _, label in examples])
    weights = torch.zeros(len(rows) + values.shape[1], len(labels), requires_grad=True)
    optimizer = torch.optim.LBFGS([weights], max_iter=_ITERATIONS, history_size=10, line_search_fn="strong_wolfe")

    def loss() -> torch.Tensor:
        optimizer.zero_grad()
        scores = functional.embedding_bag(members, weights, offsets, mode="sum") + values @ weights[len(rows) :]
        prior = weights.square().sum() - weights[len(rows)].square().sum()
        total = functional.cross_entropy(scores, targets, reduction="sum") + penalty / 2 * prior
        total.backward()
        return total

    optimizer.step(loss)
    counts = Counter(name for names in {frozenset(cues.names) for cues, _ in examples} for name in names)
    return Classifier(labels, [*rows], weights.detach().numpy(), np.array([counts[name] for name in rows], dtype=int))
