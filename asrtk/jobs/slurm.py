"""Runs a job array on Slurm, with the arguments of Kaldi's slurm.pl and a config file in its format."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path

from asrtk.config import BASE_CONFIG_DIR
from asrtk.errors import UserError, suggest
from asrtk.files import read_lines
from asrtk.jobs.launch import RECIPE_VARIABLE
from asrtk.jobs.local import JobArray, exit_code_in, require_success

USAGE = (
    "Usage: slurm.py [--config FILE] [--mem 4G] [--gpu N] [--num-threads N] [--max-jobs-run N] [JOB=1:N] LOG COMMAND..."
)
_LOG_SECONDS, _ENDING_SECONDS = 120, 3  # to wait for a log to show, and for its last line
# A site's config may keep the environment from the jobs.
_KEPT_VARIABLES = ("PATH", "PYTHONPATH", "ASRTK_ENCODING", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def submit_command(config: Path, options: Mapping[str, str]) -> list[str]:
    """The config's command, and the flags that it gives these options."""
    command, rules, wanted = [], {}, dict(options)
    for number, line in read_lines(config):
        try:
            match shlex.split(line, comments=True):
                case []:
                    pass
                case ["command", *words]:
                    command = words
                case ["option", setting, *flags] if "=" in setting:
                    name, value = setting.split("=", 1)
                    rules[name.replace("_", "-"), value] = flags
                case ["default", setting]:
                    name, value = setting.split("=", 1)
                    wanted.setdefault(name.replace("_", "-"), value)
                case _:
                    raise ValueError
        except ValueError:
            raise UserError(
                f"{config}, line {number}: not understood.",
                "Write: command WORDS, option NAME=VALUE FLAGS, or default NAME=VALUE.",
            ) from None
    if not command:
        raise UserError(f"{config} has no command.", "Add the line: command sbatch")
    for name, value in wanted.items():
        if (found := rules.get((name, value), rules.get((name, "*")))) is None:
            raise UserError(f"{config} has no option {name}={value}.", suggest(name, {name for name, _ in rules}))
        command += [flag.replace("$0", value) for flag in found]
    return command


def run_on_slurm(jobs: JobArray) -> None:
    """Wait for the jobs. One has succeeded only if its log says so."""
    recipe, options = Path(os.environ.get(RECIPE_VARIABLE, ".")), dict(jobs.options)
    own = recipe / "conf/slurm.conf"
    config = (
        recipe / options.pop("config") if "config" in options else own if own.exists() else BASE_CONFIG_DIR / own.name
    )
    limit = f"%{options.pop('max-jobs-run')}" if "max-jobs-run" in options else ""
    command = submit_command(config, options)
    if not shutil.which(command[0]):
        raise UserError(f"{command[0]} was not found.", "Run this on a Slurm cluster, or put run.py into cmd.sh.")
    logs = {number: Path(jobs.for_job(jobs.log, number)) for number in jobs.numbers}
    for log in logs.values():
        log.parent.mkdir(parents=True, exist_ok=True)
        log.unlink(missing_ok=True)
    with tempfile.TemporaryDirectory(prefix=".slurm-", dir=logs[jobs.numbers[0]].parent) as folder:
        flags = [f"--array={jobs.numbers[0]}-{jobs.numbers[-1]}{limit}", f"--job-name={Path(jobs.log).stem}"]
        _submit_and_wait([*command, *flags, "--output=%a", "--parsable", "--wait"], _script(jobs), folder)
        codes = _exit_codes([*logs.values()])
        for (number, log), code in zip(logs.items(), codes, strict=True):
            if code is None:
                said = Path(folder, str(number))
                with open(log, "ab") as stream:
                    stream.write(said.read_bytes() if said.exists() else b"")
                    stream.write(b"# It did not end by itself: Slurm cancelled it, or it ran out of time or memory.\n")
    require_success(jobs, codes)


def _exit_codes(logs: list[Path]) -> list[int | None]:
    """On NFS, a log may show here only some time after its job has ended."""
    started, codes = time.monotonic(), dict[Path, int | None].fromkeys(logs)
    while True:
        for log in (log for log in logs if codes[log] is None):
            os.listdir(log.parent)  # which makes NFS forget that the name was not there
            codes[log] = exit_code_in(log) if log.exists() else None
        patience = _ENDING_SECONDS if all(map(Path.exists, logs)) else _LOG_SECONDS
        if None not in codes.values() or time.monotonic() - started >= patience:
            return [*codes.values()]
        time.sleep(0.5)


def _script(jobs: JobArray) -> str:
    """Each task runs its job through the local launcher, which writes the log."""
    exports = [f"export {name}={shlex.quote(os.environ[name])}" for name in _KEPT_VARIABLES if name in os.environ]
    task = f'{jobs.variable}="$SLURM_ARRAY_TASK_ID"' if jobs.variable else ""
    run = f"exec {shlex.quote(sys.executable)} -m asrtk run {task} {shlex.join([jobs.log, *jobs.words])}"
    return "\n".join(["#!/bin/sh", f"cd {shlex.quote(os.getcwd())} || exit 1", *exports, run, ""])


def _submit_and_wait(command: list[str], script: str, folder: str) -> None:
    Path(folder, "job.sh").write_bytes(os.fsencode(script))
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    # sbatch may hold back the job's number until it ends, so the jobs are found again by a comment.
    mark = f"asrtk{Path(folder).name}"
    try:
        done = subprocess.run([*command, f"--comment={mark}", "job.sh"], cwd=folder, capture_output=True, text=True)
    except KeyboardInterrupt:
        queued = subprocess.run(["squeue", "--me", "-h", "-o", "%F %k"], capture_output=True, text=True).stdout
        if numbers := {line.split()[0] for line in queued.splitlines() if line.split()[1:] == [mark]}:
            subprocess.run(["scancel", *numbers], check=False)
        raise
    finally:
        signal.signal(signal.SIGTERM, before)
    if not done.stdout.strip():
        raise UserError(f"Slurm refused the jobs: {' '.join(done.stderr.split())}", "Check cmd.sh and conf/slurm.conf.")
