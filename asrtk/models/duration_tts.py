"""A non-autoregressive TTS: characters and a speaker give durations and a latent for each character, then frames.

A sentence is its characters between two blanks, which stand for the silence at its ends. A space takes the pause.
"""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from asrtk.errors import require
from asrtk.models.sizes import Sizes
from asrtk.nn.convolution import ConvStack
from asrtk.nn.dropout import require_dropout
from asrtk.nn.listener import Listener
from asrtk.nn.padding import length_mask, token_of_frame

# Durations are classes, in frames, because a space's is either nothing or a pause, and no mean describes that.
DURATIONS = (*range(13), 14, 16, 19, 22, 26, 31, 37, 45, 55, 70, 90)


@dataclass(frozen=True)
class DurationTtsConfig:
    dim: int = 128
    text_layers: int = 3
    frame_layers: int = 4
    kernel: int = 5
    latent_dim: int = 4  # for each character: what its text and speaker leave open, such as pitch and loudness
    frames_per_step: int = 2
    dropout: float = 0.1
    listener_dim: int = 0  # 0 trains without a listener

    def __post_init__(self) -> None:
        sizes = (self.dim, self.text_layers, self.frame_layers, self.kernel, self.latent_dim, self.frames_per_step)
        require(min(sizes) > 0 and self.kernel % 2 == 1, "sizes must be above zero, and kernel odd.")
        require(self.listener_dim >= 0, "listener_dim cannot be negative.")
        require_dropout(self.dropout)

    def build(self, sizes: Sizes) -> "DurationTts":
        return DurationTts(self, sizes)


class DurationTts(nn.Module):
    def __init__(self, config: DurationTtsConfig, sizes: Sizes) -> None:
        super().__init__()
        self.config = config
        dim = config.dim
        self.tokens = nn.Embedding(sizes.tokens, dim)
        self.speakers = nn.Embedding(sizes.speakers, dim)
        nn.init.normal_(self.speakers.weight, std=0.3)
        self.text_encoder = ConvStack(dim, config.text_layers, config.kernel, config.dropout)
        self.duration_logits = nn.Sequential(nn.Linear(dim, dim), nn.ReLU(), nn.Linear(dim, len(DURATIONS)))
        self.latent_posterior = nn.Sequential(
            nn.Linear(dim + sizes.features, dim), nn.ReLU(), nn.Linear(dim, 2 * config.latent_dim)
        )
        self.from_latent = nn.Linear(config.latent_dim, dim)
        self.from_timing = nn.Linear(3, dim)
        self.frame_decoder = ConvStack(dim, config.frame_layers, config.kernel)
        self.output = nn.Linear(dim, config.frames_per_step * sizes.features)
        self.output_spread = nn.Linear(dim, sizes.features)
        # Only training uses it. It is stored so that fine-tuning on a few minutes starts with a good one.
        self.listener = Listener(sizes.features, config.listener_dim, sizes.tokens) if config.listener_dim else None

    def encode(self, tokens: Tensor, lengths: Tensor, speakers: Tensor) -> Tensor:
        """(B, U), (B,), (B,) -> (B, U, dim)"""
        speaker_embeddings = self.speakers(speakers)[:, None]
        return (
            self.text_encoder(self.tokens(tokens) + speaker_embeddings, length_mask(lengths, tokens.shape[1]))
            + speaker_embeddings
        )

    def infer_latents(self, encoded: Tensor, durations: Tensor, feats: Tensor) -> tuple[Tensor, Tensor]:
        """The mean and log variance (B, U, latent_dim) of the latents behind real frames (B, T, D)."""
        ends = durations.cumsum(dim=1)[..., None].expand(-1, -1, feats.shape[2])
        sums = nn.functional.pad(feats.cumsum(dim=1), (0, 0, 1, 0))
        means = (sums.gather(1, ends) - sums.gather(1, ends - durations[..., None])) / durations.clamp(min=1)[..., None]
        mean, log_variance = self.latent_posterior(torch.cat([encoded, means], dim=2)).chunk(2, dim=2)
        return mean, log_variance

    def decode(self, encoded: Tensor, latents: Tensor, durations: Tensor) -> tuple[Tensor, Tensor]:
        """Normalised frames (B, T, D), and the mean absolute error (B, T, D) that the model expects of them."""
        stride = self.config.frames_per_step
        totals = durations.sum(dim=1)
        frames = int(totals.max())
        times = torch.arange(0, frames, stride, device=encoded.device)
        positions = token_of_frame(durations, times)
        length = durations.gather(1, positions).clamp(min=1)
        left = (durations.cumsum(dim=1).gather(1, positions) - times).clamp(min=0)
        timing = torch.stack([left / length, length.log() - 2, left.log1p() - 1], dim=2)
        rows = positions + torch.arange(len(positions), device=encoded.device)[:, None] * encoded.shape[1]
        spoken = nn.functional.embedding(rows, (encoded + self.from_latent(latents)).flatten(0, 1))
        hidden = self.frame_decoder(spoken + self.from_timing(timing), times < totals[:, None])
        feats = self.output(hidden).unflatten(2, (stride, -1)).flatten(1, 2)
        spread = nn.functional.softplus(self.output_spread(hidden.detach())).repeat_interleave(stride, dim=1)
        return feats[:, :frames], spread[:, :frames]
