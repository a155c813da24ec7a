"""An update of the adapted layers, against transformers with PEFT on the same layers, with the same rank.

Both take forward, backward and an AdamW step on one thread, and PEFT gets the fastest of the float paths. It needs
`pip install peft`. To hold the CPU to AVX2, set ONEDNN_MAX_CPU_ISA=AVX2, MKL_ENABLE_INSTRUCTIONS=AVX2,
ATEN_CPU_CAPABILITY=avx2 and NUMBA_CPU_NAME=haswell.
"""

import argparse
import time
from collections.abc import Callable
from importlib import import_module

import torch
from torch import Tensor, nn

from asrtk.bin import options
from asrtk.markup import table
from asrtk.models.hub import open_checkpoint
from asrtk.models.imported_encoder import UPPER_WEIGHTS, ImportedEncoder
from asrtk.nn.adapted import AdaptedConfig, UpperLayers
from asrtk.nn.matmul import fastest_path, using
from asrtk.nn.padding import length_mask
from asrtk.nn.quantised import QuantisedLinear, checked_rate, fastest_correct_kernel
from asrtk.nn.tensors import load_tensors

CPU = torch.device("cpu")
LENGTHS = [180, 160, 150, 140, 140, 130]  # frames of 20 ms, as in a batch that was grouped by length
STEPS = 5


def update_seconds(layers: nn.Module, forward: Callable[[], Tensor]) -> float:
    """The fastest of several."""
    optimizer = torch.optim.AdamW([one for one in layers.parameters() if one.requires_grad], fused=True)
    times = []
    for _ in range(1 + STEPS):
        started = time.perf_counter()
        optimizer.zero_grad()
        forward().float().square().mean().backward()
        optimizer.step()
        times.append(time.perf_counter() - started)
    return min(times[1:])


def ours(imported: ImportedEncoder, config: AdaptedConfig) -> tuple[float, float]:
    """Seconds for an update, and the operations of its products by the frozen weights."""
    assert config.origin is not None
    dim = config.origin.dim
    encoder = config.build(2 * dim)
    encoder.start_from(load_tensors(imported.directory / UPPER_WEIGHTS, ""), torch.zeros(dim), torch.ones(dim), [])
    weights = sum(module.weight.numel() for module in encoder.modules() if isinstance(module, QuantisedLinear))
    encoder.begin_training()
    lengths = [length // 2 for length in LENGTHS]
    pairs = torch.randn(sum(lengths), 2 * dim)
    rows = len(pairs) * (1 if config.pool else 2)
    return update_seconds(encoder.layers, lambda: encoder.through_layers(pairs, lengths)), 4 * weights * rows


def with_peft(source: str, cut: int, config: AdaptedConfig) -> float:
    peft = import_module("peft")
    model = open_checkpoint(source).load(num_hidden_layers=cut + config.layers, layerdrop=0.0)
    encoder = model.encoder
    del encoder.layers[:cut]
    targets = [name for name, module in encoder.named_modules() if isinstance(module, nn.Linear)]
    targets += [name for name, _ in encoder.named_modules() if "pointwise_conv" in name]
    peft.inject_adapter_in_model(peft.LoraConfig(r=config.rank, target_modules=targets), encoder)
    for module in encoder.modules():
        if isinstance(module, nn.LayerNorm):
            module.requires_grad_()
    frames = torch.randn(len(LENGTHS), max(LENGTHS), model.config.hidden_size)
    mask = length_mask(torch.tensor(LENGTHS), max(LENGTHS))

    def forward() -> Tensor:
        with using(fastest_path(CPU), CPU):
            return encoder(frames, attention_mask=mask)[0]

    return update_seconds(encoder.eval(), forward)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--layers", type=int, default=AdaptedConfig().layers)
    parser.add_argument("--rank", type=int, default=AdaptedConfig().rank)
    options.add_paths(parser, "encoder_dir")
    args = parser.parse_args()
    torch.set_num_threads(1)
    imported = ImportedEncoder.load(args.encoder_dir)
    frozen = imported.front_end.features.encoder
    assert frozen is not None and isinstance(imported.upper_layers, UpperLayers)
    config = {pool: AdaptedConfig(args.layers, pool, args.rank, origin=imported.upper_layers) for pool in (False, True)}
    theirs = with_peft(frozen.source, max(frozen.layers), config[False])
    kernel = fastest_correct_kernel(CPU)
    audio = sum(LENGTHS) * frozen.frame_ms / 1000
    rows = [["System", "CPU seconds for one of speech", "Times as fast", f"Share of the {kernel} matrix rate"]]
    rows.append([f"PEFT, {fastest_path(CPU)}", f"{theirs / audio:.4f}", "1", ""])
    for pool, name in ((False, "asrtk at 20 ms"), (True, "asrtk at 40 ms")):
        seconds, operations = ours(imported, config[pool])
        share = operations / seconds / 1e9 / checked_rate(kernel)
        rows.append([name, f"{seconds / audio:.4f}", f"{theirs / seconds:.2f}", f"{share:.0%}"])
    print(*table(rows), sep="\n")


if __name__ == "__main__":
    main()
