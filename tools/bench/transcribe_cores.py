"""The time that `asrtk transcribe` takes on one core and on two, start-up included, for each model or export.

The recording is a data directory's utterances, repeated. The machine must be idle, and run Linux.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from transcribe_speed import write_recording

from asrtk.kaldi.datadir import DataDir
from asrtk.markup import table


def wall_seconds(model_dir: Path, recording: Path, cores: int) -> float:
    allowed = ",".join(map(str, sorted(os.sched_getaffinity(0))[:cores]))
    command = ["taskset", "--cpu-list", allowed, sys.executable, "-m", "asrtk", "transcribe", model_dir, recording]
    environment = os.environ | {"OMP_NUM_THREADS": str(cores)}
    started = time.perf_counter()
    subprocess.run([*map(str, command)], env=environment, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("data_dir", type=Path)
    parser.add_argument("model_dirs", type=Path, nargs="+")
    args = parser.parse_args()
    rows = [["Model", "Seconds on one core", "On two", "Times as fast"]]
    with tempfile.TemporaryDirectory() as folder:
        recording = Path(folder, "long.wav")
        write_recording(DataDir.load(args.data_dir), 60 * args.minutes, recording)
        for model_dir in args.model_dirs:
            one, two = (wall_seconds(model_dir, recording, cores) for cores in (1, 2))
            rows.append([str(model_dir), f"{one:.0f}", f"{two:.0f}", f"{one / two:.2f}"])
    print(*table(rows), sep="\n")


if __name__ == "__main__":
    main()
