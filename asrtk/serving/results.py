"""What the page gets for a recording: its draft or its aligned transcript, the downloads, and what a search needs."""

import base64
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PureWindowsPath
from typing import Any

from asrtk.alignment.long_text import TextAlignment
from asrtk.corpus.formats.documents import Document
from asrtk.corpus.formats.phrase_tiers import translations_of
from asrtk.corpus.formats.tiers import LINE_NUMBER, OWN_KINDS
from asrtk.corpus.formats.turns import transcript_tiers
from asrtk.errors import UserError
from asrtk.inference.formats import Transcript
from asrtk.inference.hypothesis import Hypothesis
from asrtk.inference.index_builder import IndexBuilder
from asrtk.inference.recordings import Recording
from asrtk.inference.segment import Segment
from asrtk.inference.text_aligner import TextAligner
from asrtk.inference.text_to_align import TextToAlign
from asrtk.inference.transcript_builder import verbatim
from asrtk.keywords.recording import PersonsText
from asrtk.serving.downloads import downloads, file_stem
from asrtk.serving.refusal import Refusal
from asrtk.serving.uploads import Upload, UploadService
from asrtk.text.leave_out import OTHER_LANGUAGE, OVERLAP
from asrtk.text.timed import TimedLabel

_MARKS = {OTHER_LANGUAGE: "other-language", OVERLAP: "overlap"}


class Job:
    """The recording is recognised once, for the draft, its speakers and the search."""

    def __init__(self, service: UploadService, upload: Upload) -> None:
        self._service = service
        self._upload = upload
        self._recogniser = recogniser = service.recogniser
        wanted = upload.fields.get("speakers", "")
        if wanted not in ("", "auto", *map(str, range(1, 100))):
            raise UserError("speakers must be auto, or a number.")
        self._diarisation = recogniser.diarisation(int(wanted) if wanted.isdecimal() else "auto" if wanted else None)
        self._with_phones = upload.fields.get("phones") == "true"
        self._heard = IndexBuilder(recogniser.model.tokenizer, recogniser.search.keyword_weights)
        self._draft = Hypothesis("", [], [], 0.0)
        self._aligner = TextAligner(
            recogniser.model.tokenizer,
            recogniser.phone_aligner,
            lambda: service.open_recording(upload),
            self._recognise,
            recogniser.fill,
        )
        self._remarks: list[str] = []

    def result(self) -> dict[str, Any]:
        fields = self._upload.fields
        audio = _base_name(fields.get("name", "")) or "recording.wav"
        is_hers = "transcript" in self._upload.files
        if is_hers:
            transcript, lines, began_as_draft = self._aligned()
            stem = file_stem(audio, _base_name(self._upload.transcript_name) or audio, began_as_draft)
        else:
            transcript = self._drafted()
            lines = transcript.tiered
            stem = file_stem(audio, "", began_as_draft=False)
        indexed = self._heard.finish(transcript.seconds)
        checked = [phrase for phrase in transcript.phrases if phrase.is_checked]
        indexed = replace(indexed, transcript=PersonsText.of(checked, indexed.normalizer))
        return {
            "phrases": [_shown(line, is_hers) for line in lines],
            "remarks": self._remarks,
            "downloads": downloads(transcript, lines if is_hers else transcript.phrases, audio, stem),
            "index": base64.b64encode(indexed.to_bytes()).decode(),
        }

    def _recognise(self, recording: Recording) -> Hypothesis:
        builder = self._recogniser.transcript_builder(recording, self._diarisation)

        def segments() -> Iterator[Segment]:
            for segment in self._service.segments(self._upload, recording, self._diarisation):
                builder.add(segment)
                self._heard.add(segment)
                yield segment

        words = verbatim(segments(), recording)
        self._draft = builder.finish(recording.seconds)
        return words

    def _drafted(self) -> Transcript:
        self._recognise(self._aligner.open())
        draft = Transcript.drafted(self._draft)
        return replace(draft, phrases=self._aligner.with_phones(draft.phrases)) if self._with_phones else draft

    def _aligned(self) -> tuple[Transcript, list[TimedLabel], bool]:
        """Also return all of her lines in their order, and whether a model's text has become hers."""
        tiers = [*filter(None, [self._upload.fields.get("tier", "")])]
        with self._upload.transcript() as document:
            to_align = TextToAlign.read(document, self._aligner.tokenizer, tiers, with_drafts=True)
        alignment = self._aligner.align_lines(to_align, self._with_phones)
        if not alignment.phrases:
            raise Refusal(400, "No line of the transcript was found in the recording.", "mismatch")
        if self._diarisation and any(phrase.speaker for phrase in alignment.phrases):
            self._remarks.append("The speakers are those that your transcript names.")
        elif self._diarisation:
            alignment = replace(alignment, phrases=[*_with_speakers(alignment.phrases, self._draft.words)])
        lines = _all_lines(alignment, to_align)
        self._remarks += _remarks_on(lines, document, tiers)
        is_draft = not all(line.is_checked for line in lines)
        return (
            replace(Transcript.aligned(alignment), is_draft=is_draft),
            lines,
            alignment.began_as_draft and not is_draft,
        )


def _base_name(name: str) -> str:
    return PureWindowsPath(name[:255].replace("\0", "")).name


def _with_speakers(phrases: Sequence[TimedLabel], heard: Sequence[TimedLabel]) -> Iterator[TimedLabel]:
    """A line is that speaker's who says most of the words that were recognised in it, or else the last one's."""
    middles = [(word.start + word.end) / 2 for word in heard]
    speaker = heard[0].speaker if heard else ""
    for phrase in phrases:
        inside = heard[bisect_left(middles, phrase.start) : bisect_left(middles, phrase.end)]
        speaker = next((name for name, _ in Counter(word.speaker for word in inside).most_common(1)), speaker)
        yield replace(phrase, speaker=speaker, parts=tuple(replace(word, speaker=speaker) for word in phrase.words))


def _all_lines(alignment: TextAlignment, to_align: TextToAlign) -> list[TimedLabel]:
    lines = [*alignment.phrases]
    for line, place in reversed([*zip(alignment.unplaced, alignment.phrases_before, strict=True)]):
        notes = ((LINE_NUMBER, line.label),) if line.label else ()
        is_checked = line.number not in to_align.typed.draft_lines
        lines.insert(place, TimedLabel(0, 0, line.text, speaker=line.speaker, notes=notes, is_checked=is_checked))
    return lines


def _remarks_on(lines: Sequence[TimedLabel], document: Document, tiers: Sequence[str]) -> Iterator[str]:
    if unchecked := sum(not line.is_checked for line in lines):
        yield f"{unchecked} of the {len(lines)} lines are still the model's draft, and stay marked as unchecked."
    if missing := sum(not line.words for line in lines):
        yield f"{missing} of the {len(lines)} lines were not found in the recording. The downloads have them too."
    chosen = transcript_tiers(document, tiers) if document.tiers else []
    others = (tier for tier in document.tiers or () if tier not in chosen and tier.kind not in OWN_KINDS)
    if names := [tier.name for tier in others if tier.has_text()]:
        yield f"The downloads have new times, so they lack these tiers of your file: {', '.join(names)}."


def _shown(line: TimedLabel, is_hers: bool) -> dict[str, Any]:
    """A word is its text, its times, and how it is marked. A line that was not found has none."""
    words = [
        [word.text, round(word.start, 3), round(word.end, 3), _MARKS.get(word.text, "doubtful" * word.is_doubtful)]
        for word in line.words
    ]
    return {
        "start": round(line.start, 3),
        "speaker": line.speaker,
        "text": line.text,
        "words": words,
        "translations": translations_of(line),
        "unchecked": is_hers and not line.is_checked,
    }
