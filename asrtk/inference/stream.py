"""Recognition of audio as it arrives."""

from collections.abc import Sequence
from pathlib import Path

from asrtk.audio.read import LiveResampler, Samples
from asrtk.audio.speech import SpeechDetector
from asrtk.errors import UserError, cannot_stream
from asrtk.features.config import HOP_MS
from asrtk.features.live import LiveFeatures
from asrtk.inference.backend import Backend
from asrtk.inference.hypothesis import Hypothesis, calibrated_words, joined, to_hypothesis
from asrtk.lm.fusion import Fusion
from asrtk.search.scorer import Emission, SearchConfig, SearchResult

MAX_UTTERANCE_SECONDS = 30  # one that has had no pause by then ends at its last whole word
_SPEECH_MARGIN = 0.3  # seconds by which a word may miss the detected speech


class Stream:
    """Made by `Recogniser.stream`. `partial` is the utterance that is under way."""

    def __init__(
        self, model: Backend, search: SearchConfig, fusion: Fusion | None, sample_rate: int, detector: Path | None
    ) -> None:
        if not (features := model.front_end.features).is_by_frame or not model.streams:
            raise cannot_stream()
        self._model = model
        self._config = search
        self._search = model.live_search(search, fusion)
        self._state = model.initial_state()
        self._resampler = LiveResampler(sample_rate, features.sample_rate)
        self._features = LiveFeatures(model.front_end, model.chunk, model.look_ahead)
        self._detector = SpeechDetector(features.sample_rate, network=detector) if detector else None
        self._utterances: list[Hypothesis] = []
        self._held: list[Emission] = []  # the start of a word in which the last utterance was cut
        self._frames = self._first_frame = 0
        self.partial = Hypothesis("", [], [], 0.0)

    def accept(self, samples: Samples | bytes) -> Hypothesis:
        """Take samples (N,): floats in [-1, 1], PCM integers, or the bytes of 16-bit PCM. Returns `partial`."""
        self.add(samples)
        while self.has_chunk:
            Stream.advance([self])
        return self.partial

    def take_utterances(self) -> list[Hypothesis]:
        """Those that have ended since the last call. The stream forgets them."""
        taken = self._utterances
        self._utterances = []
        return taken

    def finish(self) -> Hypothesis:
        """End the stream, and return all of it that `take_utterances` has not given."""
        self.end()
        while self.has_chunk:
            Stream.advance([self])
        self._commit(is_cut=False)
        return joined([(0.0, utterance) for utterance in self._utterances], self._features.seconds)

    # The steps of those, for a caller that batches streams.

    def add(self, samples: Samples | bytes) -> None:
        if self._features.is_ended:
            raise UserError("This stream has been finished.", "Start another with stream().")
        self._features.add(self._resampler(samples))

    def end(self) -> None:
        if not self._features.is_ended:
            self._features.add(self._resampler.flush())
            self._features.is_ended = True

    @property
    def has_chunk(self) -> bool:
        return self._features.has_chunk

    @staticmethod
    def advance(streams: Sequence["Stream"]) -> None:
        """Recognise the next chunk of each, as one batch. They come from one recogniser, and each has a chunk."""
        model = streams[0]._model
        config = streams[0]._config
        for stream in streams:
            if stream._detector:
                stream._detector.hear(stream._features.new_samples())
        chunks = [stream._features.take_chunk() for stream in streams]
        outputs, states = model.forward_chunks(chunks, [stream._state for stream in streams], config)
        for stream, rows, output, state in zip(streams, chunks, outputs, states, strict=True):
            stream._state = state
            stream._search.accept(output, stream._frames)
            stream._frames += min(model.chunk, len(rows))
            stream._look_for_end()

    def _look_for_end(self) -> None:
        emissions, score = self._search.best()
        emissions = self._held + emissions
        frame_ms = self._model.frame_ms
        self.partial = self._hypothesis(emissions, score)
        if self._features.is_ended:
            return
        first = emissions[0].frame if emissions else self._first_frame  # even in silence, a search gathers paths
        if (
            emissions
            and (self._frames - max(emissions[-1].frame, emissions[-1].end)) * frame_ms >= self._config.pause_ms
        ):
            self._commit(is_cut=False)
        elif (self._frames - first) * frame_ms >= 1000 * MAX_UTTERANCE_SECONDS:
            self._commit(is_cut=True)

    def _commit(self, is_cut: bool) -> None:
        emissions, score = self._search.commit()
        emissions = self._held + emissions
        words = self._model.tokenizer.group_words([emission.token for emission in emissions])
        end = words[-1][1][0] if is_cut and len(words) > 1 else len(emissions)
        self._held = emissions[end:]
        self._first_frame = self._frames
        if (utterance := self._hypothesis(emissions[:end], score)).words:
            self._utterances.append(utterance)
        self.partial = self._hypothesis(self._held, 0.0)

    def _hypothesis(self, emissions: list[Emission], score: float) -> Hypothesis:
        """Without the words that lie where nobody speaks."""
        model = self._model
        seconds = min(self._features.frames * HOP_MS, self._frames * model.frame_ms) / 1000
        result = SearchResult(emissions, score)
        raw = to_hypothesis(result, model.tokenizer, model.frame_ms, model.token_ms, seconds)
        found = calibrated_words(raw, self._config)
        if not self._detector:
            return found
        spans = self._detector.spans(after=seconds - 3 * MAX_UTTERANCE_SECONDS)
        words = [
            word
            for word in found.words
            if any(start - _SPEECH_MARGIN < word.end and word.start < end + _SPEECH_MARGIN for start, end in spans)
        ]
        if len(words) == len(found.words):
            return found
        texts = [word.text for word in words]
        tokens = [model.tokenizer.tokens[token] for token in model.tokenizer.encode(texts)]
        return Hypothesis(" ".join(texts), tokens, words, score, seconds)
