"""Training the duration TTS on forced alignments, as a variational autoencoder with a latent for each character."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from asrtk.data.batches import Batch
from asrtk.errors import UserError, require
from asrtk.models.directory import Model
from asrtk.models.duration_tts import DURATIONS, DurationTts
from asrtk.nn.padding import length_mask, pad
from asrtk.objectives.base import Objective, Picture, Stats
from asrtk.text.tokens import BLANK

_PICTURED_FRAMES = 400


@dataclass(frozen=True)
class DurationTtsObjectiveConfig:
    duration_weight: float = 0.3
    kl_weight: float = 0.1  # lower lets the latents carry more, until sampled ones change the sounds

    def __post_init__(self) -> None:
        require(min(self.duration_weight, self.kl_weight) > 0, "both weights must be above zero.")

    def build(self, model: Model) -> "DurationTtsObjective":
        return DurationTtsObjective(self, model)


class DurationTtsObjective(Objective):
    def __init__(self, config: DurationTtsObjectiveConfig, model: Model) -> None:
        super().__init__()
        if not isinstance(model.network, DurationTts):
            raise UserError("The duration_tts objective needs that model.", "Make model.type and objective.type agree.")
        if model.tokenizer.config.units != "char" or model.front_end.config.splice.stride != 1:
            raise UserError("The TTS trains on characters and 10 ms frames.", "Train it with asrtk train-tts.")
        self.config, self.network, self.frame_ms = config, model.network, model.front_end.frame_ms
        self._speaker_ids = {speaker: index for index, speaker in enumerate(model.settings.speakers)}

    def forward(self, batch: Batch) -> tuple[Tensor, int, Stats]:
        encoded, durations = self._encode(batch)
        is_token = length_mask(batch.token_lengths + 2, durations.shape[1])
        is_frame = length_mask(batch.lengths, batch.feats.shape[1])
        classes = (durations[..., None] - durations.new_tensor(DURATIONS)).abs().argmin(dim=2)
        duration = functional.cross_entropy(
            self.network.duration_logits(encoded[is_token]), classes[is_token], reduction="sum"
        )
        mean, log_variance = (part.float() for part in self.network.infer_latents(encoded, durations, batch.feats))
        kl = 0.5 * (mean**2 + log_variance.exp() - log_variance - 1)[is_token].sum()
        latents = mean + torch.randn_like(mean) * (0.5 * log_variance).exp() if self.training else mean
        feats, spread = self.network.decode(encoded, latents, durations)
        errors = (feats - batch.feats).abs()
        spectrum = (errors.mean(dim=2) * is_frame).sum()
        misjudged = ((spread - errors.detach()).square().mean(dim=2) * is_frame).sum()
        frames, tokens = int(batch.lengths.sum()), int(is_token.sum())
        stats: Stats = {
            "spectrum": (spectrum.item(), frames),
            "duration": (duration.item(), tokens),
            "kl": (kl.item(), tokens),
        }
        return spectrum + misjudged + self.config.duration_weight * duration + self.config.kl_weight * kl, frames, stats

    def why_unusable(self, seconds: float, tokens: int, is_aligned: bool) -> str | None:
        return None if is_aligned else "It has no alignment."

    def pictures(self, batch: Batch) -> dict[str, Picture]:
        encoded, durations = self._encode(batch)
        latents = encoded.new_zeros(*durations.shape, self.network.config.latent_dim)
        frames = min(int(batch.lengths[0]), _PICTURED_FRAMES)
        pair = [batch.feats[0, :frames], self.network.decode(encoded, latents, durations)[0][0, :frames]]
        title = f"{batch.keys[0]}: real (below) and synthetic with the same durations (above)"
        return {"spectrogram": Picture(title, torch.cat(pair, dim=1).T.cpu().numpy(), self.frame_ms)}

    def _encode(self, batch: Batch) -> tuple[Tensor, Tensor]:
        """The encoded sentences (B, U + 2, dim), with their two silences, and the durations (B, U + 2)."""
        lengths = []
        for spans, frames in zip(batch.spans_ms, batch.lengths.tolist(), strict=True):
            assert spans is not None  # see why_unusable
            inner = np.append(spans[:, 0], spans[-1, 1] if len(spans) else 0) / self.frame_ms
            lengths.append(np.diff([0, *inner.round().clip(0, frames), frames]).astype(np.int64))
        # A speaker outside the training set is given the first voice.
        speakers = batch.lengths.new_tensor([self._speaker_ids.get(speaker, 0) for speaker in batch.speakers])
        tokens = functional.pad(batch.tokens, (1, 1), value=BLANK)
        return self.network.encode(tokens, batch.token_lengths + 2, speakers), pad(lengths)[0].to(tokens.device)
