"""Joins a data directory into a few long recordings with ELAN files, as a field linguist might bring them."""

import argparse

import numpy as np
import pympi
import soundfile

from asrtk.bin import options
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.utterance_audio import read_utterances

RATE = 16000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--recordings", type=int, default=4)
    options.add_paths(parser, "data_dir", "out_dir")
    args = parser.parse_args()
    data = DataDir.load(args.data_dir, need_text=True)
    args.out_dir.mkdir(parents=True, exist_ok=True)
    for number in range(args.recordings):
        eaf, path = pympi.Elan.Eaf(), args.out_dir / f"session {number + 1}.wav"
        eaf.add_linked_file(path.resolve().as_uri(), relpath=f"./{path.name}")
        with soundfile.SoundFile(path, "w", RATE, 1) as sound:
            for key, samples in read_utterances(data, data.utterances[number :: args.recordings], RATE):
                if not isinstance(samples, np.ndarray):
                    raise samples
                if (tier := f"orth@{data.speaker(key)}") not in eaf.tiers:
                    eaf.add_tier(tier, part=data.speaker(key))
                start = sound.frames
                sound.write(samples)
                eaf.add_annotation(tier, start * 1000 // RATE, sound.frames * 1000 // RATE, data.text[key])
        eaf.to_file(str(path.with_suffix(".eaf")))


if __name__ == "__main__":
    main()
