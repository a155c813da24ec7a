"""Subtitles have no room for draft marks, so the milliseconds of each cue's two times hold a checksum of its words.

The checksum is a sum over letters, so respelling one letter throughout moves it by multiples of one amount.
"""

import math
import re
import unicodedata
import zlib
from collections import Counter
from collections.abc import Sequence

from asrtk.corpus.formats.subtitles import without_style
from asrtk.corpus.formats.tiers import in_order
from asrtk.corpus.provenance import DraftRecord
from asrtk.text.normalize import plain_words
from asrtk.text.timed import TimedLabel

_STEP_MS, _VALUES = 50, 45  # the remainder of a time in each step is one of those that do not end in 0
_PRIME = 2017  # of the 2,025 pairs of values
_LEAST_SURPRISE = 0.01  # the chance that a person's subtitles would have as many right checksums
_MOST_RESPELT = 12  # letters in one cue
_SPEAKER = re.compile(r"^\[[^\[\]]+\]: ")


def signed_cues(cues: Sequence[TimedLabel], seconds: float) -> list[TimedLabel]:
    """Each time moves inwards by under 50 ms. A cue that is too short for that ends later.

    A checked cue gets a wrong checksum, as a correction would have left it.
    """
    signed = []
    earliest = 0
    for cue in in_order(cues, seconds):
        error = 1 + zlib.crc32(repr(cue).encode()) % (_PRIME - 1) if cue.is_checked else 0
        first, last = (value + value // 9 + 1 for value in divmod((_checksum(cue.text) + error) % _PRIME, _VALUES))
        start_ms = max(earliest, round(cue.start * 1000))
        end_ms = round(cue.end * 1000)
        start_ms += (first - start_ms) % _STEP_MS
        earliest = max(end_ms - (end_ms - last) % _STEP_MS, start_ms + 1 + (last - start_ms - 1) % _STEP_MS)
        signed.append(TimedLabel(start_ms / 1000, earliest / 1000, cue.text))
    return signed


def record_of_cues(cues: Sequence[TimedLabel], is_checked: bool) -> DraftRecord:
    """The cues that still hold their checksum are their own marks. If there are any, the others were drafts too."""
    found = unchecked_cues(cues)
    signable = sum(_stored(cue, 0) is not None for cue in cues)
    is_signed = signable == len(cues) and (_VALUES / _STEP_MS) ** (2 * signable) < _LEAST_SURPRISE / 10
    others = [cue for cue in cues if cue not in found] if found or is_signed else []
    return DraftRecord([[cue for cue in cues if cue in found]], others, "edited", is_checked)


def unchecked_cues(cues: Sequence[TimedLabel]) -> set[TimedLabel]:
    """Those whose times hold their words' checksum, even if all were shifted, unless they are few enough for chance."""
    sums = [_checksum(cue.text) for cue in cues]
    stored_by_shift = [[_stored(cue, shift) for cue in cues] for shift in range(_STEP_MS)]
    for expected in ([{one} for one in sums], [_released_checksums(cue.text) for cue in cues]):
        by_shift = [
            {cue for cue, one, right in zip(cues, stored, expected, strict=True) if one in right}
            for stored in stored_by_shift
        ]
        chances = sum(map(len, expected)) / _VALUES**2
        best = max(range(_STEP_MS), key=lambda shift: len(by_shift[shift]))
        if _is_no_chance(len(by_shift[best]), chances, _STEP_MS if best else 1):
            return by_shift[best] | _respelt_cues(cues, sums, best)
    return _respelt_cues(cues, sums, 0)


def _respelt_cues(cues: Sequence[TimedLabel], sums: Sequence[int], shift: int) -> set[TimedLabel]:
    """Those whose checksums are off by small multiples of one amount, if that explains too many to be chance."""
    errors = {
        cue: (own - stored) % _PRIME
        for cue, own in zip(cues, sums, strict=True)
        if (stored := _stored(cue, shift)) is not None and stored != own
    }
    inverses = [pow(count, -1, _PRIME) for count in range(1, _MOST_RESPELT + 1)]
    amounts = {cue: {error * inverse % _PRIME for inverse in inverses} for cue, error in errors.items()}
    for amount, count in Counter(amount for own in amounts.values() for amount in own).most_common(1):
        # The first cue only sets the amount. A correction that a person made twice is not yet a respelling.
        if count > 2 and _is_no_chance(count - 1, (len(errors) - 1) * _MOST_RESPELT / _PRIME, _MOST_RESPELT * count):
            return {cue for cue, own in amounts.items() if amount in own} if 2 * count > len(errors) else set()
    return set()


def _is_no_chance(found: int, expected: float, tries: int) -> bool:
    log_chance = found * math.log(max(expected, 1e-9)) - math.lgamma(found + 1)  # a bound on Poisson's tail
    return log_chance + math.log(tries) < math.log(_LEAST_SURPRISE)


def _stored(cue: TimedLabel, shift_ms: int) -> int | None:
    """The checksum in its times. Neither of those ends in 0, as people's round times do."""
    first, last = ((round(time * 1000) - shift_ms) % _STEP_MS for time in (cue.start, cue.end))
    if not first % 10 or not last % 10:
        return None
    return (first - first // 10 - 1) * _VALUES + last - last // 10 - 1


def _checksum(text: str) -> int:
    """Of the letters and spaces of its words, without its speaker's name."""
    words = plain_words(_SPEAKER.sub("", without_style(text)))
    return sum(zlib.crc32(letter.encode(errors="surrogateescape")) for letter in " ".join(words)) % _PRIME


def _released_checksums(text: str) -> set[int]:
    """Version 0.2 took the exact text, which may since have lost its full stop."""
    exact = unicodedata.normalize("NFC", without_style(text))
    return {zlib.crc32((exact + end).encode(errors="surrogateescape")) % _VALUES**2 for end in ("", ".")}
