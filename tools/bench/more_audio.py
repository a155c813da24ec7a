"""The CPU time and memory of stages 1, 2 and 4 and an epoch of stage 5, on a training set and on copies of it.

Run it in a recipe after stage 1. The stages run in a temporary copy of the recipe, on filterbanks and with no TTS.
"""

import argparse
import math
import shutil
import tempfile
from pathlib import Path

from child import Cost, cost_of

from asrtk.config import load_config
from asrtk.files import write_lines
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.edit import combine, renamed
from asrtk.kaldi.utterance_audio import utterance_seconds
from asrtk.markup import table
from asrtk.training.config import TrainConfig

STAGES = (1, 2, 4, 5)


def copied(data: DataDir, times: int) -> DataDir:
    """Each copy has utterances, recordings and speakers of its own."""
    tables = {name: data.tables[name] for name in data.tables.keys() & {"text", "utt2spk", "segments"}}
    bare = DataDir(data.path, tables | {"wav.scp": {key: data.source(key) for key in data.tables["wav.scp"]}})
    return combine([renamed(bare, f"c{n}-".__add__, f"c{n}-".__add__, recordings=True) for n in range(times)])


def measure(folder: Path, times: int, batches: float) -> list[Cost]:
    for name in ("run.sh", "path.sh", "cmd.sh"):
        shutil.copy(name, folder)
    for name in ("conf", "utils"):
        (folder / name).symlink_to(Path(name).resolve())
    for name in ("train", "dev", "test"):
        copied(DataDir.load(Path("data", name)), times if name == "train" else 1).write(folder / "data" / name)
    write_lines(folder / "local/data.sh", ["#!/bin/sh"])
    (folder / "local/data.sh").chmod(0o755)
    updates = math.ceil(batches * times)
    run = ["bash", str(folder / "run.sh"), "--nj=1", "--corpus=data", "--pretrained=none", "--tts=false"]
    run += [f"--set=trainer.updates={updates}", f"--set=trainer.validate_every={updates}"]
    return [cost_of([*run, f"--stage={stage}", f"--stop-stage={stage}"]) for stage in STAGES]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--times", type=int, default=10)
    times = parser.parse_args().times
    seconds = sum(utterance_seconds(DataDir.load(Path("data/train"))).values())
    batches = seconds / load_config(TrainConfig, Path("conf/train.yaml")).data.batch_seconds
    rows = [["Hours", *(f"Stage {stage}" for stage in STAGES), "All", "Disk"]]
    for count in (1, times):
        with tempfile.TemporaryDirectory() as folder:
            costs = measure(Path(folder), count, batches)
            stored = sum(path.stat().st_size for path in Path(folder).rglob("*") if path.is_file())
        costs.append(Cost(sum(cost.cpu_seconds for cost in costs), max(cost.megabytes for cost in costs)))
        cells = [f"{cost.cpu_seconds:.0f} s, {cost.megabytes:.0f} MB" for cost in costs]
        rows.append([f"{count * seconds / 3600:.1f}", *cells, f"{stored / 2**20:.0f} MB"])
    print("\n".join(table(rows)))


if __name__ == "__main__":
    main()
