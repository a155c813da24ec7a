"""Aligning a user's long transcript, and saying what did not fit."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

from asrtk import progress
from asrtk.alignment.long_text import TextAlignment
from asrtk.audio.read import probe_audio
from asrtk.corpus.formats.documents import open_document
from asrtk.corpus.formats.elan_phrases import Template
from asrtk.corpus.formats.subtitles import stamp
from asrtk.files import write_lines
from asrtk.inference.destination import STANDARD_OUTPUT, aligned_name, emit, place_for
from asrtk.inference.formats import FORMATS, Target, Transcript
from asrtk.inference.recogniser import Recogniser
from asrtk.inference.text_to_align import require_a_match

log = logging.getLogger(__name__)


def align_text(
    recogniser: Recogniser,
    audio: Path,
    text: Path,
    format_name: str,
    out_dir: Path | None,
    channel: int | None,
    like: Template | None,
    tiers: Sequence[str],
) -> None:
    if like and not any(tier.matches(pattern) for tier in open_document(text).tiers or () for pattern in tiers):
        tiers = ()  # they are those of `like` alone
    with progress.showing("align-text", int(probe_audio(audio).seconds) if audio.is_file() else 0, "seconds"):
        alignment = recogniser.align_text(audio, text, channel=channel, tiers=tiers)
    require_a_match(alignment, text, audio)
    chosen = FORMATS[format_name]
    out = place_for(out_dir, aligned_name(audio.stem, alignment.began_as_draft), chosen.suffix, chosen.is_document)
    emit(chosen.render(Transcript.aligned(alignment), Target(str(audio), audio.stem, out, like)), out)
    log.info(
        "%d of %d lines have a time, and %.0f s of speech have no text.",
        *(len(alignment.phrases), len(alignment.phrases) + len(alignment.unplaced) + len(alignment.unchecked)),
        sum(end - start for start, end in alignment.untranscribed),
    )
    if misfits := [*_misfits(alignment, text)]:
        log.warning("%s", "\n".join(misfits))
        if out != STANDARD_OUTPUT:
            write_lines(listing := place_for(out.parent, out.name, ".log", is_document=True), misfits)
            log.info("Those are listed in %s too.", listing)


def _misfits(alignment: TextAlignment, text: Path) -> Iterator[str]:
    for line in alignment.unplaced:
        yield f"{text}, line {line.number} has no time: {line.text}"
    for draft in alignment.unchecked:
        yield f"{text} has a line that is still a model's draft, and has no time: {draft}"
    for start, end in alignment.untranscribed:
        yield f"The speech from {stamp(start, '.')} to {stamp(end, '.')} has no text."
