"""The real-time factor of recognition on one core, from audio files, and what int8 weights would change.

Run it on an idle machine. Loading the model is not counted; reading audio and computing features are.
"""

import argparse
import time
import warnings
from pathlib import Path

import torch

from asrtk.bin import options
from asrtk.features.source import FeatureSource
from asrtk.inference.recogniser import Recogniser
from asrtk.kaldi.datadir import DataDir
from asrtk.models.backend import TorchBackend
from asrtk.scoring.errors import Scores, total


def measure(name: str, recogniser: Recogniser, data: DataDir, batch: int) -> None:
    source, texts, seconds = (
        FeatureSource(data, recogniser.features, use_archives=False, weights=recogniser.model.front_end.weights),
        {},
        0.0,
    )
    recogniser.recognise([feats for _, feats in source.read(data.utterances[:1])])  # loads the compiled code
    started = time.process_time()
    for start in range(0, len(data.utterances), batch):
        utterances = dict(source.read(data.utterances[start : start + batch]))
        for key, hypotheses in zip(utterances, recogniser.recognise(list(utterances.values())), strict=True):
            texts[key], seconds = hypotheses[0].text, seconds + recogniser.features.seconds(len(utterances[key]))
    factor = (time.process_time() - started) / seconds
    references = {key: recogniser.model.tokenizer.normalizer(text) for key, text in data.text.items()}
    cer = total(Scores.of(references, texts, "cer", "all", Path(name)).counts.values()).rate
    print(f"{name}, {batch} at a time: real-time factor {factor:.4f}, CER {cer:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    options.add_paths(parser, "model_dir", "data_dir")
    args = parser.parse_args()
    torch.set_num_threads(1)
    data, recogniser = DataDir.load(args.data_dir, need_text=True), Recogniser.load(args.model_dir)
    measure("beam search without the LM", Recogniser.load(args.model_dir, lm=False), data, 1)
    measure("beam search with the LM", recogniser, data, 30)
    measure("beam search with the LM", recogniser, data, 1)
    assert isinstance(recogniser.model, TorchBackend)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # torch has deprecated this
        torch.ao.quantization.quantize_dynamic(recogniser.model.network.encoder, {torch.nn.Linear}, inplace=True)
        measure("the same with int8 linear layers in the encoder", recogniser, data, 1)


if __name__ == "__main__":
    main()
