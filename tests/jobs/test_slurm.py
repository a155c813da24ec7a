import shlex
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from toy import ROOT

from asrtk.errors import UserError
from asrtk.jobs.launch import Launcher
from asrtk.jobs.slurm import submit_command
from asrtk.steps.devices import on_device

CONF = ROOT / "conf/slurm.conf"


def test_options_become_flags_by_the_config(tmp_path):
    flags = submit_command(CONF, {"mem": "4G; x", "gpu": "2"})[3:]
    assert flags == ["--mem=4G; x", "--gres=gpu:2", "--cpus-per-task=1"]
    assert submit_command(CONF, {"gpu": "0", "num-threads": "3"})[3:] == ["--cpus-per-task=3"]
    (tmp_path / "own").write_text(
        "command sbatch # ours\r\ndefault gpu=0\r\noption gpu=0 -p cpu\r\n", encoding="utf-16"
    )
    assert submit_command(tmp_path / "own", {}) == ["sbatch", "-p", "cpu"]
    with pytest.raises(UserError, match="no option memory=1G.\nDid you mean 'mem'"):
        submit_command(CONF, {"memory": "1G"})
    (tmp_path / "own").write_text("command sbatch\noption mem --mem $0\n")
    with pytest.raises(UserError, match="line 2"):
        submit_command(tmp_path / "own", {})


def test_a_log_that_shows_late_is_waited_for(asrtk, tmp_path):
    late = shlex.quote(f"sleep 4; echo '# Ended (code 0) at noon' >{shlex.quote(str(tmp_path / 'log'))}")
    (tmp_path / "sbatch").write_text(f"#!/bin/sh\nsh -c {late} >/dev/null 2>&1 &\necho 1\n")
    (tmp_path / "sbatch").chmod(0o755)
    (tmp_path / "conf").write_text(f"command {shlex.quote(str(tmp_path / 'sbatch'))}")
    asrtk("slurm", "--config", tmp_path / "conf", tmp_path / "log", "true")
    assert "did not end" not in (tmp_path / "log").read_text()


@pytest.mark.parametrize(
    ("launchers", "devices"),
    [
        ({"decode_cmd": "run.py"}, ["cuda", "cuda"]),
        ({"decode_cmd": "run.py", "cuda_cmd": "slurm.py"}, ["cpu", "cpu"]),
        ({"decode_cmd": "slurm.py --mem 4G", "cuda_cmd": "slurm.py"}, ["cpu", "cuda"]),
    ],
)
def test_with_ngpu_only_what_can_have_a_gpu_demands_one(asrtk, monkeypatch, launchers, devices):
    used = []
    for name, launcher in launchers.items():
        monkeypatch.setenv(name, launcher)
    monkeypatch.setattr("asrtk.bin.decoding.set_decoding", lambda *arguments: used.append(arguments[-1]))
    monkeypatch.setattr("asrtk.recipe.model_steps.decode", lambda *arguments: used.append(arguments[-1].device))
    asrtk("recipe", "step", "decode", "--ngpu=1", "--sets=dev", "exp")
    assert used == devices
    assert on_device(Launcher(8, "slurm.py"), "cuda") == (Launcher(1, "slurm.py --gpu 1"), "cuda")
    assert (on_device(Launcher(8), "cuda")[0].jobs, on_device(Launcher(8), "cpu")[0].jobs) == (1, 8)


@contextmanager
def slurm_node(monkeypatch):
    script = ROOT / "tools/slurm_node.sh"
    with tempfile.TemporaryDirectory() as folder:
        if (done := subprocess.run([script, "start", folder], capture_output=True, text=True)).returncode:
            pytest.skip(f"Slurm cannot run here. {done.stderr.strip()}")
        monkeypatch.setenv("SLURM_CONF", f"{folder}/slurm.conf")
        try:
            yield
        finally:
            daemons = [Path("/proc", path.read_text().strip()) for path in Path(folder).glob("*.pid")]
            subprocess.run([script, "stop", folder], check=True)
        assert len(daemons) == 3 and not any((daemon / "exe").exists() for daemon in daemons)


def started(path):
    """A launcher whose one job is running."""
    launcher = subprocess.Popen(
        [sys.executable, "-m", "asrtk", "slurm", path, "sleep", "300"], stderr=subprocess.PIPE, text=True
    )
    while launcher.poll() is None and not path.exists():
        time.sleep(0.05)
    return launcher


def test_on_a_real_slurm(recipe, asrtk, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with slurm_node(monkeypatch):
        options = ["--mem", "1G", "--num-threads", "1", "--max-jobs-run", "2"]
        with pytest.raises(UserError, match=r"1 of 2 jobs failed.\nSee log/2"):
            asrtk(
                "slurm", *options, "JOB=1:2", "log/JOB", "echo $SLURM_ARRAY_TASK_ID $SLURM_MEM_PER_NODE; test JOB = 1"
            )
        assert "\n1 1024\n# Ended (code 0)" in (tmp_path / "log/1").read_text()
        with pytest.raises(UserError, match="Slurm refused"):
            asrtk("slurm", "--partition", "absent", "log/refused", "true")

        launcher = started(tmp_path / "log/cancelled")
        subprocess.run(["scancel", "--me"], check=True)
        assert "log/cancelled" in launcher.communicate(timeout=120)[1] and launcher.returncode == 1
        launcher = started(tmp_path / "log/interrupted")
        launcher.send_signal(signal.SIGTERM)
        launcher.communicate(timeout=120)
        assert not subprocess.run(["squeue", "-h", "-t", "running,pending"], capture_output=True, check=True).stdout

        out, gmm, dev = tmp_path / "ali", recipe.path / "exp/gmm", recipe.path / "data/dev"
        asrtk("align", "--nj", "2", "--cmd", shlex.join([str(ROOT / "utils/slurm.py"), "--mem", "2G"]), gmm, dev, out)
        assert (out / "units.ctm").read_bytes() == (recipe.path / "exp/ali/dev/units.ctm").read_bytes()
