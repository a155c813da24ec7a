"""How well a draft's breaks between segments agree with a person's."""

from collections.abc import Sequence
from typing import NamedTuple

from asrtk.text.timed import TimedLabel

TOLERANCE_SECONDS = 0.3  # two breaks agree if their gaps come this near


class BreakCounts(NamedTuple):
    reference: int = 0
    hypothesis: int = 0
    agreed: int = 0

    @property
    def f1(self) -> float:
        return 2 * self.agreed / (self.reference + self.hypothesis) if self.reference or self.hypothesis else 1.0

    def __str__(self) -> str:
        return f"Breaks F1 {self.f1:.3f} [ {self.agreed} agree, {self.reference} in ref, {self.hypothesis} in hyp ]"


def gaps_between(segments: Sequence[TimedLabel]) -> list[tuple[float, float]]:
    """Return a gap (start, end) before each segment but the first. One that overlaps has only its start."""
    gaps = []
    reached = 0.0
    for segment in sorted(segments):
        gaps.append((min(reached, segment.start), segment.start))
        reached = max(reached, segment.end)
    return gaps[1:]


def count_breaks(reference: Sequence[TimedLabel], hypothesis: Sequence[TimedLabel]) -> BreakCounts:
    """Each break agrees with at most one of the other side. Gaps are in order, so pairing the earliest is best."""
    wanted = gaps_between(reference)
    found = gaps_between(hypothesis)
    agreed = 0
    place = 0
    for start, end in wanted:
        while place < len(found) and found[place][1] < start - TOLERANCE_SECONDS - 1e-6:
            place += 1
        if place < len(found) and found[place][0] <= end + TOLERANCE_SECONDS + 1e-6:
            agreed += 1
            place += 1
    return BreakCounts(len(wanted), len(found), agreed)
