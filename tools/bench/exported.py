"""A model's error rate and speed in PyTorch, exported in onnxruntime, and, where it loads, in sherpa-onnx."""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import sherpa_onnx

import asrtk
from asrtk.audio.read import write_wav
from asrtk.export.runtime import ExportedModel
from asrtk.inference.hypothesis import Hypothesis
from asrtk.inference.recogniser import Recogniser
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.utterance_audio import read_utterances
from asrtk.markup import table
from asrtk.scoring.errors import Scores

Runtime = Callable[[list[np.ndarray]], list[str]]
GROUP = 40  # utterances. The runtimes take turns on each group, so that they meet the same machine.


def of_asrtk(recogniser: Recogniser) -> Runtime:
    def run(audio: list[np.ndarray]) -> list[str]:
        results = recogniser.transcribe_all(map(recogniser.open, audio))
        return [result.text if isinstance(result, Hypothesis) else "" for result in results]

    return run


def of_sherpa(folder: Path, rate: int) -> Runtime:
    files = {name: str(folder / f"{name}.onnx") for name in ("encoder", "decoder", "joiner")}
    sherpa = sherpa_onnx.OfflineRecognizer.from_transducer(**files, tokens=str(folder / "tokens.txt"))

    def run_one(samples: np.ndarray) -> str:
        (stream := sherpa.create_stream()).accept_waveform(rate, samples)
        sherpa.decode_stream(stream)
        return " ".join(stream.result.text.split())

    return lambda audio: [*map(run_one, audio)]


def seconds_to_first_text(model: Path, audio: Path) -> float:
    """The least of three, from the command's start."""
    times = []
    for _ in range(3):
        started = time.perf_counter()
        subprocess.run([sys.executable, "-m", "asrtk", "transcribe", model, audio], check=True, capture_output=True)
        times.append(time.perf_counter() - started)
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", action="append", default=[], help="a search setting, such as method=greedy")
    parser.add_argument("--peer", type=Path, help="another model, whose start is timed too")
    for name in ("model_dir", "export_dir", "data_dir"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    ours, exported = (asrtk.load(path, settings=args.set) for path in (args.model_dir, args.export_dir))
    data, rate = DataDir.load(args.data_dir, need_text=True), ours.features.sample_rate
    audio = {key: one for key, one in read_utterances(data, data.utterances, rate) if isinstance(one, np.ndarray)}
    runtimes = {"PyTorch": of_asrtk(ours), "onnxruntime": of_asrtk(exported)}
    if isinstance(exported.model, ExportedModel) and exported.model.settings.repeats > 1:
        runtimes["sherpa-onnx, greedy"] = of_sherpa(args.export_dir, rate)
    texts, spent, keys = {name: dict[str, str]() for name in runtimes}, dict.fromkeys(runtimes, 0.0), [*audio]
    for run in runtimes.values():
        run([audio[keys[0]]])  # loads the weights and the compiled search
    for group in (keys[start : start + GROUP] for start in range(0, len(keys), GROUP)):
        for name, run in runtimes.items():
            started = time.process_time()
            texts[name].update(zip(group, run([audio[key] for key in group]), strict=True))
            spent[name] += time.process_time() - started
    references = {key: ours.model.tokenizer.normalizer(text) for key, text in data.text.items()}
    rows = [["Runtime", "CER", "Utterances with PyTorch's text", "CPU seconds for each second of audio"]]
    for name, found in texts.items():
        cer, same = (
            Scores.of(references, found, "cer", "all", data.path).total.rate,
            found.items() & texts["PyTorch"].items(),
        )
        rows.append(
            [
                name,
                f"{cer:.2f}",
                f"{len(same)} of {len(found)}",
                f"{spent[name] * rate / sum(map(len, audio.values())):.4f}",
            ]
        )
    print("\n".join(table(rows)))
    with tempfile.TemporaryDirectory() as folder:
        write_wav(short := Path(folder, "a.wav"), np.concatenate([*audio.values()][:20])[: 5 * rate], rate)
        for model in filter(None, (args.model_dir, args.export_dir, args.peer)):
            print(f"{model}: {seconds_to_first_text(model, short):.2f} s from the command to the text of 5 s")


if __name__ == "__main__":
    main()
