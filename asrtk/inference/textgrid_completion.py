"""Drafting what a TextGrid lacks.

Praat does not tell a blank segment from a pause. So the whole recording is recognised, and a blank interval that has
no words stays blank.
"""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asrtk.corpus.audio_index import AudioIndex
from asrtk.corpus.formats.elan_editing import unused_name
from asrtk.corpus.formats.phrase_tiers import confidences, tier_name
from asrtk.corpus.formats.praat_symbols import from_trigraphs
from asrtk.corpus.formats.textgrid import INTERVALS, PraatTier, TextGrid, covering, to_praat
from asrtk.corpus.formats.tiers import (
    CONFIDENCES,
    DOUBTS,
    DRAFT_MARKS,
    OWN_KINDS,
    TRANSCRIPT,
    Tier,
    choose_tiers,
    in_doubt,
)
from asrtk.errors import UserError
from asrtk.inference.completion import Completion, Span, by_span, gaps_among
from asrtk.inference.hypothesis import Hypothesis
from asrtk.text.timed import TimedLabel

log = logging.getLogger(__name__)
_LONGEST_SEGMENT_SECONDS = 30.0  # a longer blank interval has not been segmented yet


def finish_textgrid(how: Completion, path: Path, out: Path) -> bytes:
    """A copy of the file, with all its texts, boundaries and other tiers."""
    grid = TextGrid.read(path)
    if not (audio := AudioIndex(path.parent, is_deep=False).beside(path)):
        raise UserError(f"There is no recording named as {path} is.", "Put it in the same folder.")
    everything = grid.interval_tiers()
    tiers = choose_tiers(everything, how.patterns, path) or choose_tiers(everything, how.patterns, path, lambda _: True)
    if not tiers:
        raise in_doubt(f"{path} has no such tier:", everything)
    typed = [replace(tier, annotations=[one for one in tier.annotations if one.text]) for tier in tiers]
    found = how.words_for(how.recogniser.open(audio, channel=how.channel), typed)
    drafts = _drafts(how, found, tiers, (grid.start, min(grid.end, found.seconds)))
    if not drafts:
        raise UserError(f"{path} has no speech outside its transcribed intervals.", "It is finished.")

    intervals = [tier for tier in grid.tiers if tier.kind == INTERVALS]
    by_name = {tier.name: own for tier, own in zip(everything, intervals, strict=True) if tier in tiers}
    for speaker, phrases in drafts.items():
        if speaker not in by_name:
            by_name[speaker] = _add_tier(grid, tier_name(TRANSCRIPT, speaker), [])
        placed = _put(phrases, by_name[speaker])
        notes = {
            CONFIDENCES: confidences(phrases, is_draft=True),
            DOUBTS: [word for phrase in phrases for word in phrase.doubtful],
            DRAFT_MARKS: placed,
        }
        for kind, labels in notes.items():
            _add_tier(grid, OWN_KINDS[kind], labels, speaker * (len(drafts) > 1))
    log.info("%s: drafted %d segments.", path, sum(map(len, drafts.values())))
    return "".join(f"{line}\n" for line in grid.lines()).encode()


def _drafts(how: Completion, found: Hypothesis, tiers: Sequence[Tier], whole: Span) -> dict[str, list[TimedLabel]]:
    """Return the new phrases, by the name of a tier or of a speaker who has none."""
    typed = [(one.start, one.end) for tier in tiers for one in tier.annotations if one.text]
    segments = {tier.name: _blank_segments(tier) for tier in tiers}
    untyped = [word for _, words in by_span(found.words, gaps_among(typed, whole[1], whole[0])) for word in words]
    inside = defaultdict(list)
    for word in untyped:
        middle = (word.start + word.end) / 2
        homes = [(name, span) for name, spans in segments.items() for span in spans if span[0] <= middle < span[1]]
        # Without a voice to go by, the shortest is taken: on another speaker's tier, this time lies in a long pause.
        if home := min(homes, key=lambda home: (home[0] != word.speaker, home[1][1] - home[1][0]), default=None):
            inside[home].append(word)
    drafts = defaultdict(list)
    for (name, span), words in inside.items():
        drafts[name].append(how.whole_phrase(span, words))

    taken = [*typed, *(span for spans in segments.values() for span in spans)]
    phrases = how.phrases_in(gaps_among(taken, whole[1], whole[0]), found)
    names = {name: tier.name for tier in tiers for name in (tier.speaker, tier.name) if name}
    speakers = dict.fromkeys(phrase.speaker for phrase in phrases)
    free = (tier.name for tier in tiers if speakers.keys().isdisjoint({tier.name, tier.speaker} - {""}))
    names |= {speaker: next(free, speaker) for speaker in speakers if speaker not in names}
    for phrase in phrases:
        drafts[names[phrase.speaker]].append(phrase)
    return {name: sorted(own) for name, own in drafts.items()}


def _blank_segments(tier: Tier) -> list[Span]:
    """Return the blank intervals that a person has cut, as a boundary with another blank one shows."""
    intervals = tier.annotations
    return [
        (one.start, one.end)
        for place, one in enumerate(intervals)
        if not one.text and one.end - one.start <= _LONGEST_SEGMENT_SECONDS
        if sum(not near.text for near in intervals[max(0, place - 1) : place + 2]) > 1
    ]


def _put(phrases: Sequence[TimedLabel], tier: PraatTier) -> list[TimedLabel]:
    """Write the phrases into the tier's blank intervals, and return them at the times that they got."""
    items = []
    placed = []
    for item in tier.items:
        own = [one for one in phrases if item.start <= (one.start + one.end) / 2 < item.end and not item.text.strip()]
        if len(own) == 1 and (own[0].start, own[0].end) == (item.start, item.end):
            parts = [replace(item, text=to_praat(own[0].text))]
        else:
            parts = covering(own, item.start, item.end) if own else [item]
        items += parts
        placed += [replace(part, text=from_trigraphs(part.text)) for part in parts if own and part.text]
    tier.items = items
    return placed


def _add_tier(grid: TextGrid, name: str, labels: list[TimedLabel], speaker: str = "") -> PraatTier:
    taken = {tier.name for tier in grid.tiers}
    named = unused_name(tier_name(name, speaker.rpartition("@")[2]), taken)
    grid.tiers.append(PraatTier.of(Tier(named, labels), grid.start, grid.end))
    return grid.tiers[-1]
