"""Recognition with a model directory."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
import torch
from torch import Tensor

from asrtk.alignment.long_text import TextAlignment, align_lines
from asrtk.alignment.typed import typed_lines
from asrtk.audio.pauses import Excerpt
from asrtk.audio.read import array_blocks, audio_blocks
from asrtk.config import overridden
from asrtk.corpus.annotated import transcript_of
from asrtk.corpus.documents import MAX_TYPED_BYTES
from asrtk.data.batches import bucket
from asrtk.errors import AudioError, UserError, require
from asrtk.features.extractor import extractor_of
from asrtk.inference.assembly import Assembly, Heard, Speakers
from asrtk.inference.hypothesis import Hypothesis, to_hypothesis
from asrtk.inference.recordings import Recording
from asrtk.inference.speaker_model import SpeakerModel
from asrtk.lm.fusion import Fusion, FusionWeights
from asrtk.lm.hotwords import read_hotwords
from asrtk.lm.models import LanguageModels
from asrtk.models.directory import Model, find_model_dir, load_search_config
from asrtk.models.recognition import RecognitionNetwork, cannot_stream
from asrtk.nn.encoder import MAX_CHUNK
from asrtk.nn.matmul import fastest_path, using
from asrtk.nn.padding import pad
from asrtk.search.scorer import SearchConfig
from asrtk.speakers.names import KnownVoices
from asrtk.written.model import WrittenModel

if TYPE_CHECKING:
    from asrtk.inference.stream import Stream

BATCH_SECONDS = 300  # search gains from a large batch
_FILE_BATCH_SECONDS = 120
_ENCODER_SECONDS = 60  # an encoder only needs more memory for one
_NAMED_WORD_SHARE = 0.5

PathLike = str | os.PathLike[str]
Audio = PathLike | np.ndarray | Tensor


class Recogniser:
    def __init__(
        self, model: Model, search: SearchConfig, lms: LanguageModels | None = None, hotwords: Sequence[str] = ()
    ) -> None:
        if not isinstance(model.network, RecognitionNetwork):
            raise UserError("This model is no recogniser.", "Name one such as exp/rnnt/model.")
        self.model, self.network, self.search = model, model.network, search
        self.features = model.front_end.config.features
        self.extractor = extractor_of(
            self.features,
            model.front_end.weights,
            str(self.network.token_ms.device),
            model.front_end.config.running_level,
        )
        is_suited = search.speech_detector == "auto" and model.settings.suits_speech_detector
        self.detects_speech = is_suited or search.speech_detector == "silero"
        if search.chunk_ms:
            self.network.encoder.chunk = _chunk_frames(search.chunk_ms, model.frame_ms, self.network)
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
    ) -> "Recogniser":
        """See `asrtk.load`."""
        directory = find_model_dir(Path(model_dir))
        model, search = Model.load(directory, device), load_search_config(directory)
        lms = LanguageModels.load(directory) if lm is True else LanguageModels()
        if lm and lm is not True:
            lms = LanguageModels.named(Path(lm), model.tokenizer)
            search = replace(search, fusion=_heeding(search.fusion, has_new_words=lms.words is not None))
            lms = lms if Path(lm).is_dir() else lms.completed_from(directory)
        search = overridden(search, settings)
        phrases = read_hotwords(Path(hotwords)) if isinstance(hotwords, str | os.PathLike) else list(hotwords)
        if search.method == "greedy" and (phrases or not isinstance(lm, bool)):
            raise UserError("Greedy search takes no LM and no hotwords.", "Add --set method=beam.")
        recogniser = cls(model, search, lms, phrases)
        recogniser.written, recogniser.known_voices = WrittenModel.load(directory), KnownVoices.load(directory)
        return recogniser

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
        self, audio: Audio, text: str | os.PathLike[str], sample_rate: int | None = None, channel: int | None = None
    ) -> TextAlignment:
        """Give times to a transcript of any length. `text` is the transcript itself, or a `Path` to it."""
        typed = text if isinstance(text, str) else transcript_of(Path(text))
        require(len(typed) <= MAX_TYPED_BYTES, f"The transcript is over the limit of {MAX_TYPED_BYTES:,} characters.")
        tokenizer, lines = self.model.tokenizer, typed_lines(typed)
        if tokenizer.alphabet.isdisjoint("".join(tokenizer.normalizer.words(typed))):
            name = "The transcript" if isinstance(text, str) else text
            raise UserError(f"{name} has no letter that the model knows.", "Check the file, and its --encoding.")
        heard = self.transcribe(audio, sample_rate, channel)
        return align_lines(lines, heard.words, heard.seconds, tokenizer)

    def speakers(self, count: int | Literal["auto"] | None, model: PathLike | None = None) -> Speakers | None:
        """For `transcribe_all`."""
        if count is None and model is None:
            return None
        if model is None and self.features.kind == "waveform" and not self.features.encoder:
            raise UserError("This model reads samples, which do not tell voices apart.", "Add --speaker-model.")
        return Speakers(None if count == "auto" else count, SpeakerModel(Path(model)) if model else None)

    def stream(self, sample_rate: int | None = None) -> "Stream":
        """For audio that arrives in pieces, at `sample_rate` or else the model's."""
        from asrtk.inference.stream import Stream  # decoding from archives needs no torchaudio

        rate = self.features.sample_rate if sample_rate is None else sample_rate
        return Stream(self.model, self.search, self.fusion, rate, self.detects_speech)

    def open(self, audio: Audio, sample_rate: int | None = None, channel: int | None = None) -> Recording:
        """For `transcribe_all`, with the arguments of `transcribe`. Nothing is read yet."""
        rate = self.features.sample_rate
        if isinstance(audio, str | os.PathLike):
            return Recording(str(audio), audio_blocks(Path(audio), rate, channel), rate)
        samples = audio.numpy(force=True) if isinstance(audio, Tensor) else np.asarray(audio)
        return Recording(
            "The array", array_blocks(samples, rate if sample_rate is None else sample_rate, rate, channel), rate
        )

    def transcribe_all(
        self, recordings: Iterable[Recording], speakers: Speakers | None = None
    ) -> Iterator[Hypothesis | AudioError]:
        """Each one's result, or why it has none. Excerpts share batches, and only one batch is held at a time."""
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
                for excerpt in recording.excerpts(self.model.settings.utterance_seconds, self.detects_speech):
                    batch.append((whole, excerpt, self.extractor.analyse(excerpt.samples, recording.name)))
                    if (held := held + len(excerpt.samples)) >= _FILE_BATCH_SECONDS * self.features.sample_rate:
                        yield from finish_batch()
                        held = 0
                waiting.append((whole, recording.seconds))
            except AudioError as error:
                waiting.append(error)
        yield from finish_batch()

    def features_of(self, samples: np.ndarray, name: str = "The audio") -> np.ndarray:
        """An utterance's samples (N,) at the model's rate -> the raw features (T, D) that `recognise` takes."""
        return self.extractor.frames([self.extractor.analyse(samples, name)])[0]

    @torch.inference_mode()
    def recognise(self, utterances: Sequence[np.ndarray]) -> list[list[Hypothesis]]:
        """A batch of raw features, (T, D) each -> each one's hypotheses, best first."""
        found = self.network.search(*self.encode(utterances), self.search, self.fusion)
        frame_ms, token_ms = self.model.frame_ms, self.network.token_ms.tolist()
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

    @torch.inference_mode()
    def encode(self, utterances: Sequence[np.ndarray]) -> tuple[Tensor, Tensor]:
        """Raw features, (T, D) each -> what the network's search reads, (B, T', J) and (B,).

        It stays in float32, as bfloat16's rounding would let an utterance's text depend on its batch.
        """
        device = self.network.token_ms.device
        outputs: dict[int, Tensor] = {}
        for rows in bucket(
            {row: self.features.seconds(len(raw)) for row, raw in enumerate(utterances)}, _ENCODER_SECONDS
        ):
            feats, lengths = pad([self.model.front_end(utterances[row]) for row in rows])
            with using(fastest_path(device, float32_only=True), device):
                encoded, lengths = self.network.encode(feats.to(device), lengths.to(device))
            outputs |= {row: one[:length] for row, one, length in zip(rows, encoded, lengths.tolist(), strict=True)}
        ordered = [outputs[row] for row in range(len(utterances))]
        padded = torch.nn.utils.rnn.pad_sequence(ordered, batch_first=True)
        return padded, torch.tensor([len(output) for output in ordered], device=device)


def _chunk_frames(chunk_ms: float, frame_ms: int, network: RecognitionNetwork) -> int:
    if not network.encoder.chunk:
        raise cannot_stream()
    if not 1 <= (frames := round(chunk_ms / frame_ms)) <= MAX_CHUNK:
        raise UserError(f"chunk_ms must be from {frame_ms} to {MAX_CHUNK * frame_ms} for this model.")
    return frames


def _heeding(weights: FusionWeights, has_new_words: bool) -> FusionWeights:
    """Dev may have given the model's own LM little or no weight. One that the user names must still be heard."""
    if not weights.lm_weight:
        weights = FusionWeights(hotword_bonus=weights.hotword_bonus)
    return replace(weights, word_share=max(weights.word_share, _NAMED_WORD_SHARE)) if has_new_words else weights
