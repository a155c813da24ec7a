"""The non-autoregressive model's losses: cross-entropy after the sampler, the count error, and MWER."""

import math
from dataclasses import dataclass, field

import numpy as np
import torch
from torch import Tensor, nn

from asrtk.data.batches import Batch
from asrtk.errors import UserError, require
from asrtk.losses.consistency import ConsistencyConfig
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
    consistency: ConsistencyConfig = field(default_factory=ConsistencyConfig)

    def __post_init__(self) -> None:
        weights = (self.count_weight, self.boundary_weight, self.mwer_weight, self.ctc_weight, self.synthetic_weight)
        require(min(weights) >= 0, "no weight can be negative.")
        require(0 <= self.sampler_ratio <= 1 > self.label_smoothing >= 0, "ratio and smoothing are from 0 to 1.")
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
        super().__init__(model, model.network, {"ctc": config.ctc_weight}, config.synthetic_weight, config.consistency)
        self.config, self._is_space = config, np.array([token == WORD_START for token in self.tokenizer.tokens])
        self.embedding = nn.Embedding(len(self.tokenizer), self.network.output.in_features)  # for the sampler

    def why_unusable(self, seconds: float, tokens: int, is_aligned: bool) -> str | None:
        return None if is_aligned else "It has no alignment, which this model needs."

    def main_loss(self, batch: Batch, encoded: Tensor, lengths: Tensor) -> MainLoss:
        config = self.config
        fired, terms = self._fire(batch, encoded, lengths)
        tokens = nn.functional.pad(batch.tokens, (0, fired.frames.shape[1] - batch.tokens.shape[1]))
        is_scored = length_mask(batch.token_lengths, tokens.shape[1])
        if self.training and config.sampler_ratio:
            with torch.no_grad():
                guesses = self.network.log_probs(fired, encoded, lengths).argmax(dim=2)
            torch.clear_autocast_cache()  # or the second pass would reuse weights that were cast without a gradient
            is_given = glimpsed(guesses, tokens, batch.token_lengths, config.sampler_ratio)
            fired = fired._replace(embeddings=self.embedding(tokens).where(is_given[..., None], fired.embeddings))
            is_scored = is_scored & ~is_given
        log_probs = self.network.log_probs(fired, encoded, lengths)
        entropy = nn.functional.cross_entropy(
            log_probs.mT, tokens, reduction="none", label_smoothing=config.label_smoothing
        )
        terms["decoder"] = (entropy * is_scored).sum(dim=1)
        if self.training and config.mwer_weight:
            terms["mwer"] = self._mwer(log_probs, tokens, batch.token_lengths, is_scored)
        weights = {"count": config.count_weight, "boundary": config.boundary_weight, "mwer": config.mwer_weight}
        losses = torch.stack([weights.get(name, 1.0) * term for name, term in terms.items()]).sum(dim=0)
        stats = {name: (term.sum().item(), float(batch.token_count)) for name, term in terms.items()}
        return MainLoss(losses, stats, lambda: (log_probs.exp(), batch.token_lengths))

    def pictures(self, batch: Batch) -> dict[str, Picture]:
        encoded, lengths = self.network.encode(batch.feats, batch.lengths)
        rows = torch.stack([self.network.weights(encoded)[0].sigmoid()[0], self._aligned(batch, lengths)[0]])
        values = rows[:, : min(int(lengths[0]), _PICTURED_FRAMES)].cpu().numpy()
        title = f"{batch.keys[0]}: each frame's weight"
        return {"weights": Picture(title, values, self.frame_ms, ["predicted", "aligned"])}

    def _aligned(self, batch: Batch, lengths: Tensor) -> Tensor:
        """The alignment's weights (B, T)."""
        rows = []
        for spans, tokens, frames in zip(batch.spans_ms, batch.tokens.tolist(), lengths.tolist(), strict=True):
            assert spans is not None
            rows.append(aligned_weights(spans / self.frame_ms, self._is_space[tokens[: len(spans)]], frames))
        return pad(rows)[0].float().to(lengths.device)

    def _fire(self, batch: Batch, encoded: Tensor, lengths: Tensor) -> tuple[Fired, dict[str, Tensor]]:
        """Exactly the transcripts' numbers of tokens, and the predictor's losses (B,)."""
        (logits, phases), chunk = self.network.weights(encoded), self.network.chunk
        mask, aligned = length_mask(lengths, encoded.shape[1]), self._aligned(batch, lengths)
        weights = logits.sigmoid() * mask
        by_chunk = group_sums(weights - aligned, torch.arange(mask.shape[1], device=mask.device) // chunk)
        count = (weights.sum(dim=1) - batch.token_lengths).abs() + by_chunk.abs().sum(dim=1)
        by_frame = nn.functional.binary_cross_entropy_with_logits(logits, aligned.clamp(max=1), reduction="none")
        by_frame = by_frame + (phases - phases_of(aligned.cumsum(dim=1))).square().mean(dim=2)
        scaled = scaled_weights(weights, aligned, mask, chunk, self.config.scale_frames)
        fired, _ = integrate_and_fire(encoded, scaled.nan_to_num(), Carry.initial(encoded[:, 0]))
        return fired, {"count": count, "boundary": (by_frame * mask).sum(dim=1)}

    def _mwer(self, log_probs: Tensor, tokens: Tensor, lengths: Tensor, is_scored: Tensor) -> Tensor:
        drawn = sample_candidates(log_probs, self.config.mwer_candidates)
        candidates, errors = drawn.where(is_scored[:, None], tokens[:, None]), []
        for rows, truth, length in zip(candidates.tolist(), tokens.tolist(), lengths.tolist(), strict=True):
            reference, *texts = (self.tokenizer.decode(ids[:length]).split() for ids in (truth, *rows))
            errors.append([count_errors(reference, words).errors for words in texts])
        return mwer_loss(log_probs, is_scored, candidates, log_probs.new_tensor(errors))
