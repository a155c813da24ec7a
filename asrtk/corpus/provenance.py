"""Telling a model's text from a person's. `provenance_of` decides that, for every format and every command."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from operator import attrgetter
from pathlib import Path
from typing import Literal

from asrtk.audio.kinds import has_audio_suffix
from asrtk.text.normalize import plain_words
from asrtk.text.respelling import find_respellings, in_either_spelling, respelt
from asrtk.text.timed import TimedLabel

Provenance = Literal[
    "typed",  # by a person, as far as the file shows
    "draft",  # still the model's words
    "corrected",  # other words than the model's
    "checked",  # a draft that a person vouches for
    "edited",  # a draft that has changed in some way, which may only be its times
]

CHECKED = ".checked"
_TOUCHING_SECONDS = 0.01
_UNMISTAKABLE_WORDS = 5
_PRINTED = re.compile(r"[^\t\n]+\t[^\t]*")
_PRINTED_SPEAKER = re.compile(r"\[[^\[\]]+\]: ")


@dataclass(frozen=True)
class DraftRecord:
    """What is known of a model's part in one recording's transcript."""

    marks: Sequence[Sequence[TimedLabel]] = ()  # the model's text, in a list for each speaker
    unmarked: Sequence[TimedLabel] = ()  # where it wrote, whether or not the marks are still there
    if_unmarked: Provenance = "checked"  # what a segment there is, if it has no mark
    is_checked: bool = False  # whether a person vouches for all of it


@dataclass
class _Timeline:
    """Annotations with their words in normal form, which can be looked up by time."""

    annotations: list[TimedLabel]
    longest: float = field(init=False)

    def __post_init__(self) -> None:
        self.annotations = sorted(one for one in self.annotations if one.text)
        self.longest = max((one.end - one.start for one in self.annotations), default=0.0)

    def near(self, span: TimedLabel) -> list[TimedLabel]:
        """Those that share at least half of their own length, or of the span's."""
        first = bisect_left(self.annotations, span.start - self.longest, key=attrgetter("start"))
        last = bisect_left(self.annotations, span.end, key=attrgetter("start"))
        return [
            one
            for one in self.annotations[first:last]
            if 2 * _overlap(one, span) >= min(one.end - one.start, span.end - span.start)
        ]


def provenance_of(segments: Sequence[TimedLabel], record: DraftRecord) -> list[Provenance]:
    """For all the segments of a transcript, on whichever tiers.

    Only a change of words makes a draft a person's. Capitals, punctuation, times, tiers, joining, cutting and a letter
    that is respelt throughout do not.
    """
    if not any(record.marks) and not record.unmarked:
        return ["checked" if record.is_checked else "typed"] * len(segments)
    plain = _in_normal_form(segments)
    tiers = [_in_normal_form(marks) for marks in record.marks]
    all_marks = _Timeline([mark for tier in tiers for mark in tier])
    unmarked = _Timeline([*record.unmarked])
    pairs = [(" ".join(mark.text for mark in near), one.text) for one in plain if (near := all_marks.near(one))]
    rules = find_respellings(pairs)
    transcript = _Timeline(plain)
    readings = _readings(tiers)

    def either(one: TimedLabel) -> TimedLabel:
        return replace(one, text=in_either_spelling(one.text, rules))

    respelt_marks = [[either(replace(mark, text=respelt(mark.text, rules))) for mark in tier] for tier in tiers]
    respelt_readings = _readings(respelt_marks) if rules else []
    respelt_transcript = _Timeline([*map(either, plain)])
    strayed = {mark.text for mark in all_marks.annotations if _has_strayed(mark, transcript)}

    def decide(segment: TimedLabel) -> Provenance:
        is_unchanged = any(_says_its_marks(segment, marks, transcript) for marks in readings)
        is_respelt = any(_says_its_marks(either(segment), marks, respelt_transcript) for marks in respelt_readings)
        if segment.text in strayed or is_unchanged or is_respelt:
            return "checked" if record.is_checked else "draft"
        if all_marks.near(segment):
            return "corrected"
        if unmarked.near(segment):
            return "checked" if record.is_checked else record.if_unmarked
        return "typed"

    return [*map(decide, plain)]


def _in_normal_form(annotations: Iterable[TimedLabel]) -> list[TimedLabel]:
    return [replace(one, text=" ".join(plain_words(one.text))) for one in annotations]


def _overlap(first: TimedLabel, second: TimedLabel) -> float:
    return min(first.end, second.end) - max(first.start, second.start)


def _has_strayed(mark: TimedLabel, transcript: _Timeline) -> bool:
    """Whether its words are no longer in its place, and too many to turn up elsewhere by chance."""
    return len(mark.text.split()) >= _UNMISTAKABLE_WORDS and all(one.text != mark.text for one in transcript.near(mark))


def _readings(tiers: Sequence[Sequence[TimedLabel]]) -> list[_Timeline]:
    """Each speaker's marks, and all of them. ELAN's split at the caret gives both halves the whole of a child mark."""
    lists = [*tiers, [mark for tier in tiers for mark in tier]] if len(tiers) > 1 else tiers
    readings = [_Timeline([*marks]) for marks in lists]
    for marks in [one.annotations for one in readings]:
        joined: list[TimedLabel] = []
        for mark in marks:
            if joined and mark.text == joined[-1].text and abs(mark.start - joined[-1].end) < _TOUCHING_SECONDS:
                joined[-1] = replace(joined[-1], end=mark.end)
            else:
                joined.append(mark)
        if len(joined) < len(marks):
            readings.append(_Timeline(joined))
    return readings


def _says_its_marks(segment: TimedLabel, marks: _Timeline, transcript: _Timeline) -> bool:
    """Whether its words are a run of theirs, and whatever it lacks of them may be in another segment."""
    near = marks.near(segment)
    words = segment.text.split()
    marked_words = [word for mark in near for word in mark.text.split()]
    mark_edges = [*accumulate((len(mark.text.replace(" ", "")) for mark in near), initial=0)]
    word_edges = {*accumulate(map(len, marked_words))} - {*mark_edges}  # Praat joins two texts with no space
    letters = "".join(words)
    marked_letters = "".join(marked_words)
    start = marked_letters.find(letters) if near else -1
    while start >= 0:
        end = start + len(letters)
        own_edges = {*accumulate(map(len, words), initial=start)} - {*mark_edges, start, end}
        cut = [mark for mark, a, b in zip(near, mark_edges, mark_edges[1:], strict=False) if a < start or b > end]
        is_accounted_for = all(any(other != segment for other in transcript.near(mark)) for mark in cut)
        if own_edges == {edge for edge in word_edges if start < edge < end} and is_accounted_for:
            return True
        start = marked_letters.find(letters, start + 1)
    return False


def is_declared_checked(path: Path) -> bool:
    """As in s03.checked.eaf."""
    return path.stem.lower().endswith(CHECKED)


def printed_words(text: str, path: Path) -> str | None:
    """If it is the plain output of `transcribe`, the text after the recording's name and the tab."""
    name, tab, rest = text.partition("\t")
    if not tab or "\n" in name:
        return None
    recording = Path(name.replace("\\", "/"))
    is_of_this_file = bool(recording.suffix) and recording.stem.casefold() in path.name.casefold()
    return rest if has_audio_suffix(recording) or is_of_this_file or _has_odd_suffix(recording) else None


def _has_odd_suffix(recording: Path) -> bool:
    """Any file that FFmpeg reads is a recording, such as a.w64."""
    return re.fullmatch(r"\S+\.[a-z][a-z\d]{1,3}", recording.name) is not None


def is_printed_table(lines: Iterable[str], path: Path) -> bool:
    """Whether these are such lines, as `transcribe > drafts.tsv` leaves them: no heading, and no written form."""
    texts = [printed_words(line, path) if _PRINTED.fullmatch(line) else None for line in lines if "\t" in line]
    if not texts or None in texts:
        return False
    words = _PRINTED_SPEAKER.sub("", " ".join(map(str, texts)))
    return words in (words.lower(), words.upper()) and not re.search(r"[.,?!。，](\s|$)", words)
