"""Who says what in a document, and whether a person or a model wrote it."""

import math
import re
from collections.abc import Container, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from asrtk.corpus.audio_index import original_stem
from asrtk.corpus.formats.cue_checksums import record_of_cues
from asrtk.corpus.formats.documents import Document, open_document
from asrtk.corpus.formats.tier_marks import record_of_tiers
from asrtk.corpus.formats.tiers import NO_PERSON, Tier, choose_tiers, in_doubt
from asrtk.corpus.provenance import DraftRecord, Provenance, is_declared_checked, printed_words, provenance_of
from asrtk.errors import UserError
from asrtk.text.leave_out import is_marked_out
from asrtk.text.speaker_prefix import without_prefixes
from asrtk.text.timed import TimedLabel

# The first voice of one recording is not that of another.
_NUMBERED = re.compile(r"(speaker|spk)[ _-]?\d{1,2}", re.IGNORECASE)
_LEAST_SURE_FIRST: tuple[Provenance, ...] = ("draft", "edited", "corrected", "checked")
_NEW_VOICE = re.compile(r"^(?:[-–—] |>>+ ?)")


class SpeakerTurn(NamedTuple):
    annotation: TimedLabel
    tier: Tier
    speaker: str
    provenance: Provenance

    @property
    def is_draft(self) -> bool:
        return self.provenance == "draft"


class TypedText(NamedTuple):
    """A transcript without its times, as lines. A line starts with its speaker, where that is known."""

    text: str
    provenance: Provenance  # "typed" only if all of it was, and "draft" only if all of it is
    drafts: Sequence[str] = ()  # the unchecked lines of a transcript that also has others, which `text` lacks
    draft_lines: Container[int] = ()  # the numbers, from 1, of the lines of `text` that are still a model's


def transcript_tiers(document: Document, patterns: Sequence[str]) -> list[Tier]:
    tiers = document.tiers or []
    if document.is_one_text:
        return [tier for tier in tiers if any(map(tier.matches, patterns))] or [*filter(Tier.has_text, tiers)]
    return choose_tiers(tiers, patterns, document.path)


def turns_on(
    document: Document, chosen: Sequence[Tier], patterns: Sequence[str], offset: float
) -> Iterator[SpeakerTurn]:
    """The annotations of the chosen tiers, with `offset` added to their times."""
    stem = original_stem(document.path)
    provenances = _provenances(document, chosen)
    is_model_made = document.is_subtitles or any(tier.kind.startswith("asrtk-") for tier in document.tiers or ())
    for tier in chosen:
        own = tier.speaker
        if not own and not document.is_one_text and not NO_PERSON.fullmatch(tier.name):
            own = tier.name if len(chosen) > 1 or (len(patterns) > 1 and tier.name in patterns) else ""
        elif not own and not document.is_one_text and len(chosen) > 1:
            own = f"{stem} {tier.name}"
        texts = [annotation.text for annotation in tier.annotations]
        spoken = _without_names(texts) if document.is_subtitles else [("", text) for text in texts]
        for annotation, (named, text) in zip(tier.annotations, spoken, strict=True):
            speaker = named or own
            speaker = f"{stem} {speaker}" if is_model_made and _NUMBERED.fullmatch(speaker) else speaker
            moved = TimedLabel(annotation.start + offset, annotation.end + offset, text)
            yield SpeakerTurn(moved, tier, speaker, provenances.get(annotation, "typed"))


def _provenances(document: Document, chosen: Sequence[Tier]) -> dict[TimedLabel, Provenance]:
    """With the other speakers' tiers of the same kind, to which a part of a segment may have been moved."""
    kinds = {tier.stem for tier in chosen}
    tiers = [tier for tier in document.tiers or () if tier.stem in kinds]
    segments = [annotation for tier in tiers for annotation in tier.annotations if annotation.text]
    is_checked = is_declared_checked(document.path)
    if document.is_subtitles:
        record = record_of_cues(segments, is_checked)
    else:
        record = record_of_tiers(document.tiers or [], is_checked)
    return dict(zip(segments, provenance_of(segments, record), strict=True))


def read_turns(path: Path, patterns: Sequence[str]) -> list[SpeakerTurn]:
    """The annotations that have words and no mark such as xxx, in order of time. The recording is not needed."""
    if (document := open_document(path)).tiers is None:
        raise UserError(f"{path} has no times.", "Give it some with asrtk align-text.")
    return [turn for turn in turns_in(document, patterns) if not is_marked_out(turn.annotation.text)]


def turns_in(document: Document, patterns: Sequence[str]) -> list[SpeakerTurn]:
    """The annotations that have any text, in order of time."""
    if not (chosen := transcript_tiers(document, patterns)) and patterns:
        raise in_doubt(f"{document.path} has no tier {' or '.join(map(repr, patterns))}. It has:", document.tiers or [])
    found = turns_on(document, chosen, patterns, document.time_origin)
    return sorted((turn for turn in found if turn.annotation.text), key=lambda turn: turn.annotation)


def typed_text(document: Document, patterns: Sequence[str] = (), with_drafts: bool = False) -> TypedText:
    """Without `with_drafts`, the text has lines that are still a model's only if it has no others."""
    if document.tiers is None:
        printed = printed_words(document.typed, document.path)
        whole = TimedLabel(0.0, math.inf, text := document.typed if printed is None else printed)
        record = DraftRecord([] if printed is None else [[whole]], is_checked=is_declared_checked(document.path))
        (provenance,) = provenance_of([whole], record)
        return TypedText(text, provenance, draft_lines=range(len(text) + 1) if provenance == "draft" else ())
    turns = turns_in(document, patterns)
    own = [turn for turn in turns if not turn.is_draft] or turns
    kept = turns if with_drafts else own
    lines = (f"[{turn.speaker}]: {turn.annotation.text}" if turn.speaker else turn.annotation.text for turn in kept)
    kinds = {turn.provenance for turn in own}
    return TypedText(
        "\n".join(lines),
        next((kind for kind in _LEAST_SURE_FIRST if kind in kinds), "typed"),
        [turn.annotation.text for turn in turns if turn.is_draft] if len(kept) < len(turns) else [],
        {number for number, turn in enumerate(kept, 1) if turn.is_draft},
    )


def _without_names(cues: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Each cue's speaker, if it has just one, and its words."""
    lines = [[_NEW_VOICE.sub("", line) for line in cue.split("\n")] for cue in cues]
    split = iter(without_prefixes([line for own in lines for line in own]))
    for own in lines:
        names, texts = zip(*islice(split, len(own)), strict=True)
        yield names[0] * ({*names} <= {names[0], ""}), " ".join(" ".join(texts).split())
