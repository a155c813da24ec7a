"""Aligning a user's long transcript, and saying what did not fit."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from asrtk import progress
from asrtk.alignment.long_text import TextAlignment
from asrtk.audio.read import probe_audio
from asrtk.corpus.formats.documents import open_document
from asrtk.corpus.formats.elan_phrases import Template
from asrtk.corpus.formats.phrase_tiers import translations_of
from asrtk.corpus.formats.subtitles import stamp
from asrtk.corpus.provenance import is_declared_checked
from asrtk.errors import UserError
from asrtk.files import write_lines
from asrtk.inference.destination import STANDARD_OUTPUT, aligned_name, emit, place_for
from asrtk.inference.formats import FORMATS, Target, Transcript
from asrtk.inference.phone_tiers import WRITERS
from asrtk.inference.recogniser import Recogniser
from asrtk.inference.text_to_align import SegmentsToAlign, require_a_match

log = logging.getLogger(__name__)


def align_text(
    recogniser: Recogniser,
    audio: Path,
    text: Path,
    format_name: str | None,
    out_dir: Path | None,
    channel: int | None,
    like: Template | None,
    tiers: Sequence[str],
    phones: bool = False,
) -> None:
    """With `phones`, an ELAN file or a TextGrid is copied whole, by default in its own format."""
    document = open_document(text)
    own_format = text.suffix[1:].lower() if phones and text.suffix[1:].lower() in WRITERS else None
    format_name = format_name or own_format or "eaf"
    chosen = FORMATS[format_name]
    if phones and not chosen.holds_phones:
        raise UserError(f"The format {format_name} has no room for phones.", "Choose eaf, textgrid, json or ctm.")
    if like and own_format:
        raise UserError(f"With --phones, {text} keeps its own tiers.", "Leave out --like.")
    if like and not any(tier.matches(pattern) for tier in document.tiers or () for pattern in tiers):
        tiers = ()  # they are those of `like` alone
    with progress.showing("align-text", int(probe_audio(audio).seconds) if audio.is_file() else 0, "seconds"):
        alignment = recogniser.text_aligner(audio, channel=channel).align(document, tiers, phones)
    require_a_match(alignment, text, audio)
    if own_format and format_name in WRITERS:
        by_tier = defaultdict(list)
        for turn, phrase in zip(SegmentsToAlign.read(document, tiers).turns, alignment.phrases, strict=True):
            by_tier[turn.tier.name].append(phrase)
        # The copy keeps the marks of its drafts, so only her own word makes it a checked file.
        out = place_for(out_dir, aligned_name(audio.stem, is_declared_checked(text)), chosen.suffix, is_document=True)
        emit(WRITERS[format_name](document, by_tier, audio, alignment.seconds, out), out)
    else:
        name = aligned_name(audio.stem, alignment.began_as_draft)
        out = place_for(out_dir, name, chosen.suffix, chosen.is_document)
        emit(chosen.render(Transcript.aligned(alignment), Target(str(audio), audio.stem, out, like)), out)
    _tell(alignment, format_name, phones)
    if misfits := [*_misfits(alignment, text, phones)]:
        log.warning("%s", "\n".join(misfits))
        if out != STANDARD_OUTPUT:
            write_lines(listing := place_for(out.parent, out.name, ".log", is_document=True), misfits)
            log.info("Those are listed in %s too.", listing)


def _tell(alignment: TextAlignment, format_name: str, phones: bool) -> None:
    log.info(
        "%d of %d lines have a time, and %.0f s of speech have no text.",
        *(len(alignment.phrases), len(alignment.phrases) + len(alignment.unplaced) + len(alignment.unchecked)),
        sum(end - start for start, end in alignment.untranscribed),
    )
    if count := sum(len(translations_of(phrase)) for phrase in alignment.phrases):
        fate = "are kept beside them" if format_name in (*WRITERS, "json") else f"{format_name} has no room for"
        log.info("%d unspoken lines are taken for translations of the others, which %s.", count, fate)
    if phones:
        found = [phone for phrase in alignment.phrases for word in phrase.words for phone in word.phones]
        log.info("%d of %d phones fit badly, and are marked.", sum(phone.is_doubtful for phone in found), len(found))


def _misfits(alignment: TextAlignment, text: Path, phones: bool) -> Iterator[str]:
    for line in alignment.unplaced:
        yield f"{text}, line {line.number} has no time: {line.text}"
    for phrase in alignment.phrases if phones else ():
        if not all(word.phones for word in phrase.words):
            yield f"The line at {stamp(phrase.start, '.')} has no phones, as they do not fit its length: {phrase.text}"
    for draft in alignment.unchecked:
        yield f"{text} has a line that is still a model's draft, and was not aligned: {draft}"
    for start, end in alignment.untranscribed:
        yield f"The speech from {stamp(start, '.')} to {stamp(end, '.')} has no text."
