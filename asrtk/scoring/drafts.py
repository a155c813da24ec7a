"""What is left to correct in the drafts of whole recordings, whose segments need not match the reference's."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from asrtk.scoring.breaks import BreakCounts, count_breaks
from asrtk.scoring.errors import Counts, Metric, count_errors, total, units_of
from asrtk.scoring.speakers import SpeakerSeconds, speaker_errors
from asrtk.text.timed import TimedLabel

Side = Mapping[str, Sequence[TimedLabel]]  # each recording's segments
_OVERLAP_SECONDS = 0.1  # segments that share less belong to different stretches


def texts_by_stretch(sides: Sequence[Side]) -> list[dict[str, str]]:
    """Return each side's text, by the stretches of time that no segment crosses. The first side is the reference."""
    tables: list[dict[str, str]] = [{} for _ in sides]
    for name in sides[0]:
        for start, texts in _stretches([side.get(name, []) for side in sides]):
            for table, text in zip(tables, texts, strict=True):
                if text or table is tables[0]:
                    table[f"{'_'.join(name.split())}-{round(start * 1000):08}"] = text
    return tables


def _stretches(sides: Sequence[Sequence[TimedLabel]]) -> Iterator[tuple[float, list[str]]]:
    stretches: list[tuple[float, list[list[str]]]] = []
    reached = 0.0
    for label, side in sorted((label, number) for number, labels in enumerate(sides) for label in labels):
        if not stretches or label.start >= max(reached - _OVERLAP_SECONDS, stretches[-1][0] + _OVERLAP_SECONDS):
            stretches.append((label.start, [[] for _ in sides]))
        stretches[-1][1][side].append(label.text)
        reached = max(reached, label.end)
    return ((start, [*map(" ".join, texts)]) for start, texts in stretches)


def where_present(side: Side, other: Side) -> Side:
    """Return the segments that share some time with one of the other side."""

    def is_shared(label: TimedLabel, others: Sequence[TimedLabel]) -> bool:
        return any(min(label.end, one.end) - max(label.start, one.start) > _OVERLAP_SECONDS for one in others)

    return {name: [one for one in labels if is_shared(one, other.get(name, []))] for name, labels in side.items()}


@dataclass(frozen=True)
class DraftScores:
    reference: Side
    hypothesis: Side

    def errors(self, metric: Metric, normalise: Callable[[str], str] = str) -> Counts:
        """By default, of the text as it is written."""
        references, hypotheses = texts_by_stretch([self.reference, self.hypothesis])
        pairs = ((text, hypotheses.get(key, "")) for key, text in references.items())
        return total(count_errors(*(units_of(normalise(text), metric) for text in pair)) for pair in pairs)

    def breaks(self) -> BreakCounts:
        return BreakCounts(*map(sum, zip(*(count_breaks(*pair) for pair in self._recordings()), strict=True)))

    def speakers(self) -> SpeakerSeconds:
        return SpeakerSeconds(*map(sum, zip(*(speaker_errors(*pair) for pair in self._recordings()), strict=True)))

    def _recordings(self) -> list[tuple[Sequence[TimedLabel], Sequence[TimedLabel]]]:
        return [(labels, self.hypothesis.get(name, [])) for name, labels in self.reference.items()]

    def summary(self, normalise: Callable[[str], str] = str) -> list[str]:
        """Return what the error rates of normalised text leave out."""
        written = self.errors("wer", normalise)
        as_written = f"As written, WER {written.rate:.2f} [ {written.errors} / {written.length} ]"
        return [as_written, str(self.breaks()), str(self.speakers())]
