"""Drafting the speech that an annotation file lacks, whatever its format."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from asrtk.corpus.formats.tiers import Tier
from asrtk.errors import AudioError
from asrtk.inference.diarisation import Diarisation
from asrtk.inference.hypothesis import Hypothesis
from asrtk.inference.phrases import as_shown, phrases_of, with_overlaps
from asrtk.inference.recogniser import Recogniser
from asrtk.inference.recordings import Recording
from asrtk.text.timed import TimedLabel, phrase_of

Span = tuple[float, float]


@dataclass(frozen=True)
class Completion:
    """The recogniser, and the user's choices."""

    recogniser: Recogniser
    patterns: Sequence[str] = ()  # of the transcript's tiers
    channel: int | None = None
    diarisation: Diarisation | None = None
    written: bool = True

    def words_for(self, recording: Recording, tiers: Sequence[Tier], offset: float = 0.0) -> Hypothesis:
        """Recognise all of it, on the tiers' clock. A voice that has text on a tier gets that tier's name."""
        wanted = self.diarisation or (self.recogniser.diarisation(len(tiers)) if len(tiers) > 1 else None)
        if wanted and (len(tiers) > 1 or tiers[0].speaker):  # one tier without a name may hold everyone
            typed = [replace(one, speaker=tier.name) for tier in tiers for one in tier.annotations if one.text]
            wanted = replace(wanted, labelled=[one.shifted(offset) for one in typed])
        (found,) = self.recogniser.transcribe_all([recording], wanted)
        if isinstance(found, AudioError):
            raise found
        words, overlaps = ([one.shifted(-offset) for one in labels] for labels in (found.words, found.overlaps))
        names = _tiers_of_voices(words, tiers)
        words, overlaps = (
            [replace(one, speaker=names.get(one.speaker, one.speaker)) for one in labels]
            for labels in (words, overlaps)
        )
        return replace(found, words=words, overlaps=overlaps, turns=(), seconds=found.seconds - offset)

    def phrases_in(self, gaps: Sequence[Span], found: Hypothesis) -> list[TimedLabel]:
        """Return the phrases of the words in these stretches, which are in order. None reaches out of its stretch."""
        phrases = []
        for (start, end), words in by_span(found.words, gaps):
            phrases += [replace(one, start=max(one.start, start)) for one in phrases_of(words, end, self.written)]
        return with_overlaps(phrases, [one for _, inside in by_span(found.overlaps, gaps) for one in inside])

    def whole_phrase(self, span: Span, words: Sequence[TimedLabel]) -> TimedLabel:
        """A person's segment keeps its times, and is not cut."""
        if not words:
            return TimedLabel(*span, "")
        return replace(phrase_of(as_shown(words, self.written)), start=span[0], end=span[1])


def by_span(labels: Sequence[TimedLabel], spans: Sequence[Span]) -> list[tuple[Span, list[TimedLabel]]]:
    """Return each run of the labels whose middles lie in one of the spans, cut to fit it."""
    starts = [start for start, _ in spans]

    def span_of(label: TimedLabel) -> Span | None:
        place = bisect_right(starts, middle := (label.start + label.end) / 2) - 1
        return spans[place] if place >= 0 and middle < spans[place][1] else None

    return [
        (span, [replace(one, start=max(one.start, span[0]), end=min(one.end, span[1])) for one in inside])
        for span, inside in groupby(labels, key=span_of)
        if span
    ]


def gaps_among(spans: Sequence[Span], seconds: float, start: float = 0.0) -> list[Span]:
    gaps = []
    reached = start
    for first, last in [*sorted(spans), (seconds, seconds)]:
        gaps += [(reached, min(first, seconds))] if min(first, seconds) > reached else []
        reached = max(reached, last)
    return gaps


def _tiers_of_voices(words: Sequence[TimedLabel], tiers: Sequence[Tier]) -> dict[str, str]:
    """A voice belongs to the tier on which most of its words have been transcribed."""
    middles = [(word.start + word.end) / 2 for word in words]
    votes = Counter[tuple[str, str]]()
    for tier in tiers:
        for segment in tier.annotations:
            inside = words[bisect_left(middles, segment.start) : bisect_left(middles, segment.end)]
            votes.update((word.speaker, tier.name) for word in inside)
    named = {"", *(tier.name for tier in tiers)}
    return {speaker: name for (speaker, name), _ in reversed(votes.most_common()) if speaker not in named}
