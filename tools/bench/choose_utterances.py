"""Print the ids of some minutes of a decoded data directory, chosen by the ranking or at random. It reads no text."""

import argparse
import random

import numpy as np

from asrtk.bin import options
from asrtk.inference.ranking import most_teaching
from asrtk.kaldi.ctm import read_ctm
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.utterance_audio import utterance_seconds
from asrtk.text.timed import Phrase, Word


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("way", choices=["ranked", "random"])
    options.add_paths(parser, "data_dir", "decode_dir")
    args = parser.parse_args()
    seconds = utterance_seconds(DataDir.load(args.data_dir))
    keys = sorted(seconds)
    if args.way == "random":
        random.Random(args.seed).shuffle(keys)
        chosen = keys[: np.cumsum([seconds[key] for key in keys]).searchsorted(60 * args.minutes) + 1]
    else:
        words = {
            key: [Word(text, start, end, confidence or 0.0) for text, start, end, confidence in intervals]
            for key, intervals in read_ctm(args.decode_dir / "words.ctm")
        }
        phrases = [Phrase(0, seconds[key], "", words.get(key, [])) for key in keys]
        chosen = [keys[place] for place in most_teaching(phrases, 60 * args.minutes)]
    print("\n".join(sorted(chosen)))


if __name__ == "__main__":
    main()
