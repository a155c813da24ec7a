#!/usr/bin/env python3
"""Usage: slurm.py [--config FILE] [--mem 4G] [--gpu N] [--num-threads N] [--max-jobs-run N] [JOB=1:N] LOG COMMAND"""

import os
import sys
from pathlib import Path

wrapper = Path(__file__).resolve().with_name("asrtk.sh")
os.execv(wrapper, [str(wrapper), "slurm", *sys.argv[1:]])
