"""Finding synthetic speech that went wrong, from a TTS's attention (Xu and others, 2020) or by recognising it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from asrtk.errors import require
from asrtk.text.normalize import symbols
from asrtk.tts.synthesiser import Speech


@dataclass(frozen=True)
class FilterConfig:
    wcr: float = 0.4  # the least word coverage ratio
    adr: float = 0.6  # the least attention diagonal ratio
    band_ms: float = 500.0  # how far from the diagonal attention may lie,
    band_share: float = 0.1  # or this share of the length, if that is more
    cer: float = 50.0  # the most, in percent, by the recogniser that judges speech with no attention

    def __post_init__(self) -> None:
        require(min(vars(self).values()) >= 0 and max(self.wcr, self.adr) <= 1, "wcr and adr are from 0 to 1.")


def word_coverage_ratio(attention: np.ndarray, words: Sequence[slice]) -> float:
    """Of attention (N characters, S steps), and each word's characters. A skipped word makes it low."""
    return min(float(attention[word].max()) for word in words)


def attention_diagonal_ratio(attention: np.ndarray, band: float) -> float:
    """The share of attention (N, S) within `band` steps of the diagonal. Repeats and babble make it low."""
    characters, steps = attention.shape
    distances = np.abs(np.arange(steps) - np.arange(characters)[:, None] * steps / characters)
    return float(attention[distances <= band].sum() / attention.sum())


def attention_faults(speech: Speech, words: Sequence[str], config: FilterConfig) -> dict[str, str]:
    """The filters that the speech fails, each with the reason."""
    if speech.attention is None:
        return {}
    ends = np.cumsum([1 + len(symbols(word)) for word in words])  # a blank or a space stands before each
    wcr = word_coverage_ratio(
        speech.attention, [slice(end - len(symbols(w)), end) for w, end in zip(words, ends, strict=True)]
    )
    band = max(config.band_ms / speech.step_ms, config.band_share * speech.attention.shape[1])
    adr = attention_diagonal_ratio(speech.attention, band)
    checks = {
        "stop": (not speech.has_stopped, "It did not stop."),
        "WCR": (wcr < config.wcr, f"Its WCR is {wcr:.2f}."),
        "ADR": (adr < config.adr, f"Its ADR is {adr:.2f}."),
    }
    return {name: reason for name, (fails, reason) in checks.items() if fails}
