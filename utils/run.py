#!/usr/bin/env python3
"""Usage: run.py [--max-jobs-run N] [JOB=1:N] LOG_FILE COMMAND..."""

import os
import sys
from pathlib import Path

wrapper = Path(__file__).resolve().with_name("asrtk.sh")
os.execv(wrapper, [str(wrapper), "run", *sys.argv[1:]])
