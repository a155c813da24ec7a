"""Synthetic speech that is made as batches are built, with a new speaker and prosody each time."""

from collections.abc import Sequence

import numpy as np

from asrtk.alignment.spans import TICK_MS, token_spans
from asrtk.data.dump import Dump, Example
from asrtk.errors import UserError
from asrtk.features.augment import AugmentConfig
from asrtk.seeds import seeded_rng
from asrtk.tts.synthesiser import Line, Sampling, Synthesiser, alignment_of

_PACE_SAMPLES, _USUAL_PACE = 30, 12.0  # characters a second


class FreshSpeech:
    """It gives examples like a dump's, and serves as `Twins`."""

    def __init__(self, synthesiser: Synthesiser, sampling: Sampling, like: Dump) -> None:
        if synthesiser.features != like.front_end.features:
            raise UserError(f"The TTS makes other features than {like.path} holds.", "Run stages 3 and 4 again.")
        self.synthesiser = synthesiser
        self._sampling = sampling
        self._dump = like

    def say(self, words: Sequence[str], augment: AugmentConfig, rng: np.random.Generator, copy_of: str = "") -> Example:
        tts = self.synthesiser
        pieces = self._dump.tokenizer.split(words)
        key = f"tts-{copy_of or 'text'}"
        speaker = tts.any_speaker(rng)
        feats, durations, *_ = tts.speak_all([Line(words, speaker, rng, copy_of=copy_of)], self._sampling)[0]
        spans_ms = token_spans(alignment_of(words, durations.tolist(), tts.features.frame_ms), pieces) * float(TICK_MS)
        tokens = np.array([piece.token for piece in pieces], dtype=np.int64)
        made = Example(key, speaker, self._dump.front_end(feats), tokens, spans_ms, is_synthetic=True)
        return self._dump.altered(made, len(feats), augment, rng)

    def can_say(self, key: str, tokens: np.ndarray) -> bool:
        words = self._words(tokens)
        return self.synthesiser.can_copy(key, words) and self._dump.tokenizer.encode(words) == tokens.tolist()

    def twin(self, real: Example, augment: AugmentConfig, rng: np.random.Generator) -> Example:
        return self.say(self._words(real.tokens), augment, rng, real.key)

    def _words(self, tokens: np.ndarray) -> list[str]:
        return self._dump.tokenizer.decode(tokens.tolist()).split()


class UnspokenText:
    def __init__(self, speech: FreshSpeech, sentences: Sequence[str], usual_seconds: float) -> None:
        """The sentences are normalised, and speakable. The TTS's pace is measured on speech of `usual_seconds`."""
        self.speech = speech
        self.sentences = sentences
        tts = speech.synthesiser
        rng = seeded_rng("pace")
        texts = [self._words(usual_seconds * _USUAL_PACE, rng) for _ in range(_PACE_SAMPLES)]
        frames = sum(len(tts.speak(words, tts.any_speaker(rng), Sampling(), rng).feats) for words in texts)
        self._pace = sum(len(" ".join(words)) for words in texts) / tts.features.seconds(frames)

    def example(self, seconds: float, augment: AugmentConfig, rng: np.random.Generator) -> Example:
        """Random sentences, joined and cut to last about that long, so that they fit any batch without padding."""
        return self.speech.say(self._words(seconds * self._pace, rng), augment, rng)

    def _words(self, chars: float, rng: np.random.Generator) -> list[str]:
        text = ""
        while len(text) <= chars:
            text += self.sentences[int(rng.integers(len(self.sentences)))] + " "
        ends = (place for place, char in enumerate(text) if char == " ")
        return text[: min(ends, key=lambda end: abs(end - chars))].split()
