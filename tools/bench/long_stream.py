"""One stream of a data directory's audio, over and over: the CPU time and peak memory of each lap."""

import argparse
import resource
import time

import numpy as np
import torch

import asrtk
from asrtk.bin import options
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.utterance_audio import read_utterances
from asrtk.scoring.errors import count_errors, units_of

RATE = 16000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--laps", type=int, default=6)
    options.add_paths(parser, "model_dir", "data_dir")
    args = parser.parse_args()
    torch.set_num_threads(1)
    data, recogniser = DataDir.load(args.data_dir, need_text=True), asrtk.load(args.model_dir)
    audio = {key: s for key, s in read_utterances(data, data.utterances, RATE) if isinstance(s, np.ndarray)}
    reference = units_of(" ".join(recogniser.model.tokenizer.normalizer(data.text[key]) for key in audio), "cer")
    speech, stream = np.concatenate([*audio.values()]), recogniser.stream(RATE)
    for lap in range(1, args.laps + 1):
        started = time.process_time()
        for first in range(0, len(speech), RATE // 10):
            stream.accept(speech[first : first + RATE // 10])
        factor = (time.process_time() - started) * RATE / len(speech)
        text = units_of(" ".join(utterance.text for utterance in stream.take_utterances()), "cer")
        peak, cer = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, count_errors(reference, text).rate
        print(
            f"To {lap * len(speech) / RATE / 60:.0f} minutes: real-time factor {factor:.4f}, CER {cer:.2f}, RSS {peak}"
        )


if __name__ == "__main__":
    main()
