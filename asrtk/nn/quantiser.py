"""A product quantiser that learns by the Gumbel softmax (Baevski and others, 2020)."""

from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor, nn

from asrtk.errors import require

_LOGIT_SCALE = 8.0  # from the first update on, the input must count for more than the Gumbel noise


@dataclass(frozen=True)
class QuantiserConfig:
    groups: int = 2
    codes: int = 64  # in each group
    dim: int = 64
    temperature: float = 2.0  # of the gradient; the choice itself is always one code

    def __post_init__(self) -> None:
        require(min(self.groups, self.dim, self.temperature) > 0 and self.codes > 1, "sizes must be above zero.")


class Quantised(NamedTuple):
    vectors: Tensor  # (N, dim)
    perplexity: Tensor  # of the chosen codes, as a mean over the groups: 1 when it has collapsed, and `codes` at most
    sameness: Tensor  # the loss that guards against collapse, from 0 when all codes are equally likely to under 1


class Quantiser(nn.Module):
    def __init__(self, config: QuantiserConfig, input_dim: int) -> None:
        super().__init__()
        self.config, self.logits = config, nn.Linear(input_dim, config.groups * config.codes)
        self.codebook = nn.Embedding(config.groups * config.codes, config.dim)

    def forward(self, x: Tensor) -> Quantised:
        """(N, D)"""
        config = self.config
        logits = self.logits(nn.functional.layer_norm(x - x.mean(dim=0), x.shape[1:])).float()
        logits = _LOGIT_SCALE * logits.unflatten(1, (config.groups, config.codes))
        likeliest = nn.functional.one_hot(logits.argmax(dim=2), config.codes).float()
        chosen = nn.functional.gumbel_softmax(logits, config.temperature, hard=True) if self.training else likeliest
        sameness = 1 - _perplexity(logits.softmax(dim=2)) / config.codes
        return Quantised((chosen.flatten(1) @ self.codebook.weight).float(), _perplexity(likeliest), sameness)


def _perplexity(choices: Tensor) -> Tensor:
    """Of the mean of distributions (N, G, V)."""
    shares = choices.mean(dim=0)
    return torch.exp(-(shares * (shares + 1e-9).log()).sum(dim=1)).mean()
