"""A TTS that is not trained: it stores aligned real speech, from which pieces are joined into new sentences."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from asrtk.errors import require
from asrtk.models.sizes import Sizes

BETWEEN_UTTERANCES = -1


@dataclass(frozen=True)
class UnitSelectionConfig:
    most_minutes: float = 120.0  # of speech that it stores
    longest_piece: int = 4  # characters

    def __post_init__(self) -> None:
        require(
            self.most_minutes > 0 and 2 <= self.longest_piece <= 50, "minutes must be above zero, and a piece 2 to 50."
        )

    def build(self, sizes: Sizes) -> "UnitStore":
        return UnitStore(self)


class UnitStore(nn.Module):
    """All utterances end to end. A unit is a character, or the blank for the silence at an utterance's edge."""

    frames: Tensor  # (T, D) normalised, in half precision
    tokens: Tensor  # (N,)
    durations: Tensor  # (N,)
    speakers: Tensor  # (N,)

    def __init__(self, config: UnitSelectionConfig) -> None:
        super().__init__()
        self.config = config
        for name in ("frames", "tokens", "durations", "speakers"):
            self.register_buffer(name, torch.zeros(0))

    def fill(self, utterances: Iterable[tuple[np.ndarray, np.ndarray, np.ndarray, int]]) -> None:
        """Each is its frames (T, D), its units' tokens (N,) and durations (N,), and its speaker."""
        rows = [
            (
                frames.astype(np.float16),
                np.append(tokens, BETWEEN_UTTERANCES),
                np.append(durations, 0),
                np.full(len(tokens) + 1, speaker),
            )
            for frames, tokens, durations, speaker in utterances
        ]
        columns = (torch.from_numpy(np.concatenate(column)) for column in zip(*rows, strict=True))
        self.frames, self.tokens, self.durations, self.speakers = columns

    def _load_from_state_dict(self, state: dict[str, Tensor], prefix: str, *others: Any) -> None:
        for name in self._buffers:  # their sizes are those of the file
            setattr(self, name, state.get(prefix + name, getattr(self, name)))
        super()._load_from_state_dict(state, prefix, *others)
