"""The time and memory of select-text on a pool, and on ten times as much. The larger pools shuffle its words."""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
from child import cost_of

from asrtk.files import read_lines, write_lines
from asrtk.markup import table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("lang_dir", "transcripts", "pool"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--copies", type=int, nargs="+", default=[2, 20])
    args, rng = parser.parse_args(), np.random.default_rng(0)
    sentences = [line.split() for _, line in read_lines(args.pool)]
    rows = [["Words", "CPU seconds", "Peak memory, MB"]]
    for copies in args.copies:
        with tempfile.TemporaryDirectory() as folder:
            pool = Path(folder, "pool")
            write_lines(pool, (" ".join(rng.permutation(words)) for _ in range(copies) for words in sentences))
            files = ["--transcripts", args.transcripts, "--text", pool, args.lang_dir, Path(folder, "out")]
            cost = cost_of([sys.executable, "-m", "asrtk", "select-text", *files])
        words = copies * sum(map(len, sentences))
        rows.append([f"{words:,}", f"{cost.cpu_seconds:.1f}", f"{cost.megabytes:.0f}"])
    print("\n".join(table(rows)))


if __name__ == "__main__":
    main()
