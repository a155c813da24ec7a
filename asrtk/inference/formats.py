"""A draft or an aligned transcript, in the formats that other programs read."""

import html
import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from asrtk.alignment.long_text import TextAlignment
from asrtk.alignment.typed import Line
from asrtk.corpus.formats.cue_checksums import signed_cues
from asrtk.corpus.formats.elan_phrases import ElanDraft, Template
from asrtk.corpus.formats.phrase_tiers import phrase_tiers
from asrtk.corpus.formats.subtitles import srt_lines, stamp
from asrtk.corpus.formats.textgrid import textgrid_lines
from asrtk.corpus.formats.tiers import NOT_FOUND, NOTES, in_order
from asrtk.inference.cues import short_cues, wrapped
from asrtk.inference.destination import tab_separated
from asrtk.inference.hypothesis import Hypothesis
from asrtk.inference.phrases import phrases_of, with_overlaps
from asrtk.kaldi.ctm import ctm_line
from asrtk.text.timed import TimedLabel

_TURN_GAP_SECONDS = 0.5  # a shorter pause is part of a speaker's turn


@dataclass(frozen=True)
class Transcript:
    phrases: Sequence[TimedLabel]
    seconds: float
    is_draft: bool = True  # or else a person typed the text
    unplaced: Sequence[Line] = ()
    untranscribed: Sequence[tuple[float, float]] = ()
    turns: Sequence[TimedLabel] = ()  # as in `Hypothesis`
    overlaps: Sequence[TimedLabel] = ()
    not_found: Sequence[TimedLabel] = ()  # typed lines that were not said, about where they stood, for a tier

    @classmethod
    def drafted(cls, hypothesis: Hypothesis, written: bool = True) -> "Transcript":
        phrases = phrases_of(hypothesis.words, hypothesis.seconds, written)
        return cls(phrases, hypothesis.seconds, turns=hypothesis.turns, overlaps=hypothesis.overlaps)

    @classmethod
    def aligned(cls, alignment: TextAlignment) -> "Transcript":
        return cls(alignment.phrases, alignment.seconds, False, alignment.unplaced, alignment.untranscribed)

    @property
    def tiered(self) -> list[TimedLabel]:
        """The phrases for a file with a tier for each speaker, where overlapping speech can be marked."""
        return with_overlaps(self.phrases, self.overlaps)

    @property
    def words(self) -> list[TimedLabel]:
        return [word for phrase in self.phrases for word in phrase.words]

    @property
    def text(self) -> str:
        return " ".join(phrase.text for phrase in self.phrases)


class Target(NamedTuple):
    audio: str  # as the user named it
    key: str  # a short name that no other file of the call has
    out: Path | None  # where the result will lie; None for beside the recording, on another machine
    like: Template | None = None


class Format(NamedTuple):
    suffix: str
    render: Callable[[Transcript, Target], bytes]
    is_document: bool  # whether each recording needs a file of its own. These have capitals and punctuation.
    keeps_typed_lines: bool = True  # whether align-text offers it
    holds_phones: bool = False


def ctm_lines(key: str, words: Iterable[TimedLabel]) -> list[str]:
    return [ctm_line(key, word) for word in words]


def subtitle_lines(transcript: Transcript) -> list[str]:
    """SRT. A speaker's name is in brackets, unless it was typed."""
    label = "[{}]: " if transcript.is_draft else "{}: "

    def shown(phrase: TimedLabel) -> str:
        return label.format(phrase.speaker) + phrase.text if phrase.speaker else phrase.text

    cues = _cues(transcript, shown, lambda _, text: text)
    return [*srt_lines(cues, max([transcript.seconds, *(cue.end for cue in cues)]))]


def webvtt_lines(transcript: Transcript) -> list[str]:
    def markup(speaker: str, lines: str) -> str:
        voice, text = (html.escape(part, quote=False) for part in (speaker, lines))
        return f"<v {voice}>{text}" if voice else text

    lines = ["WEBVTT", ""]
    for start, end in transcript.untranscribed:
        lines += [f"NOTE Speech with no text from {stamp(start, '.')} to {stamp(end, '.')}", ""]
    for number, cue in enumerate(_cues(transcript, lambda phrase: phrase.text, markup), 1):
        lines += [str(number), f"{stamp(cue.start, '.')} --> {stamp(cue.end, '.')}", cue.text, ""]
    return lines


def _cues(
    transcript: Transcript, shown: Callable[[TimedLabel], str], markup: Callable[[str, str], str]
) -> list[TimedLabel]:
    """`shown` gives what a viewer reads of a phrase, and `markup` the cue for a speaker and those lines."""
    parts = [part for phrase in transcript.phrases for part in short_cues(phrase, shown)]
    cues = [replace(part, text=markup(part.speaker, wrapped(shown(part)))) for part in parts]
    return (signed_cues if transcript.is_draft else in_order)(cues, transcript.seconds)


def _turns(transcript: Transcript, most_gap: float) -> list[TimedLabel]:
    """Runs of one speaker's phrases."""
    turns: list[TimedLabel] = []
    for phrase in transcript.phrases:
        if turns and turns[-1].speaker == phrase.speaker and phrase.start - turns[-1].end < most_gap:
            turns[-1] = TimedLabel(
                turns[-1].start, phrase.end, f"{turns[-1].text} {phrase.text}", speaker=phrase.speaker
            )
        else:
            turns.append(phrase)
    return turns


def _encoded(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode(errors="surrogateescape")


def _field(name: str) -> str:
    return "_".join(name.split())


def _text(transcript: Transcript, target: Target) -> bytes:
    turns = (f"[{t.speaker}]: {t.text}" if t.speaker else t.text for t in _turns(transcript, transcript.seconds + 1))
    return _encoded([tab_separated([target.audio, " ".join(turns)])])


def _ctm(transcript: Transcript, target: Target) -> bytes:
    """With speakers, it has the two further columns of NIST's rich transcription evaluations.

    Where the words have phones, it lists those.
    """
    phones = [replace(phone, speaker=word.speaker) for word in transcript.words for phone in word.phones]
    lines = [
        (ctm_line(_field(target.key), one, decimals=3 if phones else 2), one) for one in phones or transcript.words
    ]
    return _encoded(f"{line} lex {_field(one.speaker)}" if one.speaker else line for line, one in lines)


def _rttm(transcript: Transcript, target: Target) -> bytes:
    return _encoded(
        f"SPEAKER {_field(target.key)} 1 {turn.start:.3f} {turn.end - turn.start:.3f} <NA> <NA> "
        f"{_field(turn.speaker) or '<NA>'} <NA> <NA>"
        for turn in transcript.turns or _turns(transcript, _TURN_GAP_SECONDS)
    )


def _json(transcript: Transcript, target: Target) -> bytes:
    def fields(part: TimedLabel) -> dict[str, Any]:
        numbers = {name: round(getattr(part, name), 3) for name in ("start", "end", "confidence")}
        return {"text": part.text} | numbers | ({"speaker": part.speaker} if part.speaker else {}) | dict(part.notes)

    def rated(part: TimedLabel) -> dict[str, Any]:
        phones = {"phones": [*map(rated, part.phones)]} if part.phones else {}
        return fields(part) | {"doubtful": part.is_doubtful} | phones

    record = {
        "audio": target.audio.encode(errors="replace").decode(),
        "seconds": round(transcript.seconds, 3),
        "text": transcript.text,
        "words": [*map(rated, transcript.words)],
        "phrases": [*map(fields, transcript.phrases)],
    }
    if transcript.overlaps:
        record["overlaps"] = [
            {"start": round(one.start, 3), "end": round(one.end, 3), "speaker": one.speaker}
            for one in transcript.overlaps
        ]
    if not transcript.is_draft:
        record["unplaced"] = [{"line": line.number, "text": line.text} for line in transcript.unplaced]
        record["untranscribed"] = [{"start": round(a, 3), "end": round(b, 3)} for a, b in transcript.untranscribed]
    return _encoded([json.dumps(record, ensure_ascii=False)])


def _textgrid(transcript: Transcript, _: Target) -> bytes:
    tiers = phrase_tiers(transcript.tiered, transcript.is_draft, transcript.untranscribed, transcript.not_found)
    return _encoded(textgrid_lines(tiers, transcript.seconds))


def _eaf(transcript: Transcript, target: Target) -> bytes:
    phrases = transcript.tiered
    file = ElanDraft.new(Path(target.audio), target.out, target.like, {phrase.speaker for phrase in phrases})
    file.add_phrases(phrases, transcript.seconds, transcript.is_draft)
    file.mark_untranscribed(transcript.untranscribed, transcript.seconds)
    file.add_labels(NOT_FOUND, NOTES, transcript.not_found, transcript.seconds)
    return file.serialised()


FORMATS = {
    "text": Format(".txt", _text, False, keeps_typed_lines=False),
    "ctm": Format(".ctm", _ctm, False, holds_phones=True),
    "json": Format(".json", _json, False, holds_phones=True),
    "rttm": Format(".rttm", _rttm, False, keeps_typed_lines=False),
    "srt": Format(".srt", lambda transcript, _: _encoded(subtitle_lines(transcript)), True),
    "vtt": Format(".vtt", lambda transcript, _: _encoded(webvtt_lines(transcript)), True),
    "textgrid": Format(".TextGrid", _textgrid, True, holds_phones=True),
    "eaf": Format(".eaf", _eaf, True, holds_phones=True),
}
