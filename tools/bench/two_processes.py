"""Batches trained a second by one process and by two, of one thread each. Run it in an idle recipe after stage 4."""

import argparse
import os
import subprocess
import sys
import tempfile
import time


def batches_per_second(processes: int, updates: int) -> float:
    """Timed between two validations, so that starting up does not count."""
    launcher = [
        "-m",
        "torch.distributed.run",
        "--standalone",
        "--local-addr=127.0.0.1",
        f"--nproc-per-node={processes}",
    ]
    schedule = [f"--set=trainer.updates={2 * updates}", f"--set=trainer.validate_every={updates}"]
    command = [sys.executable, *launcher, "-m", "asrtk", "train", "--conf=conf/train.yaml", *schedule]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(
            [*command, "dump/train", "dump/dev", folder],
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | {"OMP_NUM_THREADS": "1"},
        ) as training,
    ):
        lines = [(time.monotonic(), line) for line in training.stderr or ()]
    if training.returncode:
        sys.exit("".join(line for _, line in lines))
    first, second = (moment for moment, line in lines if line.startswith("update "))
    return processes * updates / (second - first)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--updates", type=int, default=100)
    updates = parser.parse_args().updates
    one, two = (batches_per_second(processes, updates) for processes in (1, 2))
    print(f"One process trains {one:.2f} batches a second, and two {two:.2f}: {two / one:.2f} times as many.")


if __name__ == "__main__":
    main()
