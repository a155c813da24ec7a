"""The time and memory of queries in a large index, which is made of copies of a small one's recordings.

The machine must be idle, as a search uses every core.
"""

import argparse
import math
import shutil
import tempfile
import time
from pathlib import Path

from child import peak_megabytes

import asrtk


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=100)
    parser.add_argument("index", type=Path)
    parser.add_argument("queries", nargs="+", metavar="QUERY")
    args = parser.parse_args()
    small = asrtk.open_index(args.index)
    small.search(args.queries[0])  # which compiles the search
    hours = sum(recording.seconds for _, recording in small.recordings) / 3600
    with tempfile.TemporaryDirectory() as folder:
        large = shutil.copytree(args.index, Path(folder, "index"))
        for number in range(1, math.ceil(args.hours / hours)):
            for file in small.origins:
                shutil.copyfile(file, large / file.parent.name / f"{number}-{file.name}")
        index = asrtk.open_index(large)
        began = time.perf_counter()
        print(f"{len(index.recordings)} recordings load in {time.perf_counter() - began:.1f} s.")
        for query in args.queries:
            began = time.perf_counter()
            print(f"{query}: {index.search(query).total} hits in {time.perf_counter() - began:.2f} s.")
    print(f"The peak is {peak_megabytes():.0f} MB.")


if __name__ == "__main__":
    main()
