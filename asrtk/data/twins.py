"""Synthetic renderings of real utterances' transcripts."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Protocol

import numpy as np

from asrtk.data.dump import Dump, Example
from asrtk.errors import UserError
from asrtk.features.augment import AugmentConfig
from asrtk.features.config import FRAME_MS
from asrtk.gmm.spans import token_spans
from asrtk.tts.synthesiser import Sampling, Synthesiser, alignment_of


class Twins(Protocol):
    def can_say(self, tokens: np.ndarray) -> bool: ...

    def twin(self, real: Example, augment: AugmentConfig, rng: np.random.Generator) -> Example:
        """The same tokens, in a sampled voice."""


class FreshTwins:
    """Spoken as they are needed, each time with new prosody."""

    def __init__(self, synthesiser: Synthesiser, sampling: Sampling, like: Dump) -> None:
        if synthesiser.features != like.front_end.config.features:
            raise UserError(f"The TTS makes other features than {like.path} holds.", "Run stages 3 and 4 again.")
        self._synthesiser, self._sampling, self._dump = synthesiser, sampling, like

    def can_say(self, tokens: np.ndarray) -> bool:
        words = self._words(tokens)
        return not self._synthesiser.why_unspeakable(words) and self._dump.tokenizer.encode(words) == tokens.tolist()

    def twin(self, real: Example, augment: AugmentConfig, rng: np.random.Generator) -> Example:
        words, voice = self._words(real.tokens), self._synthesiser.any_speaker(rng)
        feats, durations = self._synthesiser.speak(words, voice, self._sampling, rng)
        spans = token_spans(alignment_of(words, durations.tolist()), self._dump.tokenizer.split(words))
        made = Example(
            f"tts-{real.key}", voice, self._dump.front_end(feats), real.tokens, spans * float(FRAME_MS), True
        )
        return self._dump.altered(made, len(feats), augment, rng)

    def _words(self, tokens: np.ndarray) -> list[str]:
        return self._dump.tokenizer.decode(tokens.tolist()).split()


class StoredTwins:
    """Drawn from a dump of synthetic speech, as from an engine that is too slow to run during training."""

    def __init__(self, dump: Dump, keys: Iterable[str]) -> None:
        self._dump, self._by_text = dump, defaultdict(list)
        for key in keys:
            self._by_text[dump.labels(key)[0].tobytes()].append(key)

    def can_say(self, tokens: np.ndarray) -> bool:
        return tokens.tobytes() in self._by_text

    def twin(self, real: Example, augment: AugmentConfig, rng: np.random.Generator) -> Example:
        keys = self._by_text[real.tokens.tobytes()]
        return replace(self._dump.augmented(keys[rng.integers(len(keys))], augment, rng), is_synthetic=True)
