"""The transcript in an ELAN, Praat or subtitle file, whichever it is."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from asrtk.corpus.audio_index import original_stem
from asrtk.corpus.drafts import is_declared_checked, unchecked, unchecked_cues
from asrtk.corpus.elan import ElanFile
from asrtk.corpus.srt import read_srt
from asrtk.corpus.textgrid import read_textgrid
from asrtk.corpus.tiers import UNNAMED_SPEAKER, WORD_TIMES, Annotation, Tier, choose_tiers, in_doubt
from asrtk.text.speaker_prefix import without_prefixes

SUFFIXES = (".eaf", ".textgrid", ".srt")
_UNNAMED = re.compile(UNNAMED_SPEAKER.format(r"\d+"))


class Said(NamedTuple):
    annotation: Annotation
    tier: str
    speaker: str
    is_draft: bool  # whether it is still a model's text


def is_annotation_file(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES


def transcript_tiers(path: Path, tiers: Sequence[Tier], patterns: Sequence[str]) -> list[Tier]:
    return choose_tiers(tiers, [] if path.suffix.lower() == ".srt" else patterns, path)


def said_on(path: Path, chosen: Sequence[Tier], tiers: Sequence[Tier], offset: float = 0.0) -> Iterator[Said]:
    """The annotations of the chosen tiers, with `offset` added to their times."""
    is_subtitles, is_checked = path.suffix.lower() == ".srt", is_declared_checked(path)
    is_ours = is_subtitles or any(tier.kind == WORD_TIMES for tier in tiers)
    for tier in chosen:
        drafts = unchecked_cues(tier.annotations) if is_subtitles else unchecked(tier, tiers)
        own = tier.speaker or (f"{original_stem(path)} {tier.name}" if len(chosen) > 1 else "")
        texts = [annotation.text for annotation in tier.annotations]
        for annotation, (named, text) in zip(
            tier.annotations, without_prefixes(texts) if is_subtitles else [(own, text) for text in texts], strict=True
        ):
            # The first voice of one recording is not that of another.
            speaker = f"{original_stem(path)} {named}" if is_ours and _UNNAMED.fullmatch(named) else named
            moved = Annotation(annotation.start + offset, annotation.end + offset, text)
            yield Said(moved, tier.name, speaker, annotation in drafts and not is_checked)


def read_said(path: Path, patterns: Sequence[str]) -> list[Said]:
    """The annotations that have text, in order of time. The recording is not needed."""
    if path.suffix.lower() == ".eaf":
        file = ElanFile(path)
        tiers, offset = file.tiers, file.time_origin
    else:
        tiers, offset = (read_srt if path.suffix.lower() == ".srt" else read_textgrid)(path), 0.0
    if not (chosen := transcript_tiers(path, tiers, patterns)) and patterns:
        raise in_doubt(f"{path} has no tier {' or '.join(map(repr, patterns))}. It has:", tiers)
    return sorted(said for said in said_on(path, chosen, tiers, offset) if said.annotation.text)
