"""The cost of a command or of this process, for the benchmarks beside this file."""

import resource
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

_RSS_PER_MEGABYTE = 2**20 if sys.platform == "darwin" else 2**10
# A small launcher stands between, as a child's peak starts from that of the process that forked it.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""


class Cost(NamedTuple):
    cpu_seconds: float
    megabytes: float  # the peak of its largest process


def cost_of(command: Sequence[str | Path]) -> Cost:
    done = subprocess.run([sys.executable, "-c", _LAUNCHER, *command], stdout=subprocess.PIPE, check=True)
    seconds, peak = map(float, done.stdout.split())
    return Cost(seconds, peak / _RSS_PER_MEGABYTE)


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / _RSS_PER_MEGABYTE
