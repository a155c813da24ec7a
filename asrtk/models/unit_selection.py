"""A TTS that is not trained: it stores aligned real speech, from which pieces are joined into new sentences."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from asrtk.errors import require
from asrtk.models.sizes import Sizes
from asrtk.seeds import derive_seed

BETWEEN_UTTERANCES = -1
_WIDE, _BYTE_STEP = 300, 1 / 16  # values in a frame; and standard deviations, so that a byte reaches to eight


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

    frames: Tensor  # (T, D) normalised: in half precision, or if they are wide, in whole steps of `frame_step`
    tokens: Tensor  # (N,)
    durations: Tensor  # (N,)
    speakers: Tensor  # (N,)
    origins: Tensor  # (N,) the `origin_of` each one's utterance. Version 0.1 stored none.

    def __init__(self, config: UnitSelectionConfig) -> None:
        super().__init__()
        self.config = config
        for name in ("frames", "tokens", "durations", "speakers", "origins"):
            self.register_buffer(name, torch.zeros(0))

    @property
    def frame_step(self) -> float:
        return _BYTE_STEP if self.frames.dtype == torch.int8 else 1.0

    def fill(self, utterances: Iterable[tuple[str, np.ndarray, np.ndarray, np.ndarray, int]]) -> None:
        """Each is its id, its frames (T, D), its units' tokens (N,) and durations (N,), and its speaker."""
        rows = [
            (
                _compact(frames),
                np.append(tokens, BETWEEN_UTTERANCES),
                np.append(durations, 0),
                np.full(len(tokens) + 1, speaker),
                np.full(len(tokens) + 1, origin_of(key)),
            )
            for key, frames, tokens, durations, speaker in utterances
        ]
        columns = (torch.from_numpy(np.concatenate(column)) for column in zip(*rows, strict=True))
        self.frames, self.tokens, self.durations, self.speakers, self.origins = columns

    def _load_from_state_dict(self, state: dict[str, Tensor], prefix: str, *others: Any) -> None:
        state.setdefault(f"{prefix}origins", self.origins)
        for name in self._buffers:  # their sizes are those of the file
            setattr(self, name, state.get(prefix + name, getattr(self, name)))
        super()._load_from_state_dict(state, prefix, *others)


@lru_cache(maxsize=64)
def origin_of(key: str) -> int:
    """A number for an utterance, which its copies at other speeds share."""
    return derive_seed(re.sub(r"^sp[\d.]+-", "", key))


def _compact(frames: np.ndarray) -> np.ndarray:
    if frames.shape[1] < _WIDE:
        return frames.astype(np.float16)
    return (frames / _BYTE_STEP).round().clip(-127, 127).astype(np.int8)
