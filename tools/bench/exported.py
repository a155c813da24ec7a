"""The error rates of a model's greedy search in PyTorch, in onnxruntime, and, where it loads, in sherpa-onnx."""

import argparse
from pathlib import Path

import numpy as np
import sherpa_onnx

import asrtk
from asrtk.export.runtime import ExportedRecogniser
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.utterance_audio import read_utterances
from asrtk.markup import table
from asrtk.scoring.errors import Scores


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("model_dir", "export_dir", "data_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    ours, exported = asrtk.load(args.model_dir, settings=["method=greedy"]), ExportedRecogniser(args.export_dir)
    data, rate = DataDir.load(args.data_dir, need_text=True), ours.features.sample_rate
    audio = {key: one for key, one in read_utterances(data, data.utterances, rate) if isinstance(one, np.ndarray)}
    feats = {key: ours.features_of(samples) for key, samples in audio.items()}
    texts = {
        "PyTorch": {key: ours.recognise([one])[0][0].text for key, one in feats.items()},
        "onnxruntime": {key: exported.recognise(one) for key, one in feats.items()},
    }
    if exported.settings.kind == "transducer":
        files = {name: str(args.export_dir / f"{name}.onnx") for name in ("encoder", "decoder", "joiner")}
        sherpa = sherpa_onnx.OfflineRecognizer.from_transducer(**files, tokens=str(args.export_dir / "tokens.txt"))
        for key, samples in audio.items():
            (stream := sherpa.create_stream()).accept_waveform(rate, samples)
            sherpa.decode_stream(stream)
            texts.setdefault("sherpa-onnx", {})[key] = " ".join(stream.result.text.split())
    references = {key: ours.model.tokenizer.normalizer(text) for key, text in data.text.items()}
    rows = [["Runtime", "CER", "Utterances with PyTorch's text"]]
    for name, found in texts.items():
        cer, same = (
            Scores.of(references, found, "cer", "all", data.path).total.rate,
            found.items() & texts["PyTorch"].items(),
        )
        rows.append([name, f"{cer:.2f}", f"{len(same)} of {len(found)}"])
    print("\n".join(table(rows)))


if __name__ == "__main__":
    main()
