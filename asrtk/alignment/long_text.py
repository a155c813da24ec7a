"""Times for a transcript that has none, from the words that a recogniser heard in its recording."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

import kaldialign
import numpy as np

from asrtk.alignment.matching import MATCH, PAUSE, find_lines
from asrtk.alignment.typed import Line
from asrtk.text.normalize import symbols
from asrtk.text.timed import Phrase, Word, with_margins
from asrtk.text.tokens import Tokenizer

LEAST_CONFIDENCE = 0.5  # of a line that gets a time
_PAUSE_SECONDS = 0.3  # for each `PAUSE` among the heard letters
_MOST_PAUSES = 200
_EDGE_BETWEEN_WORDS, _EDGE_IN_WORD = 1, 6  # what a line's edge costs, where there is no pause
_STRETCH_GAP, _SHORTEST_STRETCH = 3.0, 0.5  # seconds, of speech with no text
_STRAY_GAP = 0.15  # seconds
_NO_LETTER = -2


@dataclass(frozen=True)
class TextAlignment:
    phrases: list[Phrase]  # the lines that were found, as they were typed
    unplaced: list[Line]  # those that are not in the audio
    untranscribed: list[tuple[float, float]]  # the start and end of each stretch of speech with no text
    seconds: float  # of the audio


@dataclass(frozen=True)
class _Heard:
    """A word's time is shared evenly among its letters."""

    letters: np.ndarray  # (H,) ids, or PAUSE
    times: np.ndarray  # (H, 2)
    edge_costs: np.ndarray  # (H + 1,)

    @classmethod
    def of(cls, words: Sequence[Word], ids: dict[str, int]) -> "_Heard":
        letters: list[int] = []
        times: list[tuple[float, float]] = []
        costs, end = [0], 0.0
        for word in words:
            pauses = min(int((word.start - end) / _PAUSE_SECONDS), _MOST_PAUSES)
            if pauses:
                costs[-1] = 0
            edges = np.linspace(word.start, word.end, len(spelt := symbols(word.text)) + 1).tolist()
            letters += [PAUSE] * pauses + [ids[letter] for letter in spelt]
            times += [(end, word.start)] * pauses + [*zip(edges, edges[1:], strict=False)]
            costs += [0] * pauses + [_EDGE_IN_WORD] * (len(spelt) - 1) + [_EDGE_BETWEEN_WORDS]
            end = word.end
        costs[-1] = 0
        return cls(np.array(letters, dtype=np.int64), np.array(times).reshape(-1, 2), np.array(costs))


def align_lines(
    lines: Sequence[Line],
    heard_words: Sequence[Word],
    seconds: float,
    tokenizer: Tokenizer,
    least_confidence: float = LEAST_CONFIDENCE,
    match: int = MATCH,
) -> TextAlignment:
    """A word's confidence is the share of its letters that were heard, among those that the recogniser can write."""
    normalizer, alphabet = tokenizer.normalizer, tokenizer.alphabet
    ids: dict[str, int] = defaultdict(count().__next__)
    heard = _Heard.of(heard_words, ids)
    spellings = [
        [[ids[s] for part in normalizer.words(word) for s in symbols(part) if s in alphabet] for word in words]
        for words in (line.text.split() for line in lines)
    ]
    letters = [np.array([letter for word in words for letter in word], dtype=np.int64) for words in spellings]
    phrases, unplaced, is_left = [], [], heard.letters != PAUSE
    for line, spelling, span in zip(
        lines, spellings, find_lines(letters, heard.letters, heard.edge_costs, match), strict=True
    ):
        places = np.arange(*span or (0, 0))
        places = places[heard.letters[places] != PAUSE]
        words, confidence = _timed_words(line, spelling, heard.letters[places], heard.times[places])
        if words and confidence >= least_confidence:
            phrases.append(Phrase(words[0].start, words[-1].end, line.text, words, line.speaker))
            is_left[places] = False
        else:
            unplaced.append(line)
    return TextAlignment(with_margins(phrases, seconds), unplaced, _stretches(heard, is_left), seconds)


def _timed_words(
    line: Line, spelling: list[list[int]], letters: np.ndarray, times: np.ndarray
) -> tuple[list[Word], float]:
    """From the heard letters (H,) that are the line's, and their times (H, 2). It also gives the line's confidence."""
    owners = [number for number, word in enumerate(spelling) for _ in word]
    if not owners or not len(letters):
        return [], 0.0
    right, size = np.zeros((2, len(spelling)))
    edges = np.full((len(spelling), 2), np.nan)
    typed_place = heard_place = 0
    paired: list[int] = []
    for typed, heard in kaldialign.align([c for word in spelling for c in word], letters.tolist(), _NO_LETTER):
        owner = owners[min(typed_place, len(owners) - 1)]
        is_inside = typed != _NO_LETTER or (0 < typed_place < len(owners) and owners[typed_place - 1] == owner)
        right[owner], size[owner] = right[owner] + (typed == heard), size[owner] + is_inside
        if _NO_LETTER not in (typed, heard):
            edges[owner] = np.fmin(edges[owner, 0], times[heard_place, 0]), times[heard_place, 1]
            paired.append(heard_place)
        typed_place, heard_place = typed_place + (typed != _NO_LETTER), heard_place + (heard != _NO_LETTER)
    edges[0, 0], edges[-1, 1] = _unbroken_span(times, min(paired, default=0), max(paired, default=len(times) - 1))
    # A word that was not heard takes its share of the time between those that were.
    texts, flat = line.text.split(), edges.ravel()
    offsets = np.cumsum([[0.5, len(text)] for text in texts])
    edges = np.interp(offsets, offsets[~np.isnan(flat)], flat[~np.isnan(flat)]).reshape(-1, 2)
    confidence = float(right.sum() / max(len(owners), len(letters)))
    shares = np.where(size > 0, right / np.maximum(size, 1), confidence)
    return [
        Word(text, start, end, share, line.speaker)
        for text, (start, end), share in zip(texts, edges.tolist(), shares.tolist(), strict=True)
    ], confidence


def _unbroken_span(times: np.ndarray, first: int, last: int) -> tuple[float, float]:
    """Of those letters and the ones that run on from them. A stray letter beyond a gap is a noise in the pause."""
    runs = np.cumsum(np.append(False, times[1:, 0] - times[:-1, 1] > _STRAY_GAP))
    return times[runs == runs[first]][0, 0], times[runs == runs[last]][-1, 1]


def _stretches(heard: _Heard, is_left: np.ndarray) -> list[tuple[float, float]]:
    """Of the letters that no line has taken."""
    stretches: list[tuple[float, float]] = []
    is_open = False
    for letter, (start, end), left in zip(heard.letters.tolist(), heard.times.tolist(), is_left.tolist(), strict=True):
        if left and is_open and start - stretches[-1][1] < _STRETCH_GAP:
            stretches[-1] = stretches[-1][0], end
        elif left:
            stretches.append((start, end))
        is_open = left or (is_open and letter == PAUSE)
    return [(start, end) for start, end in stretches if end - start >= _SHORTEST_STRETCH]
