"""Recognition with a model directory.

Everything that recognises goes through one lazy pipeline, whose steps are methods of the `Recogniser`:

    recordings, or a data directory -> batches of `Utterance` -> `encode` -> `decode` -> `Segment`
"""

import logging
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Literal, TypeVar

import numpy as np

from asrtk.alignment.long_text import TextAlignment
from asrtk.audio.pauses import Excerpt
from asrtk.audio.read import Samples, array_blocks, as_array, audio_blocks, channel_count
from asrtk.audio.sources import with_channel
from asrtk.audio.speech import installed_detector
from asrtk.config import overridden
from asrtk.corpus.formats.documents import Document, open_document
from asrtk.errors import AudioError, UserError, cannot_stream
from asrtk.features.source import FeatureSource
from asrtk.features.store import FrameStore
from asrtk.inference.backend import Backend, open_backend
from asrtk.inference.batches import RecordingBatcher, data_batches
from asrtk.inference.diarisation import Diarisation
from asrtk.inference.evidence import WordEvidence, weighed
from asrtk.inference.hypothesis import Hypothesis, calibrated_words, to_hypothesis
from asrtk.inference.microphones import interleaved, without_leaks
from asrtk.inference.other_language import likeness_of
from asrtk.inference.recordings import Recording
from asrtk.inference.segment import Builder, Segment, Utterance
from asrtk.inference.speaker_model import SpeakerModel
from asrtk.inference.stream import Stream
from asrtk.inference.text_aligner import TextAligner
from asrtk.inference.transcript_builder import TranscriptBuilder, verbatim
from asrtk.lm.fusion import Fusion, FusionWeights
from asrtk.lm.hotwords import read_hotwords
from asrtk.lm.models import LanguageModels
from asrtk.models.phone_aligner import PhoneAligner
from asrtk.scoring.calibration import sigmoid
from asrtk.search.scorer import SearchConfig, SearchResult
from asrtk.speakers.names import KnownVoices
from asrtk.speakers.networks import SpeakerNetworks, network_files
from asrtk.text.timed import TimedLabel
from asrtk.written.model import WrittenModel

log = logging.getLogger(__name__)
_FILE_BATCH_SECONDS = 120
_NAMED_WORD_SHARE = 0.5

T = TypeVar("T")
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
        self.directory: Path | None = None
        self.evidence = WordEvidence(model.tokenizer, lms or LanguageModels())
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
        recogniser.directory = directory
        recogniser.written = WrittenModel.load(directory)
        recogniser.known_voices = KnownVoices.load(directory)
        if model.extractor.files:  # an export rounds in another way than the store's frames were
            recogniser.store = FrameStore.of_model(directory, recogniser.features)
        return recogniser

    @property
    def detector(self) -> Path | None:
        """The speech detector's network, if it is used."""
        return self.model.detector_file or installed_detector() if self.detects_speech else None

    @cached_property
    def speaker_networks(self) -> SpeakerNetworks | None:
        directory = self.directory
        return SpeakerNetworks(directory) if directory and all(map(Path.is_file, network_files(directory))) else None

    @cached_property
    def phone_aligner(self) -> PhoneAligner | None:
        return PhoneAligner.load(self.directory) if self.directory else None

    def transcribe(
        self,
        audio: Audio,
        sample_rate: int | None = None,
        channel: int | None = None,
        speakers: int | Literal["auto", "channels"] | None = None,
        speaker_model: PathLike | None = None,
    ) -> Hypothesis:
        """Recognise a file or an array of any length. Raises `AudioError` for one that cannot be used.

        An array is (N,), (N, C) or (C, N), of floats in [-1, 1] or of PCM, at `sample_rate` or else the model's.
        With `speakers`, each word gets one. "channels" takes each channel for one speaker's microphone.
        """
        if speakers == "channels":
            return self._transcribe_channels(audio, sample_rate)
        diarisation = self.diarisation(speakers, speaker_model)
        (result,) = self.transcribe_all([self.open(audio, sample_rate, channel)], diarisation)
        if isinstance(result, AudioError):
            raise result
        return result

    def _transcribe_channels(self, audio: Audio, sample_rate: int | None) -> Hypothesis:
        is_file = isinstance(audio, str | os.PathLike)
        count = channel_count(Path(audio) if isinstance(audio, str | os.PathLike) else as_array(audio))
        name = str(audio) if is_file else "The array"
        channels = without_leaks(name, lambda n: self._blocks(audio, sample_rate, n), count, self.features.sample_rate)
        results = [*self.transcribe_all(channels)]
        if all(isinstance(result, AudioError) for result in results):
            raise AudioError(f"No channel of {name} has speech of its own.", "Give the number of speakers instead.")
        silent = [Hypothesis("", [], [], 0.0, channel.seconds) for channel in channels]
        return interleaved(
            [one if isinstance(one, Hypothesis) else nothing for one, nothing in zip(results, silent, strict=True)]
        )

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
        phones: bool = False,
    ) -> TextAlignment:
        """Give times to a transcript of any length. `text` is the transcript itself, or a `Path` to it.

        `tiers` chooses among those of an ELAN or Praat file. A model's draft raises `UserError`.
        With `phones`, each word has its `phones`, and the segments of a timed file keep their times.
        """
        document = Document(Path(), typed=text) if isinstance(text, str) else open_document(Path(text))
        return self.text_aligner(audio, sample_rate, channel).align(document, tiers, phones)

    def text_aligner(self, audio: Audio, sample_rate: int | None = None, channel: int | None = None) -> TextAligner:
        is_pipe = isinstance(audio, str | os.PathLike) and os.path.exists(audio) and not os.path.isfile(audio)
        if is_pipe:  # which cannot be read twice
            audio = self.open(audio, sample_rate, channel).samples()
            sample_rate = channel = None
        return TextAligner(
            self.model.tokenizer,
            self.phone_aligner,
            lambda: self.open(audio, sample_rate, channel),
            lambda recording: verbatim(self.segments_of(recording), recording),
            self.fill,
        )

    def diarisation(self, count: int | Literal["auto"] | None, model: PathLike | None = None) -> Diarisation | None:
        """Validate the diarisation options."""
        if count is None and model is None:
            return None
        known = self.known_voices
        networks = None if model or (known and not known.by_name()) else self.speaker_networks
        if not (model or networks) and self.features.kind == "waveform" and not self.features.cut_layer:
            raise UserError("This model reads samples, which do not tell voices apart.", "Add --speaker-model.")
        return Diarisation(
            None if count == "auto" else count, networks, SpeakerModel(Path(model)) if model else None, known
        )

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
        blocks = self._blocks(audio, sample_rate, channel)
        if isinstance(audio, str | os.PathLike):
            return Recording(str(audio), blocks, rate, source=with_channel(Path(audio).absolute(), channel))
        return Recording("The array", blocks, rate)

    def _blocks(self, audio: Audio, sample_rate: int | None, channel: int | None) -> Iterator[np.ndarray]:
        rate = self.features.sample_rate
        if isinstance(audio, str | os.PathLike):
            return audio_blocks(Path(audio), rate, channel)
        return array_blocks(as_array(audio), rate if sample_rate is None else sample_rate, rate, channel)

    def transcribe_all(
        self, recordings: Iterable[Recording], diarisation: Diarisation | None = None
    ) -> Iterator[Hypothesis | AudioError]:
        """Yield each one's result, or why it has none. Short recordings share batches."""
        return self.build_all(recordings, lambda one: self.transcript_builder(one, diarisation), diarisation)

    def build_all(
        self,
        recordings: Iterable[Recording],
        builder_for: Callable[[Recording], Builder[T]],
        diarisation: Diarisation | None = None,
    ) -> Iterator[T | AudioError]:
        """Yield what each one's builder makes of its segments, or why it has none."""
        begun: dict[str, tuple[Recording, Builder[T]]] = {}

        def numbered() -> Iterator[tuple[str, Recording]]:
            for number, recording in enumerate(recordings):
                begun[str(number)] = recording, builder_for(recording)
                yield str(number), recording

        def finish_first() -> T | AudioError:
            recording, builder = begun.pop(next(iter(begun)))
            return recording.error or builder.finish(recording.seconds)

        for segment in self.recognise_batches(self._batcher(diarisation).batches(numbered())):
            while next(iter(begun)) != segment.key:
                yield finish_first()
            begun[segment.key][1].add(segment)
        while begun:
            yield finish_first()

    def transcript_builder(self, recording: Recording, diarisation: Diarisation | None = None) -> TranscriptBuilder:
        """Call it before the recording is read."""
        diariser = diarisation.start(self.features) if diarisation else None
        if diariser:
            recording.listeners.append(diariser.hear)
        return TranscriptBuilder(self.model.front_end, self.written, diariser, self.search)

    def fill(self, recording: Recording, segments: Sequence[TimedLabel]) -> list[list[TimedLabel]]:
        """Return the words in each of a person's segments, which must be in order. Unusable audio has none."""
        builder = self.transcript_builder(recording)
        stretches = recording.stretches([(segment.start, segment.end) for segment in segments])
        counts = [0] * len(segments)
        errors = []

        def numbered() -> Iterator[tuple[str, Recording]]:
            for number, stretch in enumerate(stretches):
                yield str(number), stretch
                errors.extend([stretch.error] if stretch.error else [])

        for segment in self.recognise_batches(self._batcher(None).batches(numbered())):
            builder.add(segment)
            counts[int(segment.key)] += 1
        if errors:
            log.warning("%d segments have no usable audio, and stay blank. %s", len(errors), errors[0].cause)
        return builder.fill(segments, counts)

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

        needs_speaker_frames = diarisation is not None and diarisation.needs_speaker_frames
        works_ahead = self.model.threads > 1 and self.features.encoder is not None
        return RecordingBatcher(self.extractor, cut, batch_seconds, self.store, needs_speaker_frames, works_ahead)

    def recognise_data(self, source: FeatureSource, keys: Sequence[str]) -> Iterator[Segment]:
        """Yield a segment for each of these utterances that has features, in no set order."""
        return self.recognise_batches(data_batches(source, keys))

    def recognise_batches(self, batches: Iterable[Sequence[Utterance]]) -> Iterator[Segment]:
        for batch in batches:
            yield from map(self.rated, self.decode(self.encode(batch), self.fusion))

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
        """Search the encoder's output, for at most `nbest` hypotheses with raw confidences. Tuning repeats this."""
        found = self.model.search([segment.encoded for segment in batch], self.search, fusion)
        return [
            replace(segment, nbest=[self._hypothesis(result, segment.seconds) for result in results[:nbest]])
            for segment, results in zip(batch, found, strict=True)
        ]

    def rated(self, segment: Segment) -> Segment:
        """Give a searched segment's words their calibrated confidences, and their likeness to the language."""
        search = self.search
        evidence = {}
        if search.confidence or search.other_language_below:
            evidence = self.evidence.of(segment.nbest, segment.encoded.ctc_log_probs)
        best, *others = (calibrated_words(one, search) for one in segment.nbest)
        if search.calibration and search.confidence and evidence.keys() >= search.confidence.keys():
            chances = sigmoid(weighed(evidence, search.confidence)).tolist()
            best = replace(best, words=[replace(w, confidence=c) for w, c in zip(best.words, chances, strict=True)])
        likeness = likeness_of(evidence)
        return replace(
            segment, nbest=[best, *others], likeness=None if likeness is None else likeness - search.usual_likeness
        )

    def _hypothesis(self, result: SearchResult, seconds: float) -> Hypothesis:
        model = self.model
        return to_hypothesis(result, model.tokenizer, model.frame_ms, model.token_ms, seconds)


def _weights_for_named_lm(weights: FusionWeights, has_new_words: bool) -> FusionWeights:
    """Dev may have given the model's own LM little or no weight. One that the user names must still be heard."""
    if not weights.lm_weight:
        weights = FusionWeights(hotword_bonus=weights.hotword_bonus)
    return replace(weights, word_share=max(weights.word_share, _NAMED_WORD_SHARE)) if has_new_words else weights
