"""The non-autoregressive model's losses: cross-entropy after the sampler, the count error, and MWER."""

import math
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from asrtk.data.batches import Batch
from asrtk.errors import UserError, require
from asrtk.losses.firing import aligned_weights, group_sums, scaled_weights
from asrtk.losses.mwer import mwer_loss, sample_candidates
from asrtk.models.cif import CifModel
from asrtk.models.directory import Model
from asrtk.nn.cif import Carry, Fired, integrate_and_fire, phases_of
from asrtk.nn.padding import length_mask, pad
from asrtk.objectives.base import Picture
from asrtk.objectives.recognition import MainLoss, RecognitionObjective
from asrtk.scoring.errors import count_errors
from asrtk.text.normalize import WORD_START
from asrtk.text.tokens import BLANK

_PICTURED_FRAMES = 120


@dataclass(frozen=True)
class CifObjectiveConfig:
    count_weight: float = 0.1  # of the error in the number of tokens, in the utterance and in each chunk
    boundary_weight: float = 0.5  # of each frame's weight and phase, against the alignment's
    scale_frames: int = 5  # the weights are scaled to the alignment's in pieces this long
    sampler_ratio: float = 0.5  # of the first pass's errors: the positions that are given their true token
    mwer_weight: float = 0.1
    mwer_candidates: int = 4
    label_smoothing: float = 0.1
    ctc_weight: float = 0.3  # of a CTC loss on the encoder
    synthetic_weight: float = 1.0

    def __post_init__(self) -> None:
        weights = (self.count_weight, self.boundary_weight, self.mwer_weight, self.ctc_weight, self.synthetic_weight)
        require(min(weights) >= 0, "no weight can be negative.")
        require(0 <= self.sampler_ratio <= 1, "sampler_ratio must be from 0 to 1.")
        require(0 <= self.label_smoothing < 1, "label_smoothing must be from 0 to under 1.")
        require(self.scale_frames > 0, "scale_frames must be above zero.")
        require(2 <= self.mwer_candidates <= 100, "mwer_candidates must be from 2 to 100.")

    def build(self, model: Model) -> "CifObjective":
        return CifObjective(self, model)


def glimpsed(guesses: Tensor, tokens: Tensor, lengths: Tensor, ratio: float) -> Tensor:
    """The sampler's choice (B, U): in each utterance, ceil(ratio * edit distance) positions at random."""
    is_chosen = torch.zeros_like(tokens, dtype=torch.bool)
    for row, guess, truth, length in zip(is_chosen, guesses.tolist(), tokens.tolist(), lengths.tolist(), strict=True):
        row[torch.randperm(length)[: math.ceil(ratio * count_errors(truth[:length], guess[:length]).errors)]] = True
    return is_chosen


class CifObjective(RecognitionObjective):
    network: CifModel

    def __init__(self, config: CifObjectiveConfig, model: Model) -> None:
        if not isinstance(model.network, CifModel):
            raise UserError("The cif objective needs that model.", "Make model.type and objective.type agree.")
        super().__init__(model, model.network, {"ctc": config.ctc_weight}, config.synthetic_weight)
        self.config, self._is_space = config, np.array([token == WORD_START for token in self.tokenizer.tokens])
        self.embedding = nn.Embedding(len(self.tokenizer), self.network.output.in_features)  # for the sampler

    def why_unusable(self, seconds: float, tokens: int, is_aligned: bool) -> str | None:
        return None if is_aligned else "It has no alignment, which this model needs."

    def main_loss(self, batch: Batch, encoded: Tensor, lengths: Tensor) -> MainLoss:
        config, (slots, counts, aligned) = self.config, self._targets(batch, lengths)
        fired, terms = self._fire(encoded, lengths, counts, aligned)
        is_scored = length_mask(2 * counts, slots.shape[1])
        if self.training and config.sampler_ratio:
            with torch.no_grad():
                guesses = self.network.log_probs(fired, encoded, lengths)[:, 1::2].argmax(dim=2)
            torch.clear_autocast_cache()  # or the second pass would reuse weights that were cast without a gradient
            is_given = glimpsed(guesses, tokens := slots[:, 1::2], counts, config.sampler_ratio)
            fired = fired._replace(embeddings=self.embedding(tokens).where(is_given[..., None], fired.embeddings))
            is_scored[:, 1::2] &= ~is_given
        log_probs = self.network.log_probs(fired, encoded, lengths)
        entropy = nn.functional.cross_entropy(
            log_probs.mT, slots, reduction="none", label_smoothing=config.label_smoothing
        )
        terms["decoder"] = (entropy * is_scored).sum(dim=1)
        if self.training and config.mwer_weight:
            terms["mwer"] = self._mwer(log_probs, slots, is_scored)
        weights = {"count": config.count_weight, "boundary": config.boundary_weight, "mwer": config.mwer_weight}
        losses = torch.stack([weights.get(name, 1.0) * term for name, term in terms.items()]).sum(dim=0)
        stats = {name: (term.sum().item(), float(batch.token_count)) for name, term in terms.items()}
        return MainLoss(losses, stats)

    def pictures(self, batch: Batch) -> dict[str, Picture]:
        encoded, lengths = self.network.encode(batch.feats, batch.lengths)
        rows = torch.stack([self.network.weights(encoded)[0].sigmoid()[0], self._targets(batch, lengths)[2][0]])
        values = rows[:, : min(int(lengths[0]), _PICTURED_FRAMES)].cpu().numpy()
        title = f"{batch.keys[0]}: each frame's weight"
        return {"weights": Picture(title, values, self.frame_ms, ["predicted", "aligned"])}

    def _targets(self, batch: Batch, lengths: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The slots' tokens (B, 2 * U), the numbers of tokens that fire (B,), and the alignment's weights (B, T)."""
        slots, weights = [], []
        for spans, padded, frames in zip(batch.spans_ms, batch.tokens.cpu().numpy(), lengths.tolist(), strict=True):
            assert spans is not None
            previous = np.append(BLANK, tokens := padded[: len(spans)])[:-1]
            fires = ~self._is_space[tokens]
            slots.append(np.stack([np.where(self._is_space[previous], previous, BLANK), tokens], axis=1)[fires].ravel())
            weights.append(aligned_weights(spans[fires] / self.frame_ms, frames))
        labels, sizes = (tensor.to(lengths.device) for tensor in pad(slots))
        labels = nn.functional.pad(labels, (0, max(0, 2 - labels.shape[1])))
        return labels, sizes // 2, pad(weights)[0].float().to(lengths.device)

    def _fire(
        self, encoded: Tensor, lengths: Tensor, counts: Tensor, aligned: Tensor
    ) -> tuple[Fired, dict[str, Tensor]]:
        """Exactly `counts` tokens, and the predictor's losses (B,)."""
        (logits, phases), chunk = self.network.weights(encoded), self.network.chunk
        mask = length_mask(lengths, encoded.shape[1])
        weights = logits.sigmoid() * mask
        by_chunk = group_sums(weights - aligned, torch.arange(mask.shape[1], device=mask.device) // chunk)
        count = (weights.sum(dim=1) - counts).abs() + by_chunk.abs().sum(dim=1)
        by_frame = nn.functional.binary_cross_entropy_with_logits(logits, aligned.clamp(max=1), reduction="none")
        by_frame = by_frame + (phases - phases_of(aligned.cumsum(dim=1))).square().mean(dim=2)
        scaled = scaled_weights(weights, aligned, mask, chunk, self.config.scale_frames)
        fired, _ = integrate_and_fire(encoded, scaled.where(scaled.isfinite(), aligned), Carry.initial(encoded[:, 0]))
        return fired, {"count": count, "boundary": (by_frame * mask).sum(dim=1)}

    def _mwer(self, log_probs: Tensor, slots: Tensor, is_scored: Tensor) -> Tensor:
        drawn = sample_candidates(log_probs, self.config.mwer_candidates)
        candidates, errors = drawn.where(is_scored[:, None], slots[:, None]), []
        for rows, truth in zip(candidates.tolist(), slots.tolist(), strict=True):
            reference, *texts = (
                self.tokenizer.decode([t for t in ids if t != BLANK]).split() for ids in (truth, *rows)
            )
            errors.append([count_errors(reference, words).errors for words in texts])
        return mwer_loss(log_probs, is_scored, candidates, log_probs.new_tensor(errors))
