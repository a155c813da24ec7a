"""The CPU time after the encoder, without an LM: greedy search of one model, and a beam of 5 of another."""

import argparse
import time

import torch

from asrtk.bin import options
from asrtk.features.source import FeatureSource
from asrtk.inference.recogniser import Recogniser
from asrtk.kaldi.datadir import DataDir
from asrtk.models.backend import TorchBackend


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    options.add_paths(parser, "cif_dir", "attention_dir", "data_dir")
    args = parser.parse_args()
    torch.set_num_threads(1)
    data, seconds = DataDir.load(args.data_dir), []
    for directory, settings in ((args.cif_dir, ["method=greedy"]), (args.attention_dir, ["beam=5", "ctc_weight=0"])):
        recogniser = Recogniser.load(directory, lm=False, settings=settings)
        assert isinstance(model := recogniser.model, TorchBackend)
        encoded = [model.encode([feats]) for _, feats in FeatureSource(data, recogniser.features).read(data.utterances)]
        with torch.inference_mode():
            model.network.search(*encoded[0], recogniser.search)  # loads the compiled code
            started = time.process_time()
            for utterance in encoded:
                model.network.search(*utterance, recogniser.search)
        seconds.append((time.process_time() - started) / len(encoded))
        size = sum(p.numel() for name, p in model.network.named_parameters() if not name.startswith("encoder."))
        print(f"{directory}: {size:,} weights after the encoder, {1000 * seconds[-1]:.1f} ms an utterance.")
    print(f"The ratio is {seconds[1] / seconds[0]:.1f}.")


if __name__ == "__main__":
    main()
