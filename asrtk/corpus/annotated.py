"""Who says what in a document with times."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from asrtk.corpus.audio_index import original_stem
from asrtk.corpus.documents import Document, open_document
from asrtk.corpus.drafts import is_declared_checked, unchecked, unchecked_cues
from asrtk.corpus.entries import is_marked_out
from asrtk.corpus.tiers import Annotation, Tier, choose_tiers, in_doubt
from asrtk.errors import UserError
from asrtk.text.speaker_prefix import without_prefixes

# The first voice of one recording is not that of another.
_NUMBERED = re.compile(r"(speaker|spk)[ _-]?\d{1,2}", re.IGNORECASE)
NO_PERSON = re.compile(
    r"\w{0,2}\d*|(speaker|spk|tier|default|text|orth|trans|phrase|sentence|utt|word|speech|interview)\w*[ _-]?\w?",
    re.IGNORECASE,
)
_NEW_VOICE = re.compile(r"^(?:[-–—] |>>+ ?)")


class Said(NamedTuple):
    annotation: Annotation
    tier: Tier
    speaker: str
    is_draft: bool  # whether it is still a model's text


def transcript_tiers(document: Document, patterns: Sequence[str]) -> list[Tier]:
    tiers = document.tiers or []
    if document.is_one_text:
        return [tier for tier in tiers if any(map(tier.matches, patterns))] or [*filter(Tier.has_text, tiers)]
    return choose_tiers(tiers, patterns, document.path)


def said_on(document: Document, chosen: Sequence[Tier], patterns: Sequence[str], offset: float) -> Iterator[Said]:
    """The annotations of the chosen tiers, with `offset` added to their times."""
    stem, is_checked = original_stem(document.path), is_declared_checked(document.path)
    is_model_made = document.is_subtitles or any(tier.kind.startswith("asrtk-") for tier in document.tiers or ())
    for tier in chosen:
        drafts = unchecked_cues(tier.annotations) if document.is_subtitles else unchecked(tier, document.tiers or [])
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
            moved = Annotation(annotation.start + offset, annotation.end + offset, text)
            yield Said(moved, tier, speaker, annotation in drafts and not is_checked)


def read_said(path: Path, patterns: Sequence[str]) -> list[Said]:
    """The annotations that have words, in order of time. The recording is not needed."""
    if (document := open_document(path)).tiers is None:
        raise UserError(f"{path} has no times.", "Give it some with asrtk align-text.")
    return said_in(document, patterns)


def said_in(document: Document, patterns: Sequence[str]) -> list[Said]:
    if not (chosen := transcript_tiers(document, patterns)) and patterns:
        raise in_doubt(f"{document.path} has no tier {' or '.join(map(repr, patterns))}. It has:", document.tiers or [])
    found = said_on(document, chosen, patterns, document.time_origin)
    spoken = (said for said in found if said.annotation.text and not is_marked_out(said.annotation.text))
    return sorted(spoken, key=lambda said: said.annotation)


def transcript_of(path: Path, patterns: Sequence[str] = ()) -> str:
    """A person's text as lines, with a prefix for each known speaker, and without any times."""
    if (document := open_document(path)).tiers is None:
        return document.typed
    lines = (said for said in said_in(document, patterns) if not said.is_draft)
    return "\n".join(f"[{said.speaker}]: " * bool(said.speaker) + said.annotation.text for said in lines)


def _without_names(cues: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Each cue's speaker, if it has just one, and its words."""
    lines = [[_NEW_VOICE.sub("", line) for line in cue.split("\n")] for cue in cues]
    split = iter(without_prefixes([line for own in lines for line in own]))
    for own in lines:
        names, texts = zip(*islice(split, len(own)), strict=True)
        yield names[0] * ({*names} <= {names[0], ""}), " ".join(" ".join(texts).split())
