"""Training the duration TTS on forced alignments, as a variational autoencoder with a latent for each character."""

from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn import functional

from asrtk.data.batches import Batch
from asrtk.errors import UserError, require
from asrtk.losses.listening import listening_losses
from asrtk.models.directory import Model
from asrtk.models.duration_tts import DURATIONS, DurationTts
from asrtk.nn.padding import length_mask
from asrtk.objectives.base import Picture, Stats
from asrtk.objectives.tts import TtsObjective


@dataclass(frozen=True)
class DurationTtsObjectiveConfig:
    duration_weight: float = 0.3
    kl_weight: float = 0.1  # lower lets the latents carry more, until sampled ones change the sounds
    listener_weight: float = 0.1  # if the model has a listener

    def __post_init__(self) -> None:
        require(min(vars(self).values()) > 0, "each weight must be above zero.")

    def build(self, model: Model) -> "DurationTtsObjective":
        return DurationTtsObjective(self, model)


class DurationTtsObjective(TtsObjective):
    def __init__(self, config: DurationTtsObjectiveConfig, model: Model) -> None:
        if not isinstance(model.network, DurationTts):
            raise UserError("The duration_tts objective needs that model.", "Make model.type and objective.type agree.")
        super().__init__(model)
        self.config, self.network = config, model.network

    def forward(self, batch: Batch) -> tuple[Tensor, int, Stats]:
        sentences, durations = self.sentences(batch), self.durations(batch)
        encoded = self.network.encode(*sentences)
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
        loss = spectrum + misjudged + self.config.duration_weight * duration + self.config.kl_weight * kl
        if self.network.listener is not None:
            real, made = listening_losses(self.network.listener, sentences[0], durations, batch.feats, feats)
            loss = loss + self.config.listener_weight * (real + made)
            stats |= {"heard_real": (real.item(), frames), "heard_synthetic": (made.item(), frames)}
        return loss, frames, stats

    def pictures(self, batch: Batch) -> dict[str, Picture]:
        encoded, durations = self.network.encode(*self.sentences(batch)), self.durations(batch)
        latents = encoded.new_zeros(*durations.shape, self.network.config.latent_dim)
        made = self.network.decode(encoded, latents, durations)[0]
        return {"spectrogram": self.spectrogram(batch, made, "with the same durations")}
