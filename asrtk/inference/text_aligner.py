"""Giving times to a person's text: the recogniser finds each word roughly, and the model's aligner exactly."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from asrtk.alignment.long_text import TextAlignment, with_rough_words
from asrtk.corpus.formats.documents import Document
from asrtk.errors import UserError
from asrtk.inference.forced_alignment import force_aligned
from asrtk.inference.hypothesis import Hypothesis
from asrtk.inference.recordings import Recording
from asrtk.inference.text_to_align import SegmentsToAlign, TextToAlign
from asrtk.models.phone_aligner import ALIGNER_REMEDY, PhoneAligner
from asrtk.text.timed import TimedLabel, with_margins
from asrtk.text.tokens import Tokenizer


@dataclass(frozen=True)
class TextAligner:
    """For one recording, which is read twice."""

    tokenizer: Tokenizer
    aligner: PhoneAligner | None
    open: Callable[[], Recording]
    recognise: Callable[[Recording], Hypothesis]
    recognise_in: Callable[[Recording, Sequence[TimedLabel]], list[list[TimedLabel]]]

    def align(self, document: Document, tiers: Sequence[str] = (), phones: bool = False) -> TextAlignment:
        """With `phones`, the segments of a timed file keep their times."""
        if not phones or document.tiers is None:
            return self.align_lines(TextToAlign.read(document, self.tokenizer, tiers), phones)
        to_align = SegmentsToAlign.read(document, tiers)
        recording = self.open()
        phrases = self.align_segments(to_align.segments, recording)
        return to_align.aligned_as(phrases, recording.seconds, document.path)

    def align_lines(self, lines: TextToAlign, phones: bool = False) -> TextAlignment:
        """A model without an aligner leaves the words at the recogniser's times."""
        aligner = self._required_aligner() if phones else self.aligner
        alignment = lines.aligned_with(self.recognise(self.open()))
        if not aligner:
            return alignment
        found = force_aligned(alignment.phrases, self._again(), aligner, self.tokenizer.normalizer, keeps_times=False)
        if not phones:
            found = [tuple(replace(word, phones=()) for word in words) for words in found]
        phrases = [
            replace(phrase, start=words[0].start, end=words[-1].end, parts=words)
            for phrase, words in zip(alignment.phrases, found, strict=True)
        ]
        return replace(alignment, phrases=with_margins(phrases, alignment.seconds))

    def align_segments(self, segments: Sequence[TimedLabel], recording: Recording) -> list[TimedLabel]:
        """Return the segments, which must be in order, with their words and phones. It reads all of `recording`."""
        self._required_aligner()
        heard = self.recognise_in(recording, segments)
        recording.skip_the_rest()
        return self.with_phones([with_rough_words(*pair, self.tokenizer) for pair in zip(segments, heard, strict=True)])

    def with_phones(self, phrases: Sequence[TimedLabel]) -> list[TimedLabel]:
        """Phrases that have their words, at rough times, keep their own times."""
        aligner = self._required_aligner()
        found = force_aligned(phrases, self._again(), aligner, self.tokenizer.normalizer, keeps_times=True)
        return [replace(phrase, parts=words) for phrase, words in zip(phrases, found, strict=True)]

    def _again(self) -> Recording:
        recording = self.open()
        recording.is_counted = True
        return recording

    def _required_aligner(self) -> PhoneAligner:
        if self.aligner is None:
            raise UserError(
                "This model has no aligner of phones.", ALIGNER_REMEDY + " Then export it again, if need be."
            )
        return self.aligner
