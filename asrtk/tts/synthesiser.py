"""Speech features from text, with any of our own TTS models."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch

from asrtk.alignment.spans import TICK_MS, Alignment, label_between, ticks
from asrtk.errors import UserError, require, suggest
from asrtk.features.config import HOP_MS
from asrtk.models.directory import Model, find_model_dir
from asrtk.models.duration_tts import DURATIONS, DurationTts
from asrtk.models.transformer_tts import TransformerTts
from asrtk.models.unit_selection import UnitStore
from asrtk.nn.dropout import fixed_randomness
from asrtk.nn.padding import pad
from asrtk.text.normalize import WORD_START, symbols
from asrtk.text.tokens import BLANK
from asrtk.tts.joining import Joiner

MAX_CHARACTERS = 5000
_SHORTEST_LETTER_MS = 20


@dataclass(frozen=True)
class Sampling:
    """How much the duration TTS leaves to chance. 1 is as the training speech varies, and 0 gives the likeliest."""

    durations: float = 1.0
    latents: float = 1.0
    texture: float = 1.0  # noise in each bin, in place of the detail that a mean spectrum lacks

    def __post_init__(self) -> None:
        require(all(0 <= value <= 3 for value in vars(self).values()), "each amount must be from 0 to 3.")


class Line(NamedTuple):
    words: Sequence[str]  # normalised
    speaker: str
    rng: np.random.Generator
    stretch: float = 0.0  # unless 0, the duration TTS gives each letter its mean duration times this
    copy_of: str = ""  # the training utterance that has these words, of which unit selection takes no piece


class Speech(NamedTuple):
    feats: np.ndarray  # (T, D), as stage 1 computes them
    durations: np.ndarray  # (N,) for `alignment_of`
    attention: np.ndarray | None = None  # (N, S), if the TTS has any
    step_ms: int = HOP_MS  # of its columns
    has_stopped: bool = True  # false if it was cut off


class Synthesiser:
    def __init__(self, model: Model) -> None:
        if not isinstance(model.network, DurationTts | TransformerTts | UnitStore):
            raise UserError("This model is no TTS.", "Name one such as exp/tts, which stage 3 trains.")
        self.model = model
        self.network = model.network
        self.speakers = model.settings.speakers
        self.normalizer = model.tokenizer.normalizer
        self.features = model.front_end.features
        self._known = set(model.tokenizer.tokens[BLANK + 1 :])
        if isinstance(self.network, UnitStore):
            self._joiner = Joiner(self.network)
            self._known &= {token for row, token in enumerate(model.tokenizer.tokens) if self._joiner.has(row)}

    @classmethod
    def load(cls, model_dir: Path) -> "Synthesiser":
        return cls(Model.load(find_tts_dir(model_dir)))

    def any_speaker(self, rng: np.random.Generator) -> str:
        """Drawn by how much speech each one has. Version 0.1 did not store that."""
        seconds = np.array(self.model.settings.speaker_seconds or [1.0] * len(self.speakers))
        return self.speakers[rng.choice(len(seconds), p=seconds / seconds.sum())]

    def can_copy(self, key: str, words: Sequence[str]) -> bool:
        """Unit selection cannot, if one of the letters is in no other utterance."""
        if self.why_unspeakable(words):
            return False
        is_joined = isinstance(self.network, UnitStore)
        return not is_joined or all(self._joiner.has(unit, key) for unit in set(self._units(words)))

    def why_unspeakable(self, words: Sequence[str]) -> str | None:
        if not words:
            return "It has no words."
        if sum(map(len, words)) > MAX_CHARACTERS:
            return f"It is over the limit of {MAX_CHARACTERS:,} characters."
        if unseen := {symbol for word in words for symbol in symbols(word)} - self._known:
            return f"It has characters that the TTS never saw: {' '.join(sorted(unseen))}"
        return None

    def require_speakable(self, words: Sequence[str]) -> None:
        if reason := self.why_unspeakable(words):
            raise UserError(f"The text cannot be spoken. {reason}", "Rewrite it in the letters of the training text.")

    def speak(self, words: Sequence[str], speaker: str, sampling: Sampling, rng: np.random.Generator) -> Speech:
        return self.speak_all([Line(words, speaker, rng)], sampling)[0]

    @torch.inference_mode()
    def speak_all(self, lines: Sequence[Line], sampling: Sampling) -> list[Speech]:
        """The Transformer TTS takes them as one batch, which is far quicker for lines of about one length."""
        for line in lines:
            self.require_speakable(line.words)
            if line.speaker not in self.speakers:
                raise UserError(f"The TTS has no speaker '{line.speaker}'.", suggest(line.speaker, self.speakers))
        if isinstance(self.network, TransformerTts):
            made = self._step_by_step(self.network, lines)
        elif isinstance(self.network, UnitStore):
            made = [self._by_joining(line) for line in lines]
        else:
            made = [self._by_durations(self.network, line, sampling) for line in lines]
        return [speech._replace(feats=self.model.front_end.cmvn.undo(speech.feats)) for speech in made]

    def _inputs(self, lines: Sequence[Line]) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        """Tokens (B, N), their numbers (B,), and speakers (B,)."""
        tokens, lengths = pad([np.array([BLANK, *self.model.tokenizer.encode(line.words), BLANK]) for line in lines])
        return tokens, lengths, torch.tensor([self.speakers.index(line.speaker) for line in lines])

    def _units(self, words: Sequence[str]) -> list[int]:
        """A corpus of single words has no space, and then the silence at their edges serves as one."""
        tokens = [BLANK, *self.model.tokenizer.encode(words), BLANK]
        return [token if self._joiner.has(token) else BLANK for token in tokens]

    def _by_joining(self, line: Line) -> Speech:
        speaker = self.speakers.index(line.speaker)
        return Speech(*self._joiner.speak(self._units(line.words), speaker, line.rng, line.copy_of))

    def _by_durations(self, network: DurationTts, line: Line, sampling: Sampling) -> Speech:
        inputs = self._inputs([line])
        rng = line.rng
        encoded = network.encode(*inputs)
        ids = inputs[0][0].tolist()
        logits = network.duration_logits(encoded)[0]
        classes = np.array(DURATIONS)
        durations = classes[(logits.numpy() + sampling.durations * rng.gumbel(size=logits.shape)).argmax(axis=1)]
        is_letter = np.array([token != BLANK and self.model.tokenizer.tokens[token] != WORD_START for token in ids])
        if line.stretch:
            means = logits.softmax(dim=1).numpy() @ classes
            durations = np.where(is_letter, (line.stretch * means).round().astype(int), durations)
        durations = np.maximum(durations, max(1, _SHORTEST_LETTER_MS // self.features.frame_ms) * is_letter)
        latents = sampling.latents * rng.standard_normal((1, len(ids), network.config.latent_dim), np.float32)
        outputs = network.decode(encoded, torch.from_numpy(latents), torch.from_numpy(durations)[None])
        feats, spread = (output[0].numpy() for output in outputs)
        return Speech(feats + sampling.texture * spread * rng.standard_normal(feats.shape, np.float32), durations)

    def _step_by_step(self, network: TransformerTts, lines: Sequence[Line]) -> list[Speech]:
        """A character lasts as long as the attention that it got."""
        inputs = self._inputs(lines)
        stride = network.config.frames_per_step
        made = []
        with fixed_randomness(inputs[0].device, int(lines[0].rng.integers(2**63))):
            spoken, counts, stopped = network.generate(*inputs)
        for row, (length, steps) in enumerate(zip(inputs[1].tolist(), counts.tolist(), strict=True)):
            attention = spoken.attention[row, -1, :steps, :length].T.numpy()
            durations = np.diff((stride * attention.sum(axis=1).cumsum()).round().astype(int), prepend=0)
            feats = spoken.feats[row, : steps * stride].numpy()
            made.append(Speech(feats, durations, attention, stride * self.features.frame_ms, bool(stopped[row])))
        return made


def find_tts_dir(path: Path) -> Path:
    """The TTS's model directory. It lies in exp/tts/voice, as exp/tts may hold a recogniser too."""
    stage_dir = path.parent if path.name == "model" else path
    return find_model_dir(stage_dir / "voice" if (stage_dir / "voice").is_dir() else path)


def alignment_of(words: Sequence[str], durations: Sequence[int], frame_ms: int) -> Alignment:
    """The exact alignment of synthetic speech: each word has a pause before it, then a duration for each letter."""
    lengths = iter(durations)
    alignment = Alignment([], [])

    def add_unit(label: str) -> int:
        start = ticks(alignment.units[-1].end) if alignment.units else 0
        if length := int(next(lengths)) * frame_ms // TICK_MS:
            alignment.units.append(label_between(start, start + length, label))
        return start + length

    for word in words:
        start = add_unit("<sil>")
        alignment.words.append(label_between(start, max(add_unit(letter) for letter in symbols(word)), word))
    add_unit("<sil>")
    return alignment
