"""The CPU time of training steps with the consistency term, and without it on the same batches. Run it in a recipe."""

import argparse
import tempfile
import time
from itertools import islice
from pathlib import Path

import torch

from asrtk.config import BASE_CONFIG_DIR, load_config
from asrtk.data.dump import Dump
from asrtk.data.fresh import FreshSpeech
from asrtk.data.stream import Pairing, Source, TrainingStream
from asrtk.models.directory import Model, ModelSettings
from asrtk.training.config import TrainConfig
from asrtk.training.trainer import Trainer
from asrtk.tts.synthesiser import Synthesiser


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=30)
    parser.add_argument("voice", type=Path, help="such as exp/tts/units")
    args, dump = parser.parse_args(), Dump(Path("dump/train"))
    steps = args.steps
    with tempfile.TemporaryDirectory() as folder:
        trainers = []
        for weight in (0, 0.1):
            settings = [f"@{BASE_CONFIG_DIR / 'consistency.yaml'}", f"objective.consistency.weight={weight}"]
            config = load_config(TrainConfig, Path("conf/train.yaml"), settings)
            objective = config.objective.build(
                Model.untrained(ModelSettings(config.model), dump.front_end, dump.tokenizer)
            )
            trainers.append(
                Trainer(
                    objective,
                    config.trainer,
                    lambda *_: iter(()),
                    lambda: iter(()),
                    Path(folder),
                    0,
                    torch.device("cpu"),
                )
            )
        twins = FreshSpeech(Synthesiser.load(args.voice), config.data.twins, dump)
        keys = [key for key in dump.seconds if dump.is_aligned(key) and twins.can_say(key, dump.labels(key)[0])]
        stream = TrainingStream(
            [Source(dump, keys, len(keys))],
            config.data.batch_seconds,
            config.augment,
            0,
            Pairing(twins, frozenset(keys), 1.0),
        )
        seconds = [0.0, 0.0]
        for number, (_, batch) in enumerate(islice(stream.batches(), steps + 1)):
            for side in (number % 2, 1 - number % 2):  # the second of the two finds the kernels compiled
                started = time.process_time()
                trainers[side].step(1, batch)
                seconds[side] += (time.process_time() - started) * (number > 0)
    print(f"A step takes {seconds[0] / steps:.3f} s, and {seconds[1] / seconds[0]:.2f} times that with the term.")


if __name__ == "__main__":
    main()
