import logging
import sys
from itertools import count
from types import SimpleNamespace

from asrtk import progress
from asrtk.jobs.launch import Launcher

JOB = """
import time
from pathlib import Path
from asrtk import progress

def work(utterances):
    progress.advance(len(utterances))
    while not Path("seen").exists():
        time.sleep(0.02)
"""


def test_a_log_gets_a_line_now_and_then_with_the_time_left(monkeypatch, caplog):
    clock = count(0, 10)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    with caplog.at_level(logging.INFO), progress.showing("train", 16, "updates", done=10):
        for _ in range(6):
            progress.advance()
    progress.advance()
    assert caplog.messages == [
        "train: 12 of 16 updates, about 00:40 left.",
        "train: 14 of 16 updates, about 00:20 left.",
    ]


def test_the_progress_of_jobs_reaches_their_step_while_they_run(tmp_path, monkeypatch):
    def advance(more):
        counts.append(more)
        if sum(counts) == 3:
            (tmp_path / "seen").touch()

    counts = []
    (tmp_path / "slow_job.py").write_text(JOB)
    monkeypatch.chdir(tmp_path), monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr(progress, "advance", advance)
    work = SimpleNamespace(__module__="slow_job", __name__="work")
    Launcher(2).map(work, [{"utterances": ["a", "b"]}, {"utterances": ["c"]}], tmp_path / "log", "work")
    assert sum(counts) == 3 and "slow_job" not in sys.modules
