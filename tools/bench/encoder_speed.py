"""A frozen w2v-BERT's pass against transformers in float32, against the 8-bit matrix rate, and on two cores.

The contestants take turns, and each keeps its best time. To hold an x86 CPU to AVX2, set ONEDNN_MAX_CPU_ISA=AVX2,
ATEN_CPU_CAPABILITY=avx2 and MKL_ENABLE_INSTRUCTIONS=AVX2.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import torch

from asrtk.bin import options
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.edit import evenly_spaced
from asrtk.kaldi.utterance_audio import read_utterances
from asrtk.markup import table
from asrtk.models.hub import open_checkpoint
from asrtk.nn.quantised import NATIVE_KERNELS, checked_rate, fastest_correct_kernel
from asrtk.steps.encoder_frames import frozen_front_end

RATE, MATRIX = 16000, (800, 1024, 4096)


def best_seconds(contestants: dict[str, tuple[Callable[[], object], int]], rounds: int) -> dict[str, float]:
    """Each contestant is a function and its number of threads."""
    best = dict.fromkeys(contestants, np.inf)
    for _ in range(rounds):
        for name, (function, threads) in contestants.items():
            torch.set_num_threads(threads)
            started = time.perf_counter()
            function()
            best[name] = min(best[name], time.perf_counter() - started)
    return best


def bare_products() -> dict[str, Callable[[], object]]:
    """One large 8-bit matrix multiplication by each of PyTorch's routines, with no rounding or scaling around it."""
    rows, inputs, outputs = MATRIX
    x, weight = (torch.randint(60, (size, inputs), dtype=torch.int8) for size in (rows, outputs))
    packed = torch.ops.onednn.qlinear_prepack(weight, None), torch.ones(outputs), torch.zeros(outputs, dtype=torch.long)
    arguments: tuple = (x.view(torch.uint8), 1.0, 0, *packed, None, 1.0, 0, torch.float32, "none", [], "")
    products = {"packed matrix": partial(torch.ops.onednn.qlinear_pointwise, *arguments)}
    return {**products, "matrix": partial(torch._int_mm, x, weight.T)} if checked_rate("int8") > 10 else {**products}


@torch.inference_mode()
def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--utterances", type=int, default=10)
    parser.add_argument("--rounds", type=int, default=3)
    options.add_paths(parser, "encoder_dir", "data_dir")
    args = parser.parse_args()
    front_end, data = frozen_front_end(args.encoder_dir), DataDir.load(args.data_dir)
    features = front_end.features
    assert features.encoder
    layers, keys = features.encoder.layers, evenly_spaced(data.utterances, args.utterances)
    audio = [one for _, one in read_utterances(data, keys, RATE) if isinstance(one, np.ndarray)]
    seconds, model = (
        sum(map(len, audio)) / RATE,
        open_checkpoint(features.encoder.source).load(num_hidden_layers=max(layers)),
    )
    torch.set_num_threads(1)
    chosen = fastest_correct_kernel(torch.device("cpu"))
    usable = [path for path in NATIVE_KERNELS if checked_rate(path) > checked_rate("float") / 2]
    ours = {path: replace(front_end.extractor(), kernel=path) for path in usable}
    analysed = [ours[chosen].analyse(samples) for samples in audio]
    analysed = [one[: len(one) // 2 * 2] for one in analysed]

    def theirs() -> list[np.ndarray]:
        inputs = ((one - one.mean(axis=0)) / np.sqrt(one.var(axis=0, ddof=1) + 1e-2) for one in analysed)
        outputs = (model(torch.from_numpy(one.reshape(1, -1, 160)), output_hidden_states=True) for one in inputs)
        return [torch.cat([one.hidden_states[layer][0] for layer in layers], dim=1).numpy() for one in outputs]

    expected = np.concatenate(theirs())
    mean, deviation = expected.mean(axis=0), expected.std(axis=0)
    cosines: dict[str, str] = {}
    for path, extractor in ours.items():
        found = np.concatenate(extractor.frames(analysed))
        first, second = (torch.from_numpy((one - mean) / deviation) for one in (expected, found))
        cosines[path] = f"{torch.cosine_similarity(first, second).mean():.4f}"
    products = bare_products()
    times = best_seconds(
        {"transformers": (theirs, 1)}
        | {path: (partial(extractor.frames, analysed), 1) for path, extractor in ours.items()}
        | {f"{chosen}, two cores": (partial(ours[chosen].frames, analysed), 2)}
        | {name: (product, 1) for name, product in products.items()},
        args.rounds,
    )
    matrix_rate = 2 * np.prod(MATRIX) / min(times.pop(name) for name in products)
    operations = 2 * len(expected) * sum(p.numel() for p in model.encoder.layers.parameters() if p.dim() > 1)
    lines = [["Path", "Seconds for a second of audio", "Times as fast", "Share of the 8-bit matrix rate", "Cosine"]]
    for name, spent in times.items():
        share = operations / spent / matrix_rate
        lines.append(
            [
                name,
                f"{spent / seconds:.3f}",
                f"{times['transformers'] / spent:.2f}",
                f"{share:.0%}",
                cosines.get(name, ""),
            ]
        )
    print(*table(lines), sep="\n")
    print(f"Chosen: {chosen}. The matrix rate is {matrix_rate / 1e9:.0f} GOP/s.")


if __name__ == "__main__":
    main()
