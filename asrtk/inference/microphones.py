"""Recognising a recording that has a microphone for each speaker, channel by channel."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from asrtk.corpus.formats.tiers import UNNAMED_SPEAKER
from asrtk.errors import AudioError
from asrtk.inference.hypothesis import Hypothesis
from asrtk.inference.phrases import phrases_of
from asrtk.inference.recordings import Recording
from asrtk.speakers.channels import channel_levels, gated, own_speech
from asrtk.text.timed import text_of


def without_leaks(
    name: str, blocks_of: Callable[[int], Iterator[np.ndarray]], channels: int, rate: int
) -> list[Recording]:
    """Return a recording for each channel, which is silent where its own speaker is. Channels count from 1."""
    numbers = range(1, channels + 1)
    is_own = own_speech(np.array([channel_levels(blocks_of(number), rate) for number in numbers]))
    if is_own is None:
        raise AudioError(f"{name} has no two channels with different voices.", "Give the number of speakers instead.")
    return [Recording(f"{name}, channel {n}", gated(blocks_of(n), is_own[n - 1], rate), rate) for n in numbers]


def interleaved(channels: Sequence[Hypothesis]) -> Hypothesis:
    """Join the channels' words, phrase by phrase. Each channel is a speaker, and two may speak at once."""
    phrases = []
    for number, own in enumerate(channels, 1):
        for phrase in phrases_of(own.words, own.seconds, written=False):
            *inner, last = (replace(word, speaker=UNNAMED_SPEAKER.format(number)) for word in phrase.words)
            phrases.append([*(replace(word, break_after=False) for word in inner), replace(last, break_after=True)])
    words = [word for phrase in sorted(phrases, key=lambda phrase: phrase[0].start) for word in phrase]
    tokens = [part.text for word in words for part in word.parts]
    return Hypothesis(text_of(words), tokens, words, sum(own.score for own in channels), channels[0].seconds)
