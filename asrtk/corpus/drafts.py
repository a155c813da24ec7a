"""Telling a model's text from a person's, in the files that `transcribe` writes.

ELAN and Praat files get a tier that repeats the model's text. Subtitles have no room for one, so the milliseconds of
each cue's times hold a checksum of its text.
"""

import math
import unicodedata
import zlib
from bisect import bisect_left
from collections.abc import Sequence
from pathlib import Path

from asrtk.audio.kinds import is_audio
from asrtk.corpus.subtitles import without_style
from asrtk.corpus.tiers import WORD_TIMES, Annotation, Tier, in_order

CHECKED = ".checked"
_STEP_MS, _VALUES = 50, 45  # the remainder of a time in each step is one of those that do not end in 0
_LEAST_SURPRISE = 0.01  # the chance that a person's subtitles would have as many right checksums


def is_declared_checked(path: Path) -> bool:
    """As in s03.checked.eaf."""
    return path.stem.lower().endswith(".checked")


def unchecked(tier: Tier, tiers: Sequence[Tier]) -> set[Annotation]:
    """The annotations that still say what their marks say. Moving, joining or cutting them checks nothing."""
    found = set()
    own = sorted(one for one in tier.annotations if one.text)
    for marks in (sorted(one for one in other.annotations if one.text) for other in tiers if other.is_draft_record):
        for annotation in own:
            texts = [mark.text for mark in _overlapping(marks, annotation)]
            is_word = tier.kind == WORD_TIMES and annotation.text in " ".join(texts).split()
            if is_word or _is_made_of(annotation.text, texts):
                found.add(annotation)
        for mark in marks:
            if len(pieces := _overlapping(own, mark)) > 1 and mark.text == " ".join(piece.text for piece in pieces):
                found.update(pieces)
    return found


def _is_made_of(text: str, pieces: Sequence[str]) -> bool:
    """Praat joins two intervals' texts with no space between them."""
    return unicodedata.normalize("NFC", text) in (unicodedata.normalize("NFC", gap.join(pieces)) for gap in (" ", ""))


def _overlapping(ordered: Sequence[Annotation], span: Annotation) -> list[Annotation]:
    """Those of one tier that share at least half of their own length, or of the span's."""
    near = ordered[max(0, bisect_left(ordered, (span.start,)) - 1) : bisect_left(ordered, (span.end,))]
    return [
        one
        for one in near
        if 2 * (min(one.end, span.end) - max(one.start, span.start)) >= min(one.end - one.start, span.end - span.start)
    ]


def signed_cues(cues: Sequence[Annotation], seconds: float) -> list[Annotation]:
    """Each time moves inwards by under 50 ms. A cue that is too short for that ends later."""
    signed, earliest = [], 0
    for start, end, text in in_order(cues, seconds):
        first, last = _signature(text)
        start_ms, end_ms = max(earliest, round(start * 1000)), round(end * 1000)
        start_ms += (first - start_ms) % _STEP_MS
        earliest = max(end_ms - (end_ms - last) % _STEP_MS, start_ms + 1 + (last - start_ms - 1) % _STEP_MS)
        signed.append(Annotation(start_ms / 1000, earliest / 1000, text))
    return signed


def unchecked_cues(cues: Sequence[Annotation]) -> set[Annotation]:
    """Those whose times still hold their text's checksum, unless so few do that it may be chance."""
    found = {cue for cue in cues if tuple(round(time * 1000) % _STEP_MS for time in cue[:2]) == _signature(cue.text)}
    expected = len(cues) / _VALUES**2
    log_chance = len(found) * math.log(max(expected, 1e-9)) - math.lgamma(len(found) + 1)  # a bound on Poisson's tail
    return found if log_chance < math.log(_LEAST_SURPRISE) else set()


def _signature(text: str) -> tuple[int, int]:
    """Neither number ends in 0, as people's round times do."""
    checksum = zlib.crc32(unicodedata.normalize("NFC", without_style(text)).encode(errors="surrogateescape"))
    first, last = (value + value // 9 + 1 for value in divmod(checksum % _VALUES**2, _VALUES))
    return first, last


def is_printed_draft(text: str) -> bool:
    """Whether it is the plain output of `transcribe`, which starts with the recording's name and a tab."""
    name, tab, _ = text.partition("\t")
    return bool(tab) and "\n" not in name and is_audio(Path(name))
