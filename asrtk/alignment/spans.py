"""Alignments as spans of time, and the one conversion of them to a recogniser's tokens."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asrtk.alignment.labels import SILENCE_NAME, unit_letter
from asrtk.errors import UserError
from asrtk.kaldi.ctm import Interval, ctm_line, read_ctm
from asrtk.text.normalize import symbols
from asrtk.text.tokens import BLANK, Piece

TICK_MS = 10  # the unit of a span, whatever frames the aligner or the model has
TICKS_PER_SECOND = 1000 // TICK_MS
SLACK = "slack"  # the table of doubtful alignments, each with the ms by which it may be wrong
SUSPECTS = "suspects"  # the table of transcripts that are probably wrong, each with the reason
ALIGN_REMEDY = "Run stage 2 (run.sh --stage 2), which aligns the data."


class Span(NamedTuple):
    label: str
    start: int
    end: int  # exclusive


@dataclass(frozen=True)
class Alignment:
    words: list[Span]
    units: list[Span]  # with silence, so they cover the utterance


def token_spans(alignment: Alignment, pieces: Sequence[Piece]) -> np.ndarray:
    """The ticks [start, end) of each token, (U, 2).

    Graphemes merge into tokens. A word aligned by phones is divided by its count of characters.
    A space takes the pause before its word, or no time.
    """
    unit_starts = [unit.start for unit in alignment.units]
    edges = []
    for word in alignment.words:
        units = alignment.units[bisect_left(unit_starts, word.start) : bisect_left(unit_starts, word.end)]
        units, letters = [unit for unit in units if unit.label != SILENCE_NAME], symbols(word.label)
        if [unit_letter(unit.label) for unit in units] == letters:
            edges.append([word.start, *(unit.start for unit in units[1:]), word.end])
        else:
            edges.append(np.linspace(word.start, word.end, len(letters) + 1).round().astype(int).tolist())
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


def ctm_text(utterance: str, spans: Sequence[Span]) -> str:
    intervals = (Interval(label, start / TICKS_PER_SECOND, end / TICKS_PER_SECOND) for label, start, end in spans)
    return "".join(ctm_line(utterance, interval) + "\n" for interval in intervals)


def read_alignments(directory: Path) -> Iterator[tuple[str, Alignment]]:
    """Stream an alignment directory, whose two CTM files list utterances in the same order."""
    words_path, units_path = alignment_files(directory)
    words = read_ctm(words_path)
    waiting = next(words, None)
    for utterance, units in read_ctm(units_path):
        spoken: list[Interval] = []  # an empty transcript has units, but no words
        if waiting is not None and waiting[0] == utterance:
            spoken, waiting = waiting[1], next(words, None)
        yield utterance, Alignment(_to_spans(spoken), _to_spans(units))
    if waiting is not None:
        raise UserError(f"{words_path} has {waiting[0]}, which {units_path} lacks or has elsewhere.", ALIGN_REMEDY)


def _to_spans(intervals: list[Interval]) -> list[Span]:
    return [Span(i.label, round(i.start * TICKS_PER_SECOND), round(i.end * TICKS_PER_SECOND)) for i in intervals]
