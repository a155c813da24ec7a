"""The diarisation error rate (DER), with overlapping speech and with no collar."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asrtk.scoring.assignment import best_pairs
from asrtk.text.timed import TimedLabel


class SpeakerSeconds(NamedTuple):
    """Where two people speak at once, each second counts twice."""

    reference: float = 0.0
    missed: float = 0.0
    false_alarm: float = 0.0
    confused: float = 0.0

    def percent(self, seconds: float) -> float:
        return 100 * seconds / max(self.reference, 1e-9)

    @property
    def rate(self) -> float:
        return self.percent(self.missed + self.false_alarm + self.confused)

    def __str__(self) -> str:
        return (
            f"%DER {self.rate:.2f} [ {self.reference:.1f} s, {self.percent(self.missed):.2f} missed, "
            f"{self.percent(self.false_alarm):.2f} false alarm, {self.percent(self.confused):.2f} wrong speaker ]"
        )


def who_speaks(turns: Sequence[TimedLabel], edges: np.ndarray) -> np.ndarray:
    """Return whether each speaker, in order of name, speaks between each two of these times (N + 1,), as (N, K)."""
    speakers = sorted({turn.speaker for turn in turns})
    speaks = np.zeros((max(0, len(edges) - 1), len(speakers)), dtype=bool)
    for turn in turns:
        first, last = np.searchsorted(edges, [turn.start, turn.end])
        speaks[first:last, speakers.index(turn.speaker)] = True
    return speaks


def speaker_errors(reference: Sequence[TimedLabel], hypothesis: Sequence[TimedLabel]) -> SpeakerSeconds:
    """Speakers are paired one to one in the best way, whatever they are called."""
    edges = np.unique([time for turn in (*reference, *hypothesis) for time in (turn.start, turn.end)])
    seconds = np.diff(edges)
    wanted = who_speaks(reference, edges)
    found = who_speaks(hypothesis, edges)
    shared = (wanted * seconds[:, None]).T @ found
    right = sum(shared[pair] for pair in best_pairs(shared))
    total = float(seconds @ wanted.sum(axis=1))
    surplus = found.sum(axis=1) - wanted.sum(axis=1)
    missed = float(seconds @ (-surplus).clip(min=0))
    return SpeakerSeconds(total, missed, float(seconds @ surplus.clip(min=0)), max(0.0, float(total - missed - right)))
