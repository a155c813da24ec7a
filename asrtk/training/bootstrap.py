"""Aligning long transcripts with no recogniser to start from: train a small CTC network, realign, and repeat.

A network learns even wrong lines by heart. So there are two, and each hears the half of the speech that the other
trained on.
"""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from asrtk.alignment.long_text import TextAlignment, align_lines
from asrtk.alignment.matching import MATCH
from asrtk.alignment.spreading import spread_lines
from asrtk.alignment.typed import Line
from asrtk.errors import UserError
from asrtk.gmm.small_ctc import STEP_MS, SmallCtc
from asrtk.kaldi.edit import evenly_spaced
from asrtk.text.normalize import WORD_START
from asrtk.text.timed import TimedLabel
from asrtk.text.tokens import BLANK, UNKNOWN, Tokenizer
from asrtk.training.small_ctc import train_small_ctc

log = logging.getLogger(__name__)

_LEAST_TIMED_SECONDS = 60  # that serve as a start
_MOST_ROUNDS, _LEAST_GAIN = 12, 0.01
_LENIENT_MATCH = 3 * MATCH  # while the network is weak, a line is placed though few of its letters are heard
_STRONG = 0.6  # the share of the letters that are heard, from which it is not weak
_KEPT_SHARE = 0.7  # of the placed lines, the best first, that the next round trains on
_MOST_EXAMPLES, _LONGEST_SECONDS = 2500, 30
_BLANK_SHARE = 0.7
_BLOCK_MS = 40_000  # the halves take turns at this length
_LETTER_SECONDS = 0.06

Example = tuple[np.ndarray, str]  # features (T, D), and their text


@dataclass(frozen=True)
class LongRecording:
    """Its speech, end to end."""

    lines: Sequence[Line]
    feats: np.ndarray  # (T, D), which may be mapped from a file
    times: np.ndarray  # (T,) seconds into the recording
    is_quiet: np.ndarray  # (T,)
    seconds: float


@dataclass(frozen=True)
class Bootstrap:
    tokenizer: Tokenizer  # of letters
    frame_ms: int
    context_ms: int

    def align(self, recordings: Mapping[str, LongRecording], timed: Sequence[Example]) -> dict[str, TextAlignment]:
        """Every line that can be placed at all, however badly. `timed` is the speech that a person has timed."""
        is_enough = sum(len(feats) for feats, _ in timed) * self.frame_ms >= 1000 * _LEAST_TIMED_SECONDS
        found = [] if is_enough else [example for one in recordings.values() for example in self._spread(one)]
        match_rate = 0.0
        for number in range(1, _MOST_ROUNDS + 1):
            networks = [
                self._train([*timed, *(example for half, example in found if half != own)] or [e for _, e in found])
                for own in range(2)
            ]
            match = MATCH if match_rate >= _STRONG else _LENIENT_MATCH
            aligned = {key: self._align(networks, one, match) for key, one in recordings.items()}
            before = match_rate
            match_rate = _match_rate([*aligned.values()])
            log.info(
                "Aligning, round %d: %.0f%% of the typed letters are heard in their places.", number, 100 * match_rate
            )
            if match_rate - before < _LEAST_GAIN:
                break
            found = self._best_examples(recordings, aligned)
        return aligned

    def _example(self, recording: LongRecording, start: int, end: int, text: str) -> tuple[int, Example]:
        """With the half that it lies in."""
        return (start + end) // 2 // self._block_frames % 2, (recording.feats[start:end], text)

    @property
    def _block_frames(self) -> int:
        return _BLOCK_MS // self.frame_ms

    def _ids(self, text: str) -> np.ndarray:
        tokens = self.tokenizer.encode(self.tokenizer.normalizer.words(text))
        return np.array([t for t in tokens if t != UNKNOWN and self.tokenizer.tokens[t] != WORD_START], dtype=np.int64)

    def _spread(self, recording: LongRecording) -> list[tuple[int, Example]]:
        letters = np.array([len(self._ids(line.text)) for line in recording.lines])
        edges = spread_lines(letters, recording.times, recording.is_quiet, self.frame_ms / 1000)
        return [
            self._example(recording, a, b, line.text)
            for line, a, b in zip(recording.lines, edges, edges[1:], strict=False)
        ]

    def _train(self, examples: Sequence[Example]) -> SmallCtc:
        pairs = [
            (np.asarray(feats, dtype=np.float32), ids)
            for feats, text in evenly_spaced(examples, _MOST_EXAMPLES)
            if 0 < len(ids := self._ids(text)) * STEP_MS < len(feats) * self.frame_ms <= 1000 * _LONGEST_SECONDS
        ]
        if not pairs:
            raise UserError(
                "No line of the untimed transcripts fits its recording.", "Check that each has the right transcript."
            )
        return train_small_ctc(pairs, len(self.tokenizer), self.frame_ms, self.context_ms, math.inf)[0]

    def _align(self, networks: Sequence[SmallCtc], recording: LongRecording, match: int) -> TextAlignment:
        size = self._block_frames
        blocks = (
            recording.feats[start : start + size].astype(np.float32) for start in range(0, len(recording.feats), size)
        )
        best = np.concatenate([_best_letters(networks[n % 2].logits(block)) for n, block in enumerate(blocks)])
        steps = np.flatnonzero((best != BLANK) & (np.diff(best, prepend=BLANK) != 0))
        starts = recording.times[steps * networks[0].stride]
        ends = np.minimum(starts + _LETTER_SECONDS, np.append(starts[1:], recording.seconds))
        rows = zip(best[steps].tolist(), starts.tolist(), ends.tolist(), strict=True)
        letters = [TimedLabel(start, end, self.tokenizer.tokens[token]) for token, start, end in rows]
        return align_lines(recording.lines, letters, recording.seconds, self.tokenizer, 0.0, match)

    def _best_examples(
        self, recordings: Mapping[str, LongRecording], aligned: Mapping[str, TextAlignment]
    ) -> list[tuple[int, Example]]:
        placed = [(phrase, recordings[key]) for key, alignment in aligned.items() for phrase in alignment.phrases]
        least = min(_STRONG, np.quantile([phrase.confidence for phrase, _ in placed] or [0], 1 - _KEPT_SHARE))
        return [
            self._example(
                one, int(one.times.searchsorted(phrase.start)), int(one.times.searchsorted(phrase.end)), phrase.text
            )
            for phrase, one in placed
            if phrase.confidence >= least
        ]


def _best_letters(logits: np.ndarray) -> np.ndarray:
    """(T, V) -> (T,). A weak network spreads a letter's probability over several, and blank would beat each one."""
    scaled = np.exp(logits - logits.max(axis=1, keepdims=True))
    return np.where(scaled[:, BLANK] > _BLANK_SHARE * scaled.sum(axis=1), BLANK, logits[:, 1:].argmax(axis=1) + 1)


def _match_rate(alignments: Sequence[TextAlignment]) -> float:
    match_rate = sum(len(phrase.text) * phrase.confidence for one in alignments for phrase in one.phrases)
    typed = sum(len(phrase.text) for one in alignments for phrase in one.phrases)
    typed += sum(len(line.text) for one in alignments for line in one.unplaced)
    return match_rate / max(typed, 1)
