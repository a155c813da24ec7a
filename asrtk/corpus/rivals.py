"""Several transcripts of one recording: each stretch is taken once, and people's different texts stop the import."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from asrtk.corpus.entries import Entry, Findings
from asrtk.errors import UserError
from asrtk.text.normalize import plain_words

_SAME_STRETCH = 0.8  # of the longer
_SHOWN_CHARS = 200

Timed = tuple[Entry, float]  # with its length in seconds


def disagreement(first: tuple[str, str], second: tuple[str, str]) -> UserError:
    """Each is an origin and its text."""
    lines = (f"  {origin}: {text[:_SHOWN_CHARS]!r}" for origin, text in (first, second))
    return UserError(
        "\n".join(["The same speech has two different transcripts:", *lines]),
        "Make them the same, or blank the wrong one, or move its file out of the corpus.",
    )


def without_rivals(found: Sequence[Timed], findings: Findings) -> list[Timed]:
    """Where files agree, the one with more of the words is taken, then one that was typed, then the first."""
    by_audio: dict[Path, list[int]] = defaultdict(list)
    for number, (entry, _) in enumerate(found):
        by_audio[entry.audio].append(number)
    left_out = set()
    for group in (group for numbers in by_audio.values() for group in _groups(found, numbers)):
        versions: dict[str, list[int]] = defaultdict(list)
        for number in group:
            entry = found[number][0]
            # A file that has one stretch twice is its own rival.
            is_again = any(_is_same_stretch(found[n], found[number]) for n in versions[str(entry.file)])
            versions[entry.origin if is_again else str(entry.file)].append(number)
        best, *others = sorted(versions.values(), key=lambda one: _rank([found[n] for n in one]))
        for other in others:
            _require_agreement([found[n] for n in best], [found[n] for n in other])
            left_out.update(other)
            for entry, _ in (found[number] for number in other):
                findings.skip("second transcripts", f"{entry.origin}: {found[best[0]][0].origin} says the same.")
    return [one for number, one in enumerate(found) if number not in left_out]


def _rank(version: Sequence[Timed]) -> tuple[int, bool]:
    return -len(_words(version)), any(entry.provenance != "typed" for entry, _ in version)


def _groups(found: Sequence[Timed], numbers: list[int]) -> Iterator[list[int]]:
    """Of entries of one recording that are about the same speech."""
    groups = {number: [number] for number in numbers}
    still_open: list[int] = []
    for number in sorted(numbers, key=lambda n: found[n][0].start):
        still_open = [n for n in still_open if _overlap(found[n], found[number]) > 0]
        for other in still_open:
            if groups[other] is not groups[number] and _are_rivals(found[other], found[number]):
                joined = groups[other] + groups[number]
                groups |= dict.fromkeys(joined, joined)
        still_open.append(number)
    return (sorted(group) for number, group in groups.items() if len(group) > 1 and number == group[0])


def _overlap(a: Timed, b: Timed) -> float:
    return min(a[0].start + a[1], b[0].start + b[1]) - max(a[0].start, b[0].start)


def _is_same_stretch(a: Timed, b: Timed) -> bool:
    is_one_voice = a[0].speaker == b[0].speaker or a[0].is_whole
    return is_one_voice and _overlap(a, b) > max(a[1], b[1]) - 0.002


def _are_rivals(a: Timed, b: Timed) -> bool:
    if a[0].file == b[0].file:
        return _is_same_stretch(a, b)
    are_two_voices = a[0].speaker and b[0].speaker and a[0].speaker != b[0].speaker
    if are_two_voices and not (a[0].is_whole or b[0].is_whole):  # they may speak at once, or be one under two names
        return _overlap(a, b) >= _SAME_STRETCH * max(a[1], b[1]) and plain_words(a[0].text) == plain_words(b[0].text)
    return _overlap(a, b) > min(a[1], b[1]) / 2


def _words(version: Sequence[Timed]) -> list[str]:
    return plain_words(_text(version))


def _text(version: Sequence[Timed]) -> str:
    return " ".join(text for _, text in sorted((entry.start, entry.text) for entry, _ in version))


def _require_agreement(best: Sequence[Timed], other: Sequence[Timed]) -> None:
    """A transcript of only a part of the stretch need only have a part of the words."""
    is_part = sum(seconds for _, seconds in other) < _SAME_STRETCH * sum(seconds for _, seconds in best)
    if _words(other) == (words := _words(best)):
        return
    for entry, _ in other:
        if not is_part or f" {' '.join(plain_words(entry.text))} " not in f" {' '.join(words)} ":
            shown = entry.text if is_part else _text(other)
            raise disagreement((best[0][0].origin, _text(best)), (entry.origin, shown))
