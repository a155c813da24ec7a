"""Writes a corpus on which a flat start goes wrong: few minutes from many speakers, amid long stretches of room noise.

It takes train, dev and test from DATA, and writes them with their audio under OUT_DIR, for tools/new_recipe.sh.
The noise has the spectrum of each utterance's quietest fifth, so that every speaker has a room of their own.
"""

import argparse
from itertools import accumulate, zip_longest
from pathlib import Path

import numpy as np
import soundfile

from asrtk.bin import options
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.edit import evenly_spaced
from asrtk.kaldi.utterance_audio import read_utterances, utterance_seconds
from asrtk.seeds import seeded_rng

RATE, WINDOW = 16000, 512


def room_noise(samples: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    frames = samples[: len(samples) // WINDOW * WINDOW].reshape(-1, WINDOW)
    quiet = frames[np.argsort((frames**2).sum(axis=1))[: max(1, len(frames) // 5)]]
    spectrum = np.abs(np.fft.rfft(quiet * np.hanning(WINDOW))).mean(axis=0)
    noise = np.convolve(rng.normal(size=count + WINDOW), np.fft.fftshift(np.fft.irfft(spectrum)), "valid")[:count]
    return noise * quiet.std() / max(noise.std(), 1e-12)


def chosen(data: DataDir, speakers: int, minutes: float) -> list[str]:
    """The speakers take turns until the time is up."""
    by_speaker, seconds = data.by_speaker(), utterance_seconds(data)
    turns = zip_longest(*(by_speaker[name] for name in evenly_spaced(sorted(by_speaker), speakers)))
    keys = [key for turn in turns for key in turn if key]
    return [key for key, end in zip(keys, accumulate(seconds[key] for key in keys), strict=True) if end <= 60 * minutes]


def write_padded(data: DataDir, most_seconds: float, out_dir: Path) -> None:
    (out_dir / "audio").mkdir(parents=True)
    for key, samples in read_utterances(data, data.utterances, RATE):
        assert isinstance(samples, np.ndarray), samples
        before, after = (rng := seeded_rng("silence", key)).integers(1, round(most_seconds * RATE), 2)
        noise = room_noise(samples, before + after, rng)
        soundfile.write(out_dir / f"audio/{key}.wav", np.concatenate([noise[:before], samples, noise[before:]]), RATE)
    tables = {name: data.tables[name] for name in ("text", "utt2spk")}
    DataDir(out_dir, tables | {"wav.scp": {key: f"audio/{key}.wav" for key in data.utterances}}).write(out_dir)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--speakers", type=int, default=60)
    parser.add_argument("--minutes", type=float, nargs=3, default=[20, 4, 8], help="of train, dev and test, unpadded")
    parser.add_argument("--most-seconds", type=float, default=3, help="of noise on each side")
    options.add_paths(parser, "data", "out_dir")
    args = parser.parse_args()
    for name, minutes in zip(("train", "dev", "test"), args.minutes, strict=True):
        data = DataDir.load(args.data / name, need_text=True)
        write_padded(data.subset(chosen(data, args.speakers, minutes)), args.most_seconds, args.out_dir / name)


if __name__ == "__main__":
    main()
