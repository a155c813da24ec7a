"""Recognition with a model directory."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from asrtk.alignment.long_text import TextAlignment
from asrtk.audio.pauses import Excerpt
from asrtk.audio.read import Samples, array_blocks, as_array, audio_blocks
from asrtk.audio.speech import installed_detector
from asrtk.config import overridden
from asrtk.errors import AudioError, UserError, cannot_stream
from asrtk.inference.assembly import Assembly, Heard, Speakers
from asrtk.inference.backend import Backend, open_backend
from asrtk.inference.hypothesis import Hypothesis, to_hypothesis
from asrtk.inference.recordings import Recording
from asrtk.inference.speaker_model import SpeakerModel
from asrtk.inference.stream import Stream
from asrtk.inference.text_to_align import TextToAlign
from asrtk.lm.fusion import Fusion, FusionWeights
from asrtk.lm.hotwords import read_hotwords
from asrtk.lm.models import LanguageModels
from asrtk.search.scorer import SearchConfig
from asrtk.speakers.names import KnownVoices
from asrtk.written.model import WrittenModel

BATCH_SECONDS = 300  # search gains from a large batch
_FILE_BATCH_SECONDS = 120
_NAMED_WORD_SHARE = 0.5

PathLike = str | os.PathLike[str]
Audio = PathLike | Samples


class Recogniser:
    def __init__(
        self, model: Backend, search: SearchConfig, lms: LanguageModels | None = None, hotwords: Sequence[str] = ()
    ) -> None:
        self.model, self.search, self.extractor = model, search, model.extractor
        self.features = model.front_end.config.features
        is_suited = search.speech_detector == "auto" and model.suits_speech_detector
        self.detects_speech = is_suited or search.speech_detector == "silero"
        if search.chunk_ms and not model.chunk:
            raise cannot_stream()
        if search.chunk_ms:
            model.use_chunk(round(search.chunk_ms / model.frame_ms))
        self.written: WrittenModel | None = None
        self.known_voices: KnownVoices | None = None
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
        recogniser.written, recogniser.known_voices = WrittenModel.load(directory), KnownVoices.load(directory)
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
        wanted = self.speakers(speakers, speaker_model)
        (result,) = self.transcribe_all([self.open(audio, sample_rate, channel)], wanted)
        if isinstance(result, AudioError):
            raise result
        return result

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

    def speakers(self, count: int | Literal["auto"] | None, model: PathLike | None = None) -> Speakers | None:
        """For `transcribe_all`."""
        if count is None and model is None:
            return None
        if model is None and self.features.kind == "waveform" and not self.features.encoder:
            raise UserError("This model reads samples, which do not tell voices apart.", "Add --speaker-model.")
        return Speakers(None if count == "auto" else count, SpeakerModel(Path(model)) if model else None)

    @property
    def streams(self) -> bool:
        return self.model.streams and self.features.is_by_frame

    def stream(self, sample_rate: int | None = None) -> Stream:
        """For audio that arrives in pieces, at `sample_rate` or else the model's."""
        rate = self.features.sample_rate if sample_rate is None else sample_rate
        return Stream(self.model, self.search, self.fusion, rate, self.detector)

    def open(self, audio: Audio, sample_rate: int | None = None, channel: int | None = None) -> Recording:
        """For `transcribe_all`, with the arguments of `transcribe`. Nothing is read yet."""
        rate = self.features.sample_rate
        if isinstance(audio, str | os.PathLike):
            return Recording(str(audio), audio_blocks(Path(audio), rate, channel), rate)
        return Recording(
            "The array",
            array_blocks(as_array(audio), rate if sample_rate is None else sample_rate, rate, channel),
            rate,
        )

    def transcribe_all(
        self,
        recordings: Iterable[Recording],
        speakers: Speakers | None = None,
        batch_seconds: float = _FILE_BATCH_SECONDS,
        after_batch: Callable[[float], None] | None = None,
    ) -> Iterator[Hypothesis | AudioError]:
        """Each one's result, or why it has none. Excerpts share batches, and only one batch is held at a time.

        `after_batch` is told how many seconds of the present recording are done.
        """
        batch: list[tuple[Assembly, Excerpt, np.ndarray]] = []
        waiting: list[tuple[Assembly, float] | AudioError] = []  # read to the end, but some of it is in the batch

        def finish_batch() -> Iterator[Hypothesis | AudioError]:
            analysed = [feats for _, _, feats in batch]
            if speakers and not speakers.model:
                pairs = self.extractor.frames_with_voices(analysed)
            else:
                pairs = [(frames, frames) for frames in self.extractor.frames(analysed)]
            found = self.recognise([frames for frames, _ in pairs]) if batch else []
            for (owner, excerpt, _), pair, hypotheses in zip(batch, pairs, found, strict=True):
                owner.add(Heard(*excerpt, *pair, hypotheses[0]))
            yield from (one if isinstance(one, AudioError) else one[0].finish(one[1]) for one in waiting)
            batch.clear()
            waiting.clear()

        held = 0
        for recording in recordings:
            whole = Assembly(self.model.front_end, self.written, speakers, self.known_voices)
            try:
                for excerpt in recording.excerpts(self.model.utterance_seconds, self.detector):
                    batch.append((whole, excerpt, self.extractor.analyse(excerpt.samples, recording.name)))
                    if (held := held + len(excerpt.samples)) >= batch_seconds * self.features.sample_rate:
                        yield from finish_batch()
                        held = 0
                        if after_batch:
                            after_batch(excerpt.start + len(excerpt.samples) / self.features.sample_rate)
                waiting.append((whole, recording.seconds))
            except AudioError as error:
                waiting.append(error)
        yield from finish_batch()

    def features_of(self, samples: np.ndarray, name: str = "The audio") -> np.ndarray:
        """An utterance's samples (N,) at the model's rate -> the raw features (T, D) that `recognise` takes."""
        return self.extractor.frames([self.extractor.analyse(samples, name)])[0]

    def recognise(self, utterances: Sequence[np.ndarray]) -> list[list[Hypothesis]]:
        """A batch of raw features, (T, D) each -> each one's hypotheses, best first."""
        found = self.model.search(utterances, self.search, self.fusion)
        frame_ms, token_ms = self.model.frame_ms, self.model.token_ms
        return [
            [
                to_hypothesis(
                    r,
                    self.model.tokenizer,
                    frame_ms,
                    token_ms,
                    self.features.seconds(len(raw)),
                    self.search.calibration,
                )
                for r in results
            ]
            for raw, results in zip(utterances, found, strict=True)
        ]


def _weights_for_named_lm(weights: FusionWeights, has_new_words: bool) -> FusionWeights:
    """Dev may have given the model's own LM little or no weight. One that the user names must still be heard."""
    if not weights.lm_weight:
        weights = FusionWeights(hotword_bonus=weights.hotword_bonus)
    return replace(weights, word_share=max(weights.word_share, _NAMED_WORD_SHARE)) if has_new_words else weights
