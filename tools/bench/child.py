"""The cost of a command, for the benchmarks beside this file."""

import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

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
    return Cost(seconds, peak / (2**20 if os.uname().sysname == "Darwin" else 2**10))
