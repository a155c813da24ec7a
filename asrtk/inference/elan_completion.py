"""Drafting what an ELAN file lacks: its blank segments, or else the speech that has no segment."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asrtk.corpus.audio_index import AudioIndex
from asrtk.corpus.formats.elan import ElanFile, Slot
from asrtk.corpus.formats.elan_editing import ElanEditor
from asrtk.corpus.formats.elan_filling import blank_slots, fill_slots
from asrtk.corpus.formats.elan_phrases import ElanDraft, Template
from asrtk.errors import UserError
from asrtk.inference.completion import Completion, gaps_among
from asrtk.inference.recordings import Recording
from asrtk.inference.transcript_tier import transcript_of
from asrtk.text.timed import TimedLabel, text_of

log = logging.getLogger(__name__)


def finish_elan(how: Completion, path: Path, out: Path) -> bytes:
    """A copy of the file, which will lie at `out`. Nothing that it holds is changed but its links."""
    file = ElanFile(path)
    audio, link = file.linked_media(index := AudioIndex(path.parent, is_deep=False))
    recording = how.recogniser.open(audio, channel=how.channel)
    offset = file.media(index)[1]

    def recognise(segments: Sequence[TimedLabel]) -> list[str]:
        again = how.recogniser.open(audio, channel=how.channel)
        return [*map(text_of, how.recogniser.fill(again, [segment.shifted(offset) for segment in segments]))]

    own = transcript_of(file, how.patterns, recognise)
    log.info("%s: the transcript is on %s.", path, " and ".join(repr(tier.name) for tier in own.tiers))
    if slots := sorted(blank_slots(file, own.tiers), key=lambda slot: slot.annotation):
        _fill(how, recording, file, slots, offset)
    else:
        _add_the_rest(how, recording, own, offset)
    editor = ElanEditor(file.root)
    editor.mend_links(path, index, out)
    editor.link(audio, out, link)
    return editor.serialised()


def _fill(how: Completion, recording: Recording, file: ElanFile, slots: list[Slot], offset: float) -> None:
    segments = [replace(slot.annotation.shifted(offset), speaker=slot.tier) for slot in slots]
    found = how.recogniser.fill(recording, segments)
    phrases = [how.whole_phrase((one.start, one.end), words) for one, words in zip(segments, found, strict=True)]
    fill_slots(file, slots, phrases)
    log.info("%s: filled %d of %d blank segments.", file.path, sum(bool(one.text) for one in phrases), len(phrases))


def _add_the_rest(how: Completion, recording: Recording, own: Template, offset: float) -> None:
    found = how.words_for(recording, own.tiers, offset)
    taken = [span for tier in own.tiers for span in own.file.timed_spans(tier.name)]
    if not (phrases := how.phrases_in(gaps_among(taken, found.seconds), found)):
        raise UserError(f"{own.file.path} has no blank segment, and no speech outside its segments.", "It is finished.")
    ElanDraft(own.file.root, own).add_phrases(phrases, found.seconds, is_draft=True)
    log.info("%s: drafted %d new segments.", own.file.path, len(phrases))
