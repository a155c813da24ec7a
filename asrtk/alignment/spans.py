"""Alignments as spans of time, and the one conversion of them to a recogniser's tokens."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from asrtk.alignment.labels import SILENCE_NAME, unit_letter
from asrtk.errors import UserError
from asrtk.kaldi.ctm import ctm_line, read_ctm
from asrtk.kaldi.tables import read_table
from asrtk.text.normalize import symbols
from asrtk.text.timed import TimedLabel
from asrtk.text.tokens import BLANK, Piece

TICK_MS = 10  # the grid of an alignment's times, whatever frames the aligner or the model has
TICKS_PER_SECOND = 1000 // TICK_MS
SLACK = "slack"  # the table of doubtful alignments, each with the ms by which it may be wrong
SUSPECTS = "suspects"  # the table of transcripts that are probably wrong, each with the reason
COMMENTS = "comments"  # the table of transcripts with words that nobody said, each with the places of those
LETTERS = "letters.ctm"  # each character's share of the units. Without it, the units are taken for the characters.
ALIGN_REMEDY = "Run stage 2 (run.sh --stage 2), which aligns the data."


@dataclass(frozen=True)
class Alignment:
    words: list[TimedLabel]
    units: list[TimedLabel]  # with silence, so they cover the utterance
    letters: Sequence[TimedLabel] = field(default=(), compare=False)  # the words' characters, if those are known


def ticks(seconds: float) -> int:
    return round(seconds * TICKS_PER_SECOND)


def label_between(first_tick: int, end_tick: int, text: str) -> TimedLabel:
    return TimedLabel(first_tick / TICKS_PER_SECOND, end_tick / TICKS_PER_SECOND, text)


def units_of_words(alignment: Alignment) -> list[list[TimedLabel]]:
    """Return each word's units, without silence."""
    starts = [unit.start for unit in alignment.units]
    inside = (
        alignment.units[bisect_left(starts, word.start) : bisect_left(starts, word.end)] for word in alignment.words
    )
    return [[unit for unit in units if unit.text != SILENCE_NAME] for units in inside]


def letter_edges(alignment: Alignment) -> list[list[int]]:
    """Return for each word the ticks at which its characters start, and then its end.

    Where neither its letters nor its units say, the word is divided evenly.
    """
    edges = []
    timed_letters = iter(alignment.letters)
    for word, units in zip(alignment.words, units_of_words(alignment), strict=True):
        letters = symbols(word.text)
        own = [*islice(timed_letters, len(letters))] or units
        if [unit_letter(unit.text) for unit in own] == letters:
            edges.append([ticks(word.start), *(ticks(unit.start) for unit in own[1:]), ticks(word.end)])
        else:
            edges.append(np.linspace(ticks(word.start), ticks(word.end), len(letters) + 1).round().astype(int).tolist())
    return edges


def token_spans(alignment: Alignment, pieces: Sequence[Piece]) -> np.ndarray:
    """The ticks [start, end) of each token, (U, 2).

    Letters merge into tokens. A space takes the pause before its word, or no time.
    """
    edges = letter_edges(alignment)
    spans = np.zeros((len(pieces), 2), dtype=np.int32)
    for index, (_, position, start, end) in enumerate(pieces):
        follows_word = start == end and position > 0
        spans[index] = edges[position - 1][-1] if follows_word else edges[position][start], edges[position][end]
    return spans


def unit_durations(spans_ms: np.ndarray, frames: int, frame_ms: int) -> np.ndarray:
    """Spans (U, 2) -> the frames of the silence before them, of each, and of the silence after, (U + 2,)."""
    inner = np.append(spans_ms[:, 0], spans_ms[-1, 1] if len(spans_ms) else 0) / frame_ms
    return np.diff([0, *inner.round().clip(0, frames), frames]).astype(np.int64)


def frame_labels(tokens: Sequence[int], spans: np.ndarray, frames: int) -> np.ndarray:
    """The token that each frame lies in (frames,), with blank for silence at the two ends."""
    labels = np.full(frames, BLANK, dtype=np.int32)
    for token, (start, end) in zip(tokens, spans, strict=True):
        labels[start:end] = token
    return labels


def alignment_files(directory: Path) -> list[Path]:
    return [directory / "words.ctm", directory / "units.ctm"]


def read_comments(directory: Path) -> dict[str, set[int]]:
    path = directory / COMMENTS
    return {key: {*map(int, places.split())} for key, places in read_table(path).items()} if path.is_file() else {}


def ctm_text(utterance: str, labels: Sequence[TimedLabel]) -> str:
    return "".join(ctm_line(utterance, label, with_confidence=False) + "\n" for label in labels)


def read_alignments(directory: Path) -> Iterator[tuple[str, Alignment]]:
    """Stream an alignment directory, whose CTM files list utterances in the same order."""
    words_path, units_path = alignment_files(directory)
    words = read_ctm(words_path)
    letters = read_ctm(directory / LETTERS) if (directory / LETTERS).is_file() else iter(())
    waiting = next(words, None)
    for utterance, units in read_ctm(units_path):
        if waiting is None or waiting[0] != utterance:  # an empty transcript has units, but no words
            yield utterance, Alignment([], units)
            continue
        owner, spelt = next(letters, ("", []))
        yield utterance, Alignment(waiting[1], units, spelt if owner == utterance else ())
        waiting = next(words, None)
    if waiting is not None:
        raise UserError(f"{words_path} has {waiting[0]}, which {units_path} lacks or has elsewhere.", ALIGN_REMEDY)
