"""One recording's hypothesis, put together from its segments, with its speakers, its breaks and its written form."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from asrtk.features.frontend import FrontEnd
from asrtk.inference.diarisation import SoundDiariser, WordDiariser
from asrtk.inference.hypothesis import Hypothesis, joined
from asrtk.inference.other_language import with_other_language_marked
from asrtk.inference.recordings import Recording
from asrtk.inference.segment import Segment
from asrtk.search.scorer import SearchConfig
from asrtk.text.timed import TimedLabel, text_of
from asrtk.written.cues import word_sounds
from asrtk.written.model import WrittenModel


def verbatim(segments: Iterable[Segment], recording: Recording) -> Hypothesis:
    """Return all the recognised words, with none replaced by a mark, to compare with a person's text."""
    parts = [(segment.start, segment.best) for segment in segments]
    return joined(parts, recording.seconds)


class TranscriptBuilder:
    """It keeps a few numbers for each word, and no audio or frames."""

    def __init__(
        self,
        front_end: FrontEnd,
        written: WrittenModel | None,
        diariser: SoundDiariser | WordDiariser | None,
        search: SearchConfig,
    ) -> None:
        self._front_end = front_end
        self._written = written
        self._diariser = diariser
        self._search = search
        self._parts: list[tuple[float, Hypothesis]] = []
        self._sounds: list[np.ndarray] = []
        self._likeness: list[np.ndarray] = [np.zeros(0)]

    def add(self, segment: Segment) -> None:
        self._parts.append((segment.start, segment.best))
        if self._written:
            frames = self._front_end.cmvn.apply(segment.utterance.frames)
            sounds = word_sounds(segment.best.words, frames, self._front_end.features.frame_ms)
            self._sounds.append(self._written.listen(sounds))
        if segment.likeness is not None:
            self._likeness.append(segment.likeness)
        if self._diariser:
            self._diariser.add(segment)

    def finish(self, seconds: float) -> Hypothesis:
        whole = joined(self._parts, seconds)
        if self._diariser:
            whole = self._diariser.with_speakers(whole)
        words = self._written_form(whole.words)
        likeness = np.concatenate(self._likeness)
        if self._search.other_language_below and len(likeness) == len(words):
            words = with_other_language_marked(words, likeness, self._search.other_language_below)
        return replace(whole, text=text_of(words), words=words)

    def fill(self, segments: Sequence[TimedLabel], counts: Sequence[int]) -> list[list[TimedLabel]]:
        """Return the words of a person's own segments, of which each took that many calls of `add`, and stays whole."""
        parts = iter(self._parts)
        words: list[TimedLabel] = []
        ends = []
        for segment, count in zip(segments, counts, strict=True):
            own = joined([next(parts) for _ in range(count)], segment.end - segment.start).words
            words += [
                replace(one.shifted(segment.start), speaker=segment.speaker, break_after=one is own[-1]) for one in own
            ]
            ends.append(len(words))
        words = self._written_form(words)
        return [words[start:end] for start, end in zip([0, *ends], ends, strict=False)]

    def _written_form(self, words: list[TimedLabel]) -> list[TimedLabel]:
        if not (words and self._written):
            return words
        return self._written.write(words, np.concatenate(self._sounds), self._search.segment_scale)
