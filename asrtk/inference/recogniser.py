"""Recognition with a model directory.

Everything that recognises goes through one lazy pipeline, whose steps are methods of the `Recogniser`:

    recordings, or a data directory -> batches of `Utterance` -> `encode` -> `decode` -> `Segment`
"""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from asrtk.alignment.long_text import TextAlignment
from asrtk.audio.pauses import Excerpt
from asrtk.audio.read import Samples, array_blocks, as_array, audio_blocks
from asrtk.audio.sources import with_channel
from asrtk.audio.speech import installed_detector
from asrtk.config import overridden
from asrtk.errors import AudioError, UserError, cannot_stream
from asrtk.features.source import FeatureSource
from asrtk.features.store import FrameStore
from asrtk.inference.backend import Backend, open_backend
from asrtk.inference.batches import RecordingBatcher, data_batches
from asrtk.inference.hypothesis import Hypothesis, to_hypothesis
from asrtk.inference.recordings import Recording
from asrtk.inference.segment import Segment, Utterance
from asrtk.inference.speaker_model import SpeakerModel
from asrtk.inference.stream import Stream
from asrtk.inference.text_to_align import TextToAlign
from asrtk.inference.transcript_builder import Diarisation, TranscriptBuilder
from asrtk.lm.fusion import Fusion, FusionWeights
from asrtk.lm.hotwords import read_hotwords
from asrtk.lm.models import LanguageModels
from asrtk.search.scorer import SearchConfig, SearchResult
from asrtk.speakers.names import KnownVoices
from asrtk.written.model import WrittenModel

_FILE_BATCH_SECONDS = 120
_NAMED_WORD_SHARE = 0.5

PathLike = str | os.PathLike[str]
Audio = PathLike | Samples


class Recogniser:
    def __init__(
        self, model: Backend, search: SearchConfig, lms: LanguageModels | None = None, hotwords: Sequence[str] = ()
    ) -> None:
        self.model = model
        self.search = search
        self.extractor = model.extractor
        self.features = model.front_end.features
        is_suited = search.speech_detector == "auto" and model.suits_speech_detector
        self.detects_speech = is_suited or search.speech_detector == "silero"
        if search.chunk_ms and not model.chunk:
            raise cannot_stream()
        if search.chunk_ms:
            model.use_chunk(round(search.chunk_ms / model.frame_ms))
        self.written: WrittenModel | None = None
        self.known_voices: KnownVoices | None = None
        self.store: FrameStore | None = None
        self.fusion = None
        if search.method == "beam" and (lms or hotwords):
            self.fusion = Fusion.of(lms or LanguageModels(), model.tokenizer, search.fusion, hotwords)

    @classmethod
    def load(
        cls,
        model_dir: PathLike,
        device: str = "cpu",
        lm: PathLike | bool = True,
        hotwords: PathLike | Iterable[str] = (),
        settings: Sequence[str] = (),
        threads: int = 0,
    ) -> "Recogniser":
        """See `asrtk.load`."""
        model, directory, search = open_backend(Path(model_dir), device, threads)
        lms = LanguageModels.load(directory) if lm is True else LanguageModels()
        if lm and lm is not True:
            lms = LanguageModels.named(Path(lm), model.tokenizer)
            search = replace(search, fusion=_weights_for_named_lm(search.fusion, has_new_words=lms.words is not None))
            lms = lms if Path(lm).is_dir() else lms.completed_from(directory)
        search = overridden(search, settings)
        phrases = read_hotwords(Path(hotwords)) if isinstance(hotwords, str | os.PathLike) else list(hotwords)
        if search.method == "greedy" and (phrases or not isinstance(lm, bool)):
            raise UserError("Greedy search takes no LM and no hotwords.", "Add --set method=beam.")
        recogniser = cls(model, search, lms, phrases)
        recogniser.written = WrittenModel.load(directory)
        recogniser.known_voices = KnownVoices.load(directory)
        if model.extractor.files:  # an export rounds in another way than the store's frames were
            recogniser.store = FrameStore.of_model(directory, recogniser.features)
        return recogniser

    @property
    def detector(self) -> Path | None:
        """The speech detector's network, if it is used."""
        return self.model.detector_file or installed_detector() if self.detects_speech else None

    def transcribe(
        self,
        audio: Audio,
        sample_rate: int | None = None,
        channel: int | None = None,
        speakers: int | Literal["auto"] | None = None,
        speaker_model: PathLike | None = None,
    ) -> Hypothesis:
        """Recognise a file or an array of any length. Raises `AudioError` for one that cannot be used.

        An array is (N,), (N, C) or (C, N), of floats in [-1, 1] or of PCM, at `sample_rate` or else the model's.
        With `speakers`, each word gets one.
        """
        diarisation = self.diarisation(speakers, speaker_model)
        (result,) = self.transcribe_all([self.open(audio, sample_rate, channel)], diarisation)
        if isinstance(result, AudioError):
            raise result
        return result

    def segments(self, audio: Audio, sample_rate: int | None = None, channel: int | None = None) -> Iterator[Segment]:
        """Yield the stretches of speech as they are recognised. Stop iterating, and the work stops.

        for segment in model.segments("story.wav"):
            print(segment.start, segment.end, segment.text)
        """
        return self.segments_of(self.open(audio, sample_rate, channel))

    def align_text(
        self,
        audio: Audio,
        text: str | os.PathLike[str],
        sample_rate: int | None = None,
        channel: int | None = None,
        tiers: Sequence[str] = (),
    ) -> TextAlignment:
        """Give times to a transcript of any length. `text` is the transcript itself, or a `Path` to it.

        `tiers` chooses among those of an ELAN or Praat file. A model's draft raises `UserError`.
        """
        to_align = TextToAlign.read(text, self.model.tokenizer, tiers)
        return to_align.aligned_with(self.transcribe(audio, sample_rate, channel))

    def diarisation(self, count: int | Literal["auto"] | None, model: PathLike | None = None) -> Diarisation | None:
        """Validate the diarisation options."""
        if count is None and model is None:
            return None
        if model is None and self.features.kind == "waveform" and not self.features.cut_layer:
            raise UserError("This model reads samples, which do not tell voices apart.", "Add --speaker-model.")
        return Diarisation(None if count == "auto" else count, SpeakerModel(Path(model)) if model else None)

    @property
    def streams(self) -> bool:
        return self.model.streams and self.features.is_by_frame

    def stream(self, sample_rate: int | None = None) -> Stream:
        """For audio that arrives in pieces, at `sample_rate` or else the model's."""
        rate = self.features.sample_rate if sample_rate is None else sample_rate
        return Stream(self.model, self.search, self.fusion, rate, self.detector)

    def open(self, audio: Audio, sample_rate: int | None = None, channel: int | None = None) -> Recording:
        """Make a `Recording` from the arguments of `transcribe`. Nothing is read yet."""
        rate = self.features.sample_rate
        if isinstance(audio, str | os.PathLike):
            source = with_channel(Path(audio).absolute(), channel)
            return Recording(str(audio), audio_blocks(Path(audio), rate, channel), rate, source=source)
        given_rate = rate if sample_rate is None else sample_rate
        return Recording("The array", array_blocks(as_array(audio), given_rate, rate, channel), rate)

    def transcribe_all(
        self, recordings: Iterable[Recording], diarisation: Diarisation | None = None
    ) -> Iterator[Hypothesis | AudioError]:
        """Yield each one's result, or why it has none. Short recordings share batches."""
        begun: dict[str, tuple[Recording, TranscriptBuilder]] = {}

        def numbered() -> Iterator[tuple[str, Recording]]:
            for number, recording in enumerate(recordings):
                begun[str(number)] = recording, self.transcript_builder(diarisation)
                yield str(number), recording

        def finish_first() -> Hypothesis | AudioError:
            recording, builder = begun.pop(next(iter(begun)))
            return recording.error or builder.finish(recording.seconds)

        for segment in self.recognise_batches(self._batcher(diarisation).batches(numbered())):
            while next(iter(begun)) != segment.key:
                yield finish_first()
            begun[segment.key][1].add(segment)
        while begun:
            yield finish_first()

    def transcript_builder(self, diarisation: Diarisation | None = None) -> TranscriptBuilder:
        return TranscriptBuilder(self.model.front_end, self.written, diarisation, self.known_voices)

    def segments_of(
        self, recording: Recording, diarisation: Diarisation | None = None, batch_seconds: float = _FILE_BATCH_SECONDS
    ) -> Iterator[Segment]:
        """Raises `AudioError` where the recording cannot be read on."""
        batcher = self._batcher(diarisation, batch_seconds)
        yield from self.recognise_batches(batcher.batches([(recording.name, recording)]))
        if recording.error:
            raise recording.error

    def _batcher(self, diarisation: Diarisation | None, batch_seconds: float = _FILE_BATCH_SECONDS) -> RecordingBatcher:
        def cut(recording: Recording) -> Iterator[Excerpt]:
            return recording.excerpts(self.model.utterance_seconds, self.detector)

        needs_speaker_frames = diarisation is not None and diarisation.model is None
        return RecordingBatcher(self.extractor, cut, batch_seconds, self.store, needs_speaker_frames)

    def recognise_data(self, source: FeatureSource, keys: Sequence[str]) -> Iterator[Segment]:
        """Yield a segment for each of these utterances that has features, in no set order."""
        return self.recognise_batches(data_batches(source, keys))

    def recognise_batches(self, batches: Iterable[Sequence[Utterance]]) -> Iterator[Segment]:
        for batch in batches:
            yield from self.decode(self.encode(batch), self.fusion)

    def recognise(self, utterances: Sequence[np.ndarray]) -> list[Sequence[Hypothesis]]:
        """One batch of frames, (T, D) each -> each one's hypotheses, best first."""
        return [segment.nbest for segment in self.recognise_batches([[Utterance("", frames) for frames in utterances]])]

    def encode(self, batch: Sequence[Utterance]) -> list[Segment]:
        """Run the trained encoder. The segments have no hypotheses yet."""
        outputs = self.model.encode([utterance.frames for utterance in batch], self.search)
        return [
            Segment(utterance, self.features.seconds(len(utterance.frames)), output)
            for utterance, output in zip(batch, outputs, strict=True)
        ]

    def decode(self, batch: Sequence[Segment], fusion: Fusion | None, nbest: int | None = None) -> list[Segment]:
        """Search the encoder's output, and keep at most `nbest` hypotheses. Tuning repeats this with other weights."""
        found = self.model.search([segment.encoded for segment in batch], self.search, fusion)
        return [
            replace(segment, nbest=[self._hypothesis(result, segment.seconds) for result in results[:nbest]])
            for segment, results in zip(batch, found, strict=True)
        ]

    def _hypothesis(self, result: SearchResult, seconds: float) -> Hypothesis:
        model = self.model
        return to_hypothesis(result, model.tokenizer, model.frame_ms, model.token_ms, seconds, self.search.calibration)


def _weights_for_named_lm(weights: FusionWeights, has_new_words: bool) -> FusionWeights:
    """Dev may have given the model's own LM little or no weight. One that the user names must still be heard."""
    if not weights.lm_weight:
        weights = FusionWeights(hotword_bonus=weights.hotword_bonus)
    return replace(weights, word_share=max(weights.word_share, _NAMED_WORD_SHARE)) if has_new_words else weights
