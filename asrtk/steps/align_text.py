"""Aligning a user's long transcript, and saying what did not fit."""

import logging
from collections.abc import Iterator
from pathlib import Path

from asrtk import progress
from asrtk.alignment.long_text import TextAlignment
from asrtk.audio.read import probe_audio
from asrtk.corpus.elan_phrases import Template
from asrtk.corpus.subtitles import stamp
from asrtk.errors import UserError
from asrtk.files import write_lines
from asrtk.inference.destination import STANDARD_OUTPUT, emit, place_for
from asrtk.inference.formats import FORMATS, Target, Transcript
from asrtk.inference.recogniser import Recogniser

log = logging.getLogger(__name__)


def align_text(
    recogniser: Recogniser,
    audio: Path,
    text: Path,
    format_name: str,
    out_dir: Path | None,
    channel: int | None,
    like: Template | None,
) -> None:
    with progress.showing("align-text", int(probe_audio(audio).seconds) if audio.is_file() else 0, "seconds"):
        alignment = recogniser.align_text(audio, text, channel=channel)
    if not alignment.phrases:
        raise UserError(f"No line of {text} was found in {audio}.", "Check that they belong together, and the model.")
    chosen = FORMATS[format_name]
    out = place_for(out_dir, audio.stem, chosen.suffix, chosen.is_document)
    emit(chosen.render(Transcript.aligned(alignment), Target(str(audio), audio.stem, out, like)), out)
    log.info(
        "%d of %d lines have a time, and %.0f s of speech have no text.",
        *(len(alignment.phrases), len(alignment.phrases) + len(alignment.unplaced)),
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
    for start, end in alignment.untranscribed:
        yield f"The speech from {stamp(start, '.')} to {stamp(end, '.')} has no text."
