"""Kills a short training run at random moments, reruns it, and compares its weights with an unbroken run's.

Run it in a recipe after stage 4. Options that it does not know go to asrtk train.
"""

import argparse
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import torch

from asrtk.nn.tensors import load_tensors

SHORT = ["--conf=conf/train.yaml", "--set=trainer.updates=60", "--set=trainer.validate_every=3"]
CHECKPOINTS = 20


def start(out_dir: Path, extra: list[str]) -> "subprocess.Popen[str]":
    """Returns after its first new checkpoint, so that the next run has something to resume."""
    command = [sys.executable, "-m", "asrtk", "train", *SHORT, *extra, "dump/train", "dump/dev", str(out_dir)]
    process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
    assert process.stderr is not None
    next((line for line in process.stderr if line.startswith("update")), None)
    return process


def finish(process: "subprocess.Popen[str]") -> None:
    if (log := process.communicate()[1]) and process.returncode:
        sys.exit(log)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=10)
    args, extra = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as folder:
        whole, broken = Path(folder, "whole"), Path(folder, "broken")
        process, started = start(whole, extra), time.perf_counter()
        finish(process)
        seconds, killed = time.perf_counter() - started, 0
        for _ in range(args.kills):
            process = start(broken, extra)
            time.sleep(random.uniform(0, seconds / CHECKPOINTS))
            killed += process.poll() is None
            process.kill()
            process.communicate()
        finish(start(broken, extra))
        ours, theirs = (load_tensors(path / "model/weights.pt", "") for path in (whole, broken))
        resumed = (broken / "train.log").read_text(encoding="utf-8").count("Resuming")
    is_same = all(torch.equal(ours[name], theirs[name]) for name in ours)
    print(f"Killed {killed} times, resumed {resumed} times. The weights {'are the same' if is_same else 'DIFFER'}.")
    sys.exit(not is_same or resumed < killed)


if __name__ == "__main__":
    main()
