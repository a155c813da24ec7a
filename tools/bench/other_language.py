"""How much foreign speech is marked, when stretches of 3 to 10 s are put into a data directory's stories."""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np
from splicing import RATE, spliced, stories

import asrtk
from asrtk.audio.pauses import FRAMES_PER_SECOND, frame_levels, moving_mean
from asrtk.audio.sources import read_source
from asrtk.bin import options
from asrtk.kaldi.datadir import DataDir
from asrtk.text.leave_out import OTHER_LANGUAGE
from asrtk.text.timed import TimedLabel

_LEAST_SOUND = 0.7  # the share of a stretch that is no pause


def stretch_of(samples: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return a random stretch that starts and ends in a quiet moment."""
    levels = moving_mean(frame_levels(samples, RATE), 10)
    is_quiet = levels < np.percentile(levels, 30)
    edges = np.flatnonzero(is_quiet[:-1] != is_quiet[1:])
    while True:
        first, last = sorted(rng.choice(edges, 2))
        if 3 <= (last - first) / FRAMES_PER_SECOND <= 10 and is_quiet[first:last].mean() < 1 - _LEAST_SOUND:
            return samples[first * RATE // FRAMES_PER_SECOND : last * RATE // FRAMES_PER_SECOND]


def marked_seconds(span: TimedLabel, marks: list[TimedLabel]) -> float:
    return sum(max(0.0, min(span.end, mark.end) - max(span.start, mark.start)) for mark in marks)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    options.add_paths(parser, "model_dir", "data_dir")
    parser.add_argument("foreign", type=Path, nargs="+", metavar="FOREIGN_RECORDING")
    args = parser.parse_args()
    model = asrtk.load(args.model_dir)
    foreign = [read_source(str(path), RATE) for path in args.foreign]
    rng = np.random.default_rng(0)
    total: dict[str, float] = dict.fromkeys(["own", "own marked", "foreign", "foreign marked"], 0.0)
    stretches = Counter[bool]()
    for samples, segments in stories(DataDir.load(args.data_dir, need_text=True)):
        clips = [stretch_of(foreign[rng.integers(len(foreign))], rng) for _ in range(len(samples) // (20 * RATE))]
        mixed, own, added = spliced(samples, segments, clips, rng)
        marks = [word for word in model.transcribe(mixed, RATE).words if word.text == OTHER_LANGUAGE]
        for name, spans in {"own": own, "foreign": added}.items():
            total[name] += sum(span.end - span.start for span in spans)
            total[f"{name} marked"] += sum(marked_seconds(span, marks) for span in spans)
        stretches.update(2 * marked_seconds(span, marks) > span.end - span.start for span in added)
    print(f"{stretches[True]} of {stretches.total()} foreign stretches are marked for over half their length.")
    for name in ("foreign", "own"):
        print(f"Of {total[name]:.0f} s of {name} speech, {total[f'{name} marked'] / total[name]:.1%} is marked.")


if __name__ == "__main__":
    main()
