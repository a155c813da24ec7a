"""Drafting what an ELAN file lacks: its blank segments, or else the speech that has no segment."""

import logging
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from asrtk.corpus.audio_index import AudioIndex
from asrtk.corpus.formats.elan import ElanFile, Slot
from asrtk.corpus.formats.elan_editing import ElanEditor
from asrtk.corpus.formats.elan_filling import blank_slots, fill_slots
from asrtk.corpus.formats.elan_phrases import ElanDraft, Template
from asrtk.corpus.formats.tiers import Tier
from asrtk.errors import AudioError, UserError
from asrtk.inference.hypothesis import Hypothesis
from asrtk.inference.phrases import phrases_of
from asrtk.inference.recogniser import Recogniser
from asrtk.inference.recordings import Recording
from asrtk.inference.transcript_builder import Diarisation
from asrtk.inference.transcript_tier import transcript_of
from asrtk.text.timed import TimedLabel, text_of

log = logging.getLogger(__name__)

_Span = tuple[float, float]


def finish_elan(
    recogniser: Recogniser,
    file: ElanFile,
    out: Path,
    patterns: Sequence[str],
    channel: int | None,
    diarisation: Diarisation | None,
    written: bool,
) -> bytes:
    """A copy of the file, which will lie at `out`. Nothing that it holds is changed but its links."""
    audio, link = file.linked_media(index := AudioIndex(file.path.parent, is_deep=False))
    recording = recogniser.open(audio, channel=channel)
    offset = file.media(index)[1]

    def recognise(segments: Sequence[TimedLabel]) -> list[str]:
        spans = [(segment.start + offset, segment.end + offset) for segment in segments]
        results = recogniser.transcribe_all(recogniser.open(audio, channel=channel).stretches(spans))
        return [result.text if isinstance(result, Hypothesis) else "" for result in results]

    own = transcript_of(file, patterns, recognise)
    log.info("%s: the transcript is on %s.", file.path, " and ".join(repr(tier.name) for tier in own.tiers))
    if slots := sorted(blank_slots(file, own.tiers), key=lambda slot: slot.annotation):
        _fill(recogniser, recording, file, slots, offset, written)
    else:
        wanted = diarisation or (recogniser.diarisation(len(own.tiers)) if len(own.tiers) > 1 else None)
        (hypothesis,) = recogniser.transcribe_all([recording], wanted)
        if isinstance(hypothesis, AudioError):
            raise hypothesis
        _add_the_rest(hypothesis, own, offset, written)
    editor = ElanEditor(file.root)
    editor.mend_links(file.path, index, out)
    editor.link(audio, out, link)
    return editor.serialised()


def _fill(
    recogniser: Recogniser, recording: Recording, file: ElanFile, slots: list[Slot], offset: float, written: bool
) -> None:
    spans = [(slot.annotation.start + offset, slot.annotation.end + offset) for slot in slots]
    results = [*recogniser.transcribe_all(recording.stretches(spans))]
    if failures := [result for result in results if isinstance(result, AudioError)]:
        log.warning(
            "%s: %d segments have no usable audio, and stay blank. %s", file.path, len(failures), failures[0].cause
        )
    phrases = []
    for span, result in zip(spans, results, strict=True):
        parts = phrases_of(result.words, result.seconds, written) if isinstance(result, Hypothesis) else []
        words = tuple(word for part in parts for word in part.words)
        phrases.append(TimedLabel(*span, text_of(parts), parts=words))
    fill_slots(file, slots, phrases)
    log.info("%s: filled %d of %d blank segments.", file.path, sum(bool(one.text) for one in phrases), len(phrases))


def _add_the_rest(hypothesis: Hypothesis, own: Template, offset: float, written: bool) -> None:
    words = [word.shifted(-offset) for word in hypothesis.words]
    words = _named_after_tiers(words, own.tiers)
    seconds = hypothesis.seconds - offset
    gaps = _gaps([span for tier in own.tiers for span in own.file.timed_spans(tier.name)], seconds)
    starts = [start for start, _ in gaps]
    phrases = []

    def gap_of(word: TimedLabel) -> _Span | None:
        place = bisect_right(starts, middle := (word.start + word.end) / 2) - 1
        return gaps[place] if place >= 0 and middle < gaps[place][1] else None

    for gap, inside in groupby(words, key=gap_of):
        if gap:
            clipped = [replace(word, start=max(word.start, gap[0]), end=min(word.end, gap[1])) for word in inside]
            phrases += [replace(one, start=max(one.start, gap[0])) for one in phrases_of(clipped, gap[1], written)]
    if not phrases:
        raise UserError(f"{own.file.path} has no blank segment, and no speech outside its segments.", "It is finished.")
    ElanDraft(own.file.root, own).add_phrases(phrases, seconds, is_draft=True)
    log.info("%s: drafted %d new segments.", own.file.path, len(phrases))


def _gaps(spans: Sequence[_Span], seconds: float) -> list[_Span]:
    gaps = []
    reached = 0.0
    for start, end in [*sorted(spans), (seconds, seconds)]:
        gaps += [(reached, start)] if start > reached else []
        reached = max(reached, end)
    return gaps


def _named_after_tiers(words: list[TimedLabel], tiers: Sequence[Tier]) -> list[TimedLabel]:
    """A voice belongs to the tier on which most of its words have been transcribed."""
    middles = [(word.start + word.end) / 2 for word in words]
    votes = Counter[tuple[str, str]]()
    for tier in tiers:
        for segment in tier.annotations:
            inside = words[bisect_left(middles, segment.start) : bisect_left(middles, segment.end)]
            votes.update((word.speaker, tier.name) for word in inside)
    names = {speaker: name for (speaker, name), _ in reversed(votes.most_common()) if speaker}
    return [replace(word, speaker=names.get(word.speaker, word.speaker)) for word in words]
