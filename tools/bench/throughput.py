"""Audio hours trained per CPU hour on each matrix path, and the share of this CPU's product rate that this is.

Run it in a recipe after stage 4, on an idle machine. It uses one thread. The products counted are the model's own,
forward and backward. The time also includes reading, augmenting, the losses and the optimizer.
"""

import argparse
import tempfile
import time
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import get_args

import torch
from torch.nn.attention import SDPBackend, sdpa_kernel
from torch.utils.flop_counter import FlopCounterMode

from asrtk.bin import options
from asrtk.config import load_config
from asrtk.data.dump import Dump
from asrtk.data.stream import Source, TrainingStream
from asrtk.models.directory import Model, ModelSettings
from asrtk.models.imported_encoder import ImportedEncoder
from asrtk.nn.matmul import MatmulPath, measured_rate
from asrtk.training.config import TrainConfig
from asrtk.training.trainer import Trainer

WARM_UP = 3
TOO_SLOW = 10  # times slower than the best path


def make_trainer(config: TrainConfig, dump: Dump, encoder: Path | None, path: MatmulPath, scratch: Path) -> Trainer:
    imported = ImportedEncoder.load(encoder) if encoder else None
    shape = imported.model_config(config.model) if imported else config.model
    model = Model.untrained(ModelSettings(shape), dump.front_end, dump.tokenizer)
    if imported:
        imported.load_into(model)
    source = Source(dump, list(dump.seconds), len(dump.seconds))
    stream = TrainingStream([source], config.data.batch_seconds, config.augment, seed=0)
    schedule = replace(config.trainer, matmul=path)
    return Trainer(
        config.objective.build(model), schedule, stream.batches, lambda: iter(()), scratch, 0, torch.device("cpu")
    )


def time_steps(trainer: Trainer, dump: Dump, steps: int) -> tuple[float, float]:
    """Seconds of audio, and of CPU."""
    audio = started = 0.0
    for update, (_, batch) in enumerate(islice(trainer.train_batches(0, 1), WARM_UP + steps), 1):
        trainer.step(update, batch)
        audio += sum(dump.seconds[key] for key in batch.keys)
        if update == WARM_UP:
            audio, started = 0.0, time.process_time()
    return audio, time.process_time() - started


def flops_per_audio_second(trainer: Trainer, dump: Dump) -> float:
    batches = [batch for _, batch in islice(trainer.train_batches(WARM_UP, 1), 5)]
    # Fused kernels would hide their products from the counter.
    with (
        torch.backends.mkldnn.flags(enabled=False),
        sdpa_kernel(SDPBackend.MATH),
        FlopCounterMode(display=False) as counter,
    ):
        for batch in batches:
            trainer.objective(batch)[0].backward()
    return counter.get_total_flops() / sum(dump.seconds[key] for batch in batches for key in batch.keys)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    options.add_config(parser)
    parser.add_argument("--encoder", type=Path, help="a directory under exp/encoders")
    parser.add_argument("--steps", type=int, default=25)
    options.add_paths(parser, "dump")
    args = parser.parse_args()
    torch.set_num_threads(1)
    config, dump = load_config(TrainConfig, args.conf, args.set), Dump(args.dump)
    rates = {path: measured_rate(path) for path in get_args(MatmulPath)}
    with tempfile.TemporaryDirectory() as scratch:
        flops = flops_per_audio_second(make_trainer(config, dump, args.encoder, "default", Path(scratch)), dump)
        print(f"{flops / 1e9:.2f} GFLOP for each second of audio")
        for path, rate in rates.items():
            if rate * TOO_SLOW < max(rates.values()):
                print(f"{path}: {rate:.1f} GFLOP/s in a plain product, too slow to try")
                continue
            audio, cpu = time_steps(make_trainer(config, dump, args.encoder, path, Path(scratch)), dump, args.steps)
            share = flops * audio / cpu / 1e9 / rate
            print(f"{path}: {audio / cpu:.1f} audio hours per CPU hour, {share:.0%} of its {rate:.0f} GFLOP/s")


if __name__ == "__main__":
    main()
