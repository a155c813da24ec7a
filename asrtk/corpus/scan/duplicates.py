"""Several transcripts of one recording: each stretch is taken once, and people's different texts stop the import."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from asrtk.corpus.scan.entries import Entry, SkipLog
from asrtk.errors import UserError
from asrtk.text.normalize import plain_words

_SAME_STRETCH = 0.8  # of the longer
_SHOWN_CHARS = 200


def disagreement(first: tuple[str, str], second: tuple[str, str]) -> UserError:
    """Each is an origin and its text."""
    lines = (f"  {origin}: {text[:_SHOWN_CHARS]!r}" for origin, text in (first, second))
    return UserError(
        "\n".join(["The same speech has two different transcripts:", *lines]),
        "Make them the same, or blank the wrong one, or move its file out of the corpus.",
    )


def merge_duplicate_transcripts(entries: Sequence[Entry], skips: SkipLog) -> list[Entry]:
    """Where files agree, the one with more of the words is taken, then one that was typed, then the first."""
    left_out: set[int] = set()
    for group in _groups(entries):
        versions = sorted(_versions(entries, group), key=lambda version: _rank([entries[n] for n in version]))
        best = [entries[number] for number in versions[0]]
        for version in versions[1:]:
            _require_agreement(best, [entries[number] for number in version])
            left_out.update(version)
            for number in version:
                skips.skip("second transcripts", f"{entries[number].origin}: {best[0].origin} says the same.")
    return [entry for number, entry in enumerate(entries) if number not in left_out]


def _groups(entries: Sequence[Entry]) -> Iterator[list[int]]:
    """Yield the numbers of entries that are about the same speech."""
    by_audio: dict[Path, list[int]] = defaultdict(list)
    for number, entry in enumerate(entries):
        by_audio[entry.audio].append(number)
    for numbers in by_audio.values():
        groups = {number: [number] for number in numbers}
        still_open: list[int] = []
        for number in sorted(numbers, key=lambda n: entries[n].start):
            still_open = [n for n in still_open if _overlap(entries[n], entries[number]) > 0]
            for other in still_open:
                if groups[other] is not groups[number] and _are_duplicates(entries[other], entries[number]):
                    joined = groups[other] + groups[number]
                    groups |= dict.fromkeys(joined, joined)
            still_open.append(number)
        yield from (sorted(group) for number, group in groups.items() if len(group) > 1 and number == group[0])


def _versions(entries: Sequence[Entry], group: Sequence[int]) -> list[list[int]]:
    """Part a group by file. A file that has one stretch twice gives two versions."""
    versions: dict[str, list[int]] = defaultdict(list)
    for number in group:
        entry = entries[number]
        is_again = any(_is_same_stretch(entries[n], entry) for n in versions[str(entry.file)])
        versions[entry.origin if is_again else str(entry.file)].append(number)
    return [*versions.values()]


def _rank(version: Sequence[Entry]) -> tuple[int, bool]:
    return -len(plain_words(_text(version))), any(entry.provenance != "typed" for entry in version)


def _overlap(a: Entry, b: Entry) -> float:
    return min(a.start + a.seconds, b.start + b.seconds) - max(a.start, b.start)


def _is_same_stretch(a: Entry, b: Entry) -> bool:
    is_one_speaker = a.speaker == b.speaker or a.is_whole
    return is_one_speaker and _overlap(a, b) > max(a.seconds, b.seconds) - 0.002


def _are_duplicates(a: Entry, b: Entry) -> bool:
    if a.file == b.file:
        return _is_same_stretch(a, b)
    are_two_speakers = a.speaker and b.speaker and a.speaker != b.speaker
    if are_two_speakers and not (a.is_whole or b.is_whole):  # they may speak at once, or be one under two names
        is_same_time = _overlap(a, b) >= _SAME_STRETCH * max(a.seconds, b.seconds)
        return is_same_time and plain_words(a.text) == plain_words(b.text)
    return _overlap(a, b) > min(a.seconds, b.seconds) / 2


def _text(version: Sequence[Entry]) -> str:
    return " ".join(entry.text for entry in sorted(version, key=lambda entry: (entry.start, entry.text)))


def _require_agreement(best: Sequence[Entry], other: Sequence[Entry]) -> None:
    """A transcript of only a part of the stretch need only have a part of the words."""
    words = plain_words(_text(best))
    if plain_words(_text(other)) == words:
        return
    is_part = sum(entry.seconds for entry in other) < _SAME_STRETCH * sum(entry.seconds for entry in best)
    for entry in other:
        if not is_part or f" {' '.join(plain_words(entry.text))} " not in f" {' '.join(words)} ":
            shown = entry.text if is_part else _text(other)
            raise disagreement((best[0].origin, _text(best)), (entry.origin, shown))
