"""Conversations whose speakers are known, as OUT_DIR/NAME.flac and NAME.rttm, for speaker_confusion.py.

From a data directory, it splices utterances of two to five random speakers. From a table with the columns path, speaker
and split, such as that of fillets_cs, it joins the lines of each folder in their order. Nobody overlaps.
"""

import argparse
import csv
from collections.abc import Iterator
from itertools import groupby, islice
from pathlib import Path

import numpy as np
import soundfile

from asrtk.audio.sources import read_source
from asrtk.bin import options
from asrtk.files import write_lines
from asrtk.kaldi.datadir import DataDir

RATE, MOST_UTTERANCES, TURN_UTTERANCES = 16000, 8, 3
Turns = list[tuple[str, str]]  # each one's speaker and audio


def spliced(data: DataDir, rng: np.random.Generator) -> Iterator[Turns]:
    """Speakers have from 3 to 8 utterances, and say up to three in a row."""
    speakers = data.by_speaker()
    while True:
        for count in range(2, 6):
            turns = []
            for speaker in rng.choice(sorted(speakers), count, replace=False):
                keys = rng.permutation(speakers[speaker])[: rng.integers(3, MOST_UTTERANCES + 1)].tolist()
                while keys:
                    size = rng.integers(1, TURN_UTTERANCES + 1)
                    turns.append([(speaker, data.source(key)) for key in keys[:size]])
                    keys = keys[size:]
            yield [line for place in rng.permutation(len(turns)) for line in turns[place]]


def dialogues(table: Path, split: str) -> Iterator[Turns]:
    with open(table, encoding="utf-8", newline="") as stream:
        rows = [row for row in csv.DictReader(stream) if row["split"] == split]
    for _, lines in groupby(rows, key=lambda row: Path(row["path"]).parent):
        yield [(row["speaker"], row["path"]) for row in lines]


def write(turns: Turns, stem: Path, rng: np.random.Generator) -> None:
    parts, lines, start = [], [], 0
    for speaker, source in turns:
        samples, gap = read_source(source, RATE), round(rng.uniform(0, 0.5) * RATE)
        lines.append(
            f"SPEAKER {stem.name} 1 {start / RATE:.3f} {len(samples) / RATE:.3f} <NA> <NA> {speaker} <NA> <NA>"
        )
        parts += [samples, np.zeros(gap)]
        start += len(samples) + gap
    write_lines(stem.with_suffix(".rttm"), lines)
    joined = np.concatenate(parts) + rng.normal(0, 3e-4, start)  # so that no digital silence marks a turn
    soundfile.write(stem.with_suffix(".flac"), joined.clip(-1, 1), RATE)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=12)
    parser.add_argument("--split", default="test", help="of a table")
    options.add_paths(parser, "source", "out_dir")
    args, rng = parser.parse_args(), np.random.default_rng(0)
    made = spliced(DataDir.load(args.source), rng) if args.source.is_dir() else dialogues(args.source, args.split)
    for number, turns in enumerate(islice(made, args.count)):
        write(turns, args.out_dir / f"{number:02}", rng)


if __name__ == "__main__":
    main()
