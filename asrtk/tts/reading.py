"""Reading a text of any length aloud, a sentence at a time."""

import logging
from collections.abc import Iterator

import numpy as np

from asrtk.errors import UserError
from asrtk.seeds import seeded_rng
from asrtk.text.normalize import Normalizer, in_parts, symbols
from asrtk.text.scripts import SENTENCE_END
from asrtk.tts.griffin_lim import to_audio
from asrtk.tts.synthesiser import Line, Sampling, Synthesiser

log = logging.getLogger(__name__)

MAX_TEXT_CHARS = 50_000  # about an hour
_PART_CHARS = 120
_FOR_LISTENING = Sampling(durations=0.0, latents=0.2, texture=0.0)
_STRETCH = 1.15  # a letter's likeliest duration is too short to be heard well, and so is its mean


def sentences_of(text: str, normalizer: Normalizer) -> Iterator[list[str]]:
    """Normalised words. A long sentence comes in parts."""
    for sentence in SENTENCE_END.split(text):
        yield from in_parts(normalizer.words(sentence), _PART_CHARS)


def read_aloud(tts: Synthesiser, text: str, speaker: str, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The features (T, D), and the samples (N,). All of the text is checked before any is spoken."""
    if len(text) > MAX_TEXT_CHARS:
        raise UserError(f"The text is over the limit of {MAX_TEXT_CHARS:,} characters.", "Speak it in parts.")
    sentences = list(sentences_of(text, tts.normalizer))
    tts.require_speakable(sorted({symbol for words in sentences for word in words for symbol in symbols(word)}))
    feats = []
    for number, words in enumerate(sentences):
        speech = tts.speak_all([Line(words, speaker, seeded_rng(seed, number), _STRETCH)], _FOR_LISTENING)[0]
        if not speech.has_stopped:
            log.warning("The TTS did not stop by itself, and was cut off, on: %s", " ".join(words))
        feats.append(speech.feats)
    return np.concatenate(feats), np.concatenate([to_audio(one, tts.features) for one in feats])
