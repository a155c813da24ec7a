"""Times for a transcript that has none, from the words that a recogniser heard in its recording."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, count

import numpy as np

from asrtk.alignment.chance import Match, beyond_chance
from asrtk.alignment.matching import ANY, MATCH, PAUSE, find_lines, pair_letters
from asrtk.alignment.spelling import Speller, SpeltWord, letters_of, said_words
from asrtk.alignment.typed import Line, typed_lines
from asrtk.text.normalize import WORD_START, symbols
from asrtk.text.timed import TimedLabel, phrase_of, with_margins
from asrtk.text.tokens import Tokenizer

LEAST_CONFIDENCE = 0.5  # of a line that gets a time
_PAUSE_SECONDS = 0.3  # for each `PAUSE` among the recognised letters
_QUICK_PAUSES, _LONG_PAUSE_SECONDS = 4, 10  # after that many, one more for each of these: a speaker may stop to think
_CHANCE_SHARE = 0.9  # of the least confidence, above which a line's recognised letters are evidence for it
_EDGE_BETWEEN_WORDS, _EDGE_IN_WORD = 1, 6  # what a line's edge costs, where there is no pause
_STRETCH_GAP, _SHORTEST_STRETCH = 3.0, 0.5  # seconds, of speech with no text
_STRAY_GAP = 0.15  # seconds
_MOST_PAIRED = 2000  # characters, as pairing them takes memory by their square


@dataclass(frozen=True)
class TextAlignment:
    phrases: list[TimedLabel]  # the lines that were found, as they were typed
    unplaced: list[Line]  # those that are not in the audio
    untranscribed: list[tuple[float, float]]  # the start and end of each stretch of speech with no text
    seconds: float  # of the audio
    unchecked: Sequence[str] = ()  # lines of the file that are still a model's, and were not looked for
    began_as_draft: bool = False  # whether a model wrote any of the others first
    phrases_before: Sequence[int] = ()  # for each of `unplaced`, how many of the phrases were typed before it


@dataclass(frozen=True)
class _Heard:
    """A token's time is shared evenly among its letters."""

    letters: np.ndarray  # (H,) ids, or PAUSE
    times: np.ndarray  # (H, 2)
    edge_costs: np.ndarray  # (H + 1,)

    @classmethod
    def of(cls, words: Sequence[TimedLabel], ids: dict[str, int]) -> "_Heard":
        letters: list[int] = []
        times: list[tuple[float, float]] = []
        costs = [0]
        end = 0.0
        for word in words:
            gap = word.start - end
            pauses = int(min(gap / _PAUSE_SECONDS, _QUICK_PAUSES + gap / _LONG_PAUSE_SECONDS))
            if pauses:
                costs[-1] = 0
            spelt = symbols(word.text)
            edges = _letter_edges(word)
            letters += [PAUSE] * pauses + [ids[letter] for letter in spelt]
            times += [(end, word.start)] * pauses + [*zip(edges, edges[1:], strict=False)]
            costs += [0] * pauses + [_EDGE_IN_WORD] * (len(spelt) - 1) + [_EDGE_BETWEEN_WORDS]
            end = word.end
        costs[-1] = 0
        return cls(np.array(letters, dtype=np.int64), np.array(times).reshape(-1, 2), np.array(costs))


def _letter_edges(word: TimedLabel) -> list[float]:
    size = len(symbols(word.text))
    places = [0, *accumulate(len(symbols(token.text.removeprefix(WORD_START))) for token in word.parts)]
    if places[-1] != size:
        return [*np.linspace(word.start, word.end, size + 1).tolist()]
    times = np.clip([word.start, *(token.start for token in word.parts[1:]), word.end], word.start, word.end)
    return [*np.interp(np.arange(size + 1), places, times).tolist()]


def align_lines(
    lines: Sequence[Line],
    heard_words: Sequence[TimedLabel],
    seconds: float,
    tokenizer: Tokenizer,
    least_confidence: float = LEAST_CONFIDENCE,
    match: int = MATCH,
) -> TextAlignment:
    """A word's confidence is the share of its letters that were heard, among those that the recogniser can write.

    A remark in brackets that was not said stays in its phrase's text, and is not among its words.
    """
    ids: dict[str, int] = defaultdict(count().__next__)
    recognised = _Heard.of(heard_words, ids)
    speller = Speller(tokenizer, ids, {*ids})
    spellings = [speller.spell(line.text) for line in lines]
    spans = find_lines([*map(letters_of, spellings)], recognised.letters, recognised.edge_costs, match)
    found = dict[int, TimedLabel]()
    matches = list[Match]()
    for number, (line, spelling, span) in enumerate(zip(lines, spellings, spans, strict=True)):
        if span is None:
            continue
        places = np.arange(*span)
        said = said_words(spelling, recognised.letters[places], match)
        places = places[recognised.letters[places] != PAUSE]
        if not len(places) or not any(word.letters for word in said):
            continue
        words, right, size = _timed_words(said, line.speaker, recognised.letters[places], recognised.times[places])
        if right >= least_confidence * size:
            found[number] = phrase_of(words, line.text)
            matches.append(Match(number, *span, right - _CHANCE_SHARE * least_confidence * size))
    phrases = dict[int, TimedLabel]()
    is_left = recognised.letters != PAUSE
    for one in beyond_chance(matches, len(lines), len(recognised.letters)):
        phrases[one.line] = found[one.line]
        is_left[one.start : one.end] = False
    unplaced = [line for number, line in enumerate(lines) if number not in phrases]
    return TextAlignment(with_margins([*phrases.values()], seconds), unplaced, _stretches(recognised, is_left), seconds)


def with_rough_words(segment: TimedLabel, heard_words: Sequence[TimedLabel], tokenizer: Tokenizer) -> TimedLabel:
    """Give a segment that a person has timed its words, at the times of those that were recognised in it."""
    ids: dict[str, int] = defaultdict(count().__next__)
    recognised = _Heard.of(heard_words, ids)
    is_letter = recognised.letters != PAUSE
    letters = recognised.letters[is_letter]
    words = []
    if len(segment.text) > _MOST_PAIRED:
        lines = [line._replace(speaker=segment.speaker) for line in typed_lines(segment.text)]
        found = align_lines(lines, heard_words, segment.end, tokenizer, least_confidence=0).phrases
        words = [word for phrase in found for word in phrase.words]
    elif len(letters):
        said = said_words(Speller(tokenizer, ids, {*ids}).spell(segment.text), letters)
        if any(word.letters for word in said):
            words = _timed_words(said, segment.speaker, letters, recognised.times[is_letter])[0]
    if not words:
        texts = segment.text.split()
        edges = np.linspace(segment.start, segment.end, len(texts) + 1).tolist()
        words = [TimedLabel(edges[n], edges[n + 1], text, 0.0, segment.speaker) for n, text in enumerate(texts)]
    return replace(segment, confidence=phrase_of(words).confidence, parts=tuple(words)) if words else segment


def _timed_words(
    spelling: Sequence[SpeltWord], speaker: str, letters: np.ndarray, times: np.ndarray
) -> tuple[list[TimedLabel], int, int]:
    """From the recognised letters (H,) that are the line's, and their times (H, 2).

    It also gives how many letters were heard right, and out of how many.
    """
    typed = letters_of(spelling)
    owners = [number for number, word in enumerate(spelling) for _ in word.letters]
    right, size = np.zeros((2, len(spelling)))
    edges = np.full((len(spelling), 2), np.nan)
    reached = taken_by_any = 0
    paired: list[int] = []
    for typed_place, recognised_place in pair_letters(typed, letters).tolist():
        if typed_place < 0:
            if 0 < reached < len(owners) and owners[reached - 1] == owners[reached]:
                size[owners[reached]] += 1
            continue
        owner = owners[typed_place]
        reached = typed_place + 1
        size[owner] += typed[typed_place] != ANY
        if recognised_place >= 0:
            right[owner] += typed[typed_place] == letters[recognised_place]
            taken_by_any += int(typed[typed_place] == ANY)
            edges[owner] = np.fmin(edges[owner, 0], times[recognised_place, 0]), times[recognised_place, 1]
            paired.append(recognised_place)
    edges[0, 0], edges[-1, 1] = _unbroken_span(times, min(paired, default=0), max(paired, default=len(times) - 1))
    # A word that was not heard takes its share of the time between those that were.
    flat = edges.ravel()
    offsets = np.cumsum([[0.5, len(word.text)] for word in spelling])
    edges = np.interp(offsets, offsets[~np.isnan(flat)], flat[~np.isnan(flat)]).reshape(-1, 2)
    all_right = int(right.sum())
    whole = max(int((typed != ANY).sum()), len(letters) - taken_by_any)
    shares = np.where(size > 0, right / np.maximum(size, 1), all_right / whole)
    words = [
        TimedLabel(start, end, word.text, share, speaker)
        for word, (start, end), share in zip(spelling, edges.tolist(), shares.tolist(), strict=True)
    ]
    return words, all_right, whole


def _unbroken_span(times: np.ndarray, first: int, last: int) -> tuple[float, float]:
    """Of those letters and the ones that run on from them. A stray letter beyond a gap is a noise in the pause."""
    runs = np.cumsum(np.append(False, times[1:, 0] - times[:-1, 1] > _STRAY_GAP))
    return times[runs == runs[first]][0, 0], times[runs == runs[last]][-1, 1]


def _stretches(recognised: _Heard, is_left: np.ndarray) -> list[tuple[float, float]]:
    """Of the letters that no line has taken."""
    stretches: list[tuple[float, float]] = []
    is_open = False
    for letter, (start, end), left in zip(
        recognised.letters.tolist(), recognised.times.tolist(), is_left.tolist(), strict=True
    ):
        if left and is_open and start - stretches[-1][1] < _STRETCH_GAP:
            stretches[-1] = stretches[-1][0], end
        elif left:
            stretches.append((start, end))
        is_open = left or (is_open and letter == PAUSE)
    return [(start, end) for start, end in stretches if end - start >= _SHORTEST_STRETCH]
