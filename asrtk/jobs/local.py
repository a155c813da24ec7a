"""Runs a job array on this machine, with the arguments of Kaldi's run.pl."""

import os
import re
import shlex
import subprocess
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from asrtk.errors import UserError

USAGE = "Usage: run.py [--max-jobs-run N] [JOB=1:N] LOG_FILE COMMAND..."
_SHELL_OPERATOR = re.compile(r"\|\||&&|[|;<]|[12&]?>>?|2>&1|>&2")
# As one word: a redirection with its file, or a glob, of plain characters alone.
_SHELL_WORD = re.compile(r"(?:<|[12&]?>>?) ?[\w./+-]+|[\w./+:,=-]*[*?][\w./+:,=*?-]*")
_QUEUE_OPTIONS = {"-tc": 1, "-l": 1, "-q": 1, "-sync": 1, "-pe": 2, "-V": 0}  # Grid Engine's, with their values
_JOB_RANGE = re.compile(r"(\w+)=(\d+)(?::(\d+))?")


@dataclass(frozen=True)
class JobArray:
    options: dict[str, str]  # such as mem and gpu, which mean nothing on one machine
    variable: str | None
    numbers: range
    log: str
    words: list[str]

    def for_job(self, text: str, number: int) -> str:
        return text.replace(self.variable, str(number)) if self.variable else text

    def command(self, number: int) -> str:
        """A lone word is shell code. Otherwise only operators, redirections and globs are, so names stay names."""
        words = [self.for_job(word, number) for word in self.words]
        if len(words) == 1:
            return words[0]
        is_code = [bool(_SHELL_OPERATOR.fullmatch(word) or _SHELL_WORD.fullmatch(word)) for word in words]
        return " ".join(word if code else shlex.quote(word) for word, code in zip(words, is_code, strict=True))


def parse_job_array(arguments: Sequence[str], usage: str = USAGE) -> JobArray:
    rest = list(arguments)
    options: dict[str, str] = {}
    variable, numbers = None, range(1, 2)
    while len(rest) > 1:
        if rest[0].startswith("--"):
            name = rest.pop(0)
            options[name[2:].replace("_", "-")] = rest.pop(0)
        elif (count := _QUEUE_OPTIONS.get(rest[0])) is not None:
            options |= {"max-jobs-run": rest[1]} if rest[0] == "-tc" else {}
            del rest[: 1 + count]
        elif variable is None and (match := _JOB_RANGE.fullmatch(rest[0])):
            variable, numbers = match[1], range(int(match[2]), int(match[3] or match[2]) + 1)
            rest.pop(0)
        else:
            break
    if len(rest) < 2 or not numbers or not re.fullmatch(r"[1-9]\d*", options.get("max-jobs-run", "1")):
        raise UserError("Expected a job range that is not empty, a log file and a command.", usage)
    if len(numbers) > 1 and variable and variable not in rest[0]:
        raise UserError(f"All jobs would write to {rest[0]}.", f"Put {variable} in the log file's name.")
    return JobArray(options, variable, numbers, rest[0], rest[1:])


def run_locally(jobs: JobArray) -> None:
    with ThreadPoolExecutor(int(jobs.options.get("max-jobs-run", os.cpu_count() or 1))) as pool:
        codes = list(pool.map(lambda number: _run_job(jobs, number), jobs.numbers))
    require_success(jobs, codes)


def require_success(jobs: JobArray, codes: Sequence[int | None]) -> None:
    if failed := [number for number, code in zip(jobs.numbers, codes, strict=True) if code != 0]:
        raise UserError(f"{len(failed)} of {len(codes)} jobs failed.", f"See {jobs.for_job(jobs.log, failed[0])}.")


def _run_job(jobs: JobArray, number: int) -> int:
    path, command = Path(jobs.for_job(jobs.log, number)), jobs.command(number)
    path.parent.mkdir(parents=True, exist_ok=True)
    started = time.time()
    with open(path, "w", encoding="utf-8") as log:
        print(f"# {command}\n# Started at {time.ctime()}\n#", file=log, flush=True)
        shell = ["bash", "-o", "pipefail", "-c", command]
        code = subprocess.run(shell, stdin=subprocess.DEVNULL, stdout=log, stderr=log, check=False).returncode
        print(f"# Ended (code {code}) at {time.ctime()}, elapsed time {time.time() - started:.0f} seconds", file=log)
    return code


def exit_code_in(log: Path) -> int | None:
    """What a job's log ends with, or None if the job never ended."""
    with open(log, "rb") as stream:
        stream.seek(max(0, log.stat().st_size - 200))
        ending = re.search(rb"# Ended \(code (-?\d+)\) .*\n\Z", stream.read())
    return int(ending[1]) if ending else None
