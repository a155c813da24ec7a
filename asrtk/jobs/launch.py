"""Calls a function on several shards of work, each as one job of a launcher from cmd.sh."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from asrtk import progress
from asrtk.errors import UserError
from asrtk.imports import import_without_gc

T = TypeVar("T")

RECIPE_VARIABLE = "ASRTK_RECIPE_DIR"  # where a launcher finds conf/, as it is started in the directory of the logs
_PACKAGE_PARENT = str(Path(__file__).resolve().parents[2])
_PARTING_SECONDS = 2  # for an interrupted launcher to stop its jobs
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


@dataclass(frozen=True)
class Launcher:
    jobs: int = 1
    cmd: str = ""  # such as "run.py --max-jobs-run 4"; empty for the local launcher

    @property
    def is_local(self) -> bool:
        """Whether the jobs run on this machine."""
        return all(program.endswith(("run.py", "run.pl")) for program in shlex.split(self.cmd)[:1])

    def shards(self, groups: Sequence[Sequence[T]]) -> list[list[T]]:
        """At most `jobs` shards of about equal size, in order. No group is parted."""
        total = sum(map(len, groups))
        shards: list[list[T]] = [[] for _ in range(self.jobs)]
        done = 0
        for group in groups:
            shards[(2 * done + len(group)) * self.jobs // (2 * total)] += group
            done += len(group)
        return [shard for shard in shards if shard]

    def map(self, function: Callable[..., Any], calls: Sequence[dict[str, Any]], log_dir: Path, name: str) -> list[Any]:
        """`function(**call)` for each call. Arguments and results travel as JSON; logs are log_dir/name.N.log.

        Progress is counted in the calls' `utterances`, for each of which the function calls `progress.advance`.
        """
        with progress.showing(name, sum(len(call.get("utterances", ())) for call in calls), "utterances"):
            return self._map(function, calls, log_dir, name)

    def _map(
        self, function: Callable[..., Any], calls: Sequence[dict[str, Any]], log_dir: Path, name: str
    ) -> list[Any]:
        if len(calls) == 1 and not self.cmd:
            return [function(**calls[0])]
        log_dir.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".calls-", dir=log_dir) as folder:
            files = [Path(folder, f"{number}.json") for number in range(1, len(calls) + 1)]
            for file, call in zip(files, calls, strict=True):
                (log_dir / f"{name}.{file.stem}.log").unlink(missing_ok=True)  # an old one would mislead
                target = {"module": function.__module__, "function": function.__name__, "cwd": os.getcwd()}
                file.write_text(json.dumps({**target, "arguments": call}))
            # Only relative names of our own go on the command line, which launchers rewrite and give to a shell.
            worker = [sys.executable, "-m", "asrtk", "run-job", f"{Path(folder).name}/JOB.json"]
            search_path = os.pathsep.join(filter(None, [_PACKAGE_PARENT, os.environ.get("PYTHONPATH")]))
            with subprocess.Popen(
                [*self._command(), f"JOB=1:{len(calls)}", f"{name}.JOB.log", *worker],
                cwd=log_dir,
                env={**os.environ, **_ONE_THREAD, "PYTHONPATH": search_path, RECIPE_VARIABLE: os.getcwd()},
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                text=True,
            ) as launcher:
                errors = _watch(launcher, files)
            return [_result(file, log_dir / f"{name}.{file.stem}.log", errors) for file in files]

    def _command(self) -> list[str]:
        if not self.cmd.strip():
            return [sys.executable, "-m", "asrtk", "run"]
        program, *options = shlex.split(self.cmd)
        if (found := shutil.which(program)) is None:
            raise UserError(f"The job launcher '{program}' was not found.", "Correct cmd.sh, and source path.sh.")
        return [os.path.abspath(found), *options]


def _watch(launcher: "subprocess.Popen[str]", call_files: Sequence[Path]) -> str:
    """Pass on the jobs' progress, and then give the launcher's errors. Each job adds a byte to a file as it goes."""
    seen = 0
    try:
        while True:
            with suppress(subprocess.TimeoutExpired):
                return launcher.communicate(timeout=1)[1]
            done = sum(tally.stat().st_size for file in call_files if (tally := file.with_suffix(".done")).exists())
            progress.advance(done - seen)
            seen = done
    except BaseException:
        with suppress(subprocess.TimeoutExpired):
            launcher.wait(_PARTING_SECONDS)
        launcher.kill()
        raise


def _result(call_file: Path, log: Path, launcher_output: str) -> Any:
    if not call_file.with_suffix(".result").exists():
        raise UserError(f"Job {call_file.stem} failed.", f"See {log}." if log.exists() else launcher_output.strip())
    outcome = json.loads(call_file.with_suffix(".result").read_text())
    if "cause" in outcome:
        raise UserError(outcome["cause"], outcome["remedy"])
    return outcome["value"]


def run_call(call_file: Path) -> None:
    """The job's side of `Launcher.map`."""
    result_file = call_file.resolve().with_suffix(".result")
    call = json.loads(call_file.read_text())
    os.chdir(call["cwd"])
    try:
        with (
            open(result_file.with_suffix(".done"), "wb", 0) as tally,
            progress.listening(lambda n: tally.write(b"." * n)),
        ):
            value = getattr(import_without_gc(call["module"]), call["function"])(**call["arguments"])
    except UserError as error:
        result_file.write_text(json.dumps({"cause": error.cause, "remedy": error.remedy}))
        raise
    result_file.write_text(json.dumps({"value": value}))
