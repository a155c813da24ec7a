"""One stream of a data directory's audio, over and over: the CPU time and peak memory of each lap."""

import argparse
import time

import numpy as np
import torch
from child import peak_megabytes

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
    seconds, words, costs = len(speech) / RATE, [], []
    for _ in range(args.laps):
        started = time.process_time()
        for first in range(0, len(speech), RATE // 10):
            stream.accept(speech[first : first + RATE // 10])
        words += [word for utterance in stream.take_utterances() for word in utterance.words]
        costs.append((time.process_time() - started, peak_megabytes()))
    words += stream.finish().words
    for lap, (cpu_seconds, peak) in enumerate(costs):
        # By their times, as an utterance may run on into the next lap.
        text = units_of(" ".join(word.text for word in words if word.start // seconds == lap), "cer")
        print(f"To {(lap + 1) * seconds / 60:.0f} minutes: real-time factor {cpu_seconds / seconds:.4f}, ", end="")
        print(f"CER {count_errors(reference, text).rate:.2f}, {peak:.0f} MB")


if __name__ == "__main__":
    main()
