"""What the objectives of all recognisers share: losses on the encoder's frames, consistency, and the dev error rate."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from asrtk.data.batches import Batch
from asrtk.losses.consistency import ConsistencyConfig, consistency_loss
from asrtk.losses.frames import ctc_loss, frame_loss
from asrtk.models.directory import Model
from asrtk.models.recognition import RecognitionNetwork
from asrtk.objectives.base import Objective, Picture, Stats
from asrtk.scoring.errors import count_errors, units_of
from asrtk.search.scorer import SearchConfig

PICTURED_TOKENS = 50


class MainLoss(NamedTuple):
    losses: Tensor  # (B,)
    stats: Stats
    # The distribution at each step (B, U, V), and the numbers of steps (B,), if the method has them.
    predictions: Callable[[], tuple[Tensor, Tensor]] | None = None


class RecognitionObjective(Objective):
    criterion = "cer"  # of greedy search; unlike the loss, it means the same for any model and lattice

    def __init__(
        self,
        model: Model,
        network: RecognitionNetwork,
        auxiliary_weights: dict[str, float],
        synthetic_weight: float,
        consistency: ConsistencyConfig = ConsistencyConfig(),  # noqa: B008 (it is frozen)
    ) -> None:
        """An auxiliary loss that has a weight gets an output layer. The model keeps that of CTC."""
        super().__init__()
        self.network = network
        self.tokenizer = model.tokenizer
        self.frame_ms = model.frame_ms
        self._input_ms = model.front_end.frame_ms
        self._ctc_weight = auxiliary_weights.get("ctc", 0.0)
        self._frame_weight = auxiliary_weights.get("frame", 0.0)
        self._synthetic_weight = synthetic_weight
        self._consistency = consistency
        if self._ctc_weight and network.ctc_layer is None:
            network.add_ctc_layer()
        self.frame_layer = nn.Linear(network.encoder.output_dim, len(model.tokenizer)) if self._frame_weight else None

    def main_loss(self, batch: Batch, encoded: Tensor, lengths: Tensor) -> MainLoss:
        """The method's own loss on the output of `encode`."""
        raise NotImplementedError

    def forward(self, batch: Batch) -> tuple[Tensor, int, Stats]:
        """The loss is the mean of those of the encoder's heads, and the statistics are the first head's."""
        outputs, lengths = self.network.encoder.by_head(batch.feats, batch.lengths)
        losses, counts, stats = zip(*(self.loss_on(batch, hidden, lengths) for hidden in outputs), strict=True)
        seconds = int(batch.lengths.sum()) * self._input_ms / 1000
        return torch.stack(losses).mean(), counts[0], stats[0] | {"batch_seconds": (seconds, 1)}

    def own_learning_rates(self) -> dict[nn.Parameter, float]:
        return self.network.encoder.own_learning_rates()

    def prepare(self, labels: Iterable[tuple[np.ndarray, np.ndarray | None]]) -> None:
        totals, counts = np.zeros((2, len(self.tokenizer)))
        for tokens, spans in labels:
            if spans is not None:
                np.add.at(totals, tokens, spans[:, 1] - spans[:, 0])
                np.add.at(counts, tokens, 1)
        self.network.token_ms.copy_(torch.from_numpy(totals / np.maximum(counts, 1)))

    def validate(self, batch: Batch) -> Stats:
        hidden, lengths = self.network.encoder(batch.feats, batch.lengths)
        loss, count, stats = self.loss_on(batch, hidden, lengths)
        return {"loss": (loss.item(), count), **stats, "cer": self.greedy_errors(batch, hidden, lengths)}

    def greedy_errors(self, batch: Batch, hidden: Tensor, lengths: Tensor) -> tuple[float, float]:
        """From the encoder's output (B, T', H), (B,) -> 100 times the character errors, and the characters."""
        errors = characters = 0
        results = self.network.search(self.network.project(hidden), lengths, SearchConfig(method="greedy"))
        for (result,), tokens, length in zip(results, batch.tokens.tolist(), batch.token_lengths.tolist(), strict=True):
            texts = (self.tokenizer.decode(ids) for ids in (tokens[:length], [e.token for e in result.emissions]))
            counts = count_errors(*(units_of(text, "cer") for text in texts))
            errors = errors + counts.errors
            characters = characters + counts.length
        return 100.0 * errors, characters

    def by_token(self, batch: Batch, title: str, values: np.ndarray) -> Picture:
        """Of values (U, T) for the first utterance's first tokens, with their aligned spans."""
        names = [self.tokenizer.tokens[token] for token in batch.tokens[0, : len(values)].tolist()]
        spans = None if batch.spans_ms[0] is None else batch.spans_ms[0][: len(values)]
        return Picture(f"{batch.keys[0]}: {title}, and the aligned spans", values, self.frame_ms, names, spans)

    def loss_on(self, batch: Batch, hidden: Tensor, lengths: Tensor) -> tuple[Tensor, int, Stats]:
        """As `forward`, from the encoder's output (B, T', H), (B,)."""
        losses, stats, predictions = self.main_loss(batch, self.network.project(hidden), lengths)
        for name, weight, term in self._auxiliary_losses(batch, hidden, lengths):
            losses = losses + weight * term
            stats[name] = (term.sum().item(), batch.token_count)
        loss = (losses * batch.weights * torch.where(batch.is_synthetic, self._synthetic_weight, 1.0)).sum()
        if predictions and self._consistency.weight and len(batch.pairs):
            (distributions, steps) = predictions()
            (real, twin) = batch.pairs.T
            sides = distributions[real], distributions[twin]
            term = consistency_loss(*sides, batch.tokens[real], steps[real], self._consistency)
            loss = loss + self._consistency.weight * term
            stats["consistency"] = (term.item(), int(steps[real].sum()))
        return loss, batch.token_count, stats

    def _auxiliary_losses(self, batch: Batch, hidden: Tensor, lengths: Tensor) -> Iterator[tuple[str, float, Tensor]]:
        """Yield each one's name, weight and losses (B,)."""
        if self._ctc_weight and (log_probs := self.network.ctc_log_probs(hidden)) is not None:
            steps = lengths * self.network.ctc_steps
            yield "ctc", self._ctc_weight, ctc_loss(log_probs, steps, batch.tokens, batch.token_lengths)
        if self.frame_layer is not None:
            log_probs = self.frame_layer(hidden).float().log_softmax(dim=2)
            yield (
                "frame",
                self._frame_weight,
                frame_loss(log_probs, lengths, batch.tokens, batch.spans_ms, self.frame_ms),
            )
