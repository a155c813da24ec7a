"""Error rates of a model on quiet, loud and telephone audio and in a long recording, and its words from noise.

Everything goes through `Recogniser.transcribe`, or with --stream through a stream, as 16-bit PCM.
"""

import argparse
from collections.abc import Callable, Iterator, Mapping
from itertools import zip_longest
from pathlib import Path

import numpy as np
import soxr

import asrtk
from asrtk.inference.hypothesis import Hypothesis
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.utterance_audio import read_utterances
from asrtk.markup import table
from asrtk.scoring.bootstrap import error_rate, paired_difference
from asrtk.scoring.errors import METRICS, Counts, Scores

RATE = 16000
Hear = Callable[[np.ndarray, int], Hypothesis]


def pcm(samples: np.ndarray, decibels: float = 0.0) -> np.ndarray:
    """The gain is lowered where it would clip."""
    return np.round(samples * min(32767 * 10 ** (decibels / 20), 32767 / np.abs(samples).max())).astype(np.int16)


def noises() -> Iterator[tuple[str, np.ndarray]]:
    """A minute of each."""
    rng, time = np.random.default_rng(0), np.arange(60 * RATE) / RATE
    yield "hiss", rng.normal(0, 0.03, len(time))
    yield "hum", sum((0.1 / n * np.sin(2 * np.pi * 50 * n * time) for n in range(1, 8)), np.zeros(len(time)))
    impulses = (rng.random(len(time)) < 3 / RATE) * rng.uniform(-0.8, 0.8, len(time))
    yield "clicks", np.convolve(impulses, np.exp(-np.arange(80) / 10), "same") + rng.normal(0, 1e-3, len(time))
    phase = 2 * np.pi * np.cumsum(np.repeat(220 * 2 ** (rng.choice([0, 2, 4, 5, 7, 9, 12], 150) / 12), 6400)) / RATE
    yield "melody", np.exp(-4 * (time % 0.4)) * sum(0.2 / n * np.sin(n * phase) for n in range(1, 6))


def two_voices(hear: Hear, audio: Mapping[str, np.ndarray], decibels: float) -> dict[str, str]:
    """The two halves of a set take turns, 0.5 s apart, in one recording. Gives the text of the second half."""
    keys, parts, spans, end = sorted(audio), [], {}, 0
    for pair in zip_longest(keys[len(keys) // 2 :], keys[: len(keys) // 2]):
        for key, gain in zip(pair, (0, decibels), strict=True):
            if key:
                parts += [audio[key] * 10 ** (gain / 20), np.zeros(RATE // 2)]
                start, end = end, end + len(audio[key]) + RATE // 2
                if key == pair[1]:
                    spans[key] = start / RATE - 0.25, end / RATE - 0.25
    joined = np.concatenate(parts)
    words = hear(pcm(joined + np.random.default_rng(0).normal(0, 2e-5, len(joined))), RATE).words
    return {key: " ".join(w.text for w in words if a <= (w.start + w.end) / 2 < b) for key, (a, b) in spans.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model_dir", type=Path)
    parser.add_argument("data_dir", type=Path)
    parser.add_argument("--metric", choices=METRICS, default="cer")
    parser.add_argument("--stream", action="store_true")
    parser.add_argument("--set", action="append", default=[], help="a search setting")
    parser.add_argument("--quiet-db", type=float, default=-30)
    args = parser.parse_args()
    model, data = asrtk.load(args.model_dir, settings=args.set), DataDir.load(args.data_dir, need_text=True)
    audio = {key: one for key, one in read_utterances(data, data.utterances, RATE) if isinstance(one, np.ndarray)}

    def hear(samples: np.ndarray, rate: int) -> Hypothesis:
        if not args.stream:
            return model.transcribe(samples, rate)
        (stream := model.stream(rate)).accept(samples)
        return stream.finish()

    def counts(texts: dict[str, str]) -> Mapping[str, Counts]:
        references = {key: model.model.tokenizer.normalizer(data.text[key]) for key in texts}
        return Scores.of(references, texts, args.metric, "strict", args.data_dir).counts

    def altered(decibels: float, rate: int = RATE) -> Mapping[str, Counts]:
        return counts({k: hear(pcm(soxr.resample(one, RATE, rate), decibels), rate).text for k, one in audio.items()})

    def row(name: str, found: Mapping[str, Counts], base: Mapping[str, Counts] | None = None) -> list[str]:
        change = paired_difference(base, found)[0] if base else None
        paired = f"{change.value:+.2f} ({change.low:+.2f} to {change.high:+.2f})" if change else ""
        return [name, f"{error_rate(found).value:.2f}", paired]

    recorded, even = altered(0), counts(two_voices(hear, audio, 0))
    rows = [
        ["Audio", args.metric.upper(), "Paired difference"],
        row("As recorded", recorded),
        row(f"At {args.quiet_db:g} dB", altered(args.quiet_db), recorded),
        row("At +6 dB", altered(6), recorded),
        row("Through 8 kHz", altered(0, 8000), recorded),
        row("Half of the set, in a long recording", even),
        row("That half 25 dB quieter", counts(two_voices(hear, audio, -25)), even),
    ]
    print(*table(rows), sep="\n")
    print("Words from a minute of", ", ".join(f"{name}: {len(hear(pcm(one), RATE).words)}" for name, one in noises()))


if __name__ == "__main__":
    main()
