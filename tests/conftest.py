import fcntl
import gc
import importlib.util
import os
import pickle
import shlex
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import pytest
import toy

# Tensors here are too small to gain from threads, which on a busy machine only wait for each other.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # some tests load an oracle's onnxruntime before asrtk

NO_LAUNCHER = "train_cmd= decode_cmd="  # a single job then needs no second process, and no second import of torch
SMALL_CONFIGS = {
    "gmm": "base: gmm.yaml\ngaussians: 60\niterations: 12\n",
    "tts": "base: tts.yaml\nmodel: {dim: 48, text_layers: 1, frame_layers: 2}\ndata: {batch_seconds: 12}\n"
    "trainer: {updates: 300, warmup: 10, validate_every: 150, learning_rate: 8e-3}\n",
    "train": "base: rnnt.yaml\nmodel: {encoder: {layers: 1, hidden: 32}, predictor: {dim: 16}, joint_dim: 32}\n"
    "data: {batch_seconds: 12, synthetic_ratio: 0.5}\n"
    "augment: {freq_warp: 0.02, time_masks_per_second: 0}\n"
    "trainer: {updates: 300, warmup: 20, validate_every: 100, learning_rate: 8e-3, weight_decay: 0.05}\n",
}


def pytest_collection_modifyitems(items):
    """One test starts building the finished recipes. The others that need them come last, so that no worker waits."""
    items.sort(key=lambda item: ("recipe" in item.fixturenames, "streaming" in item.fixturenames))
    if items and "recipe" in items[-1].fixturenames:
        items.insert(0, items.pop())
    gc.freeze()  # the collector need not walk the libraries again and again


@pytest.fixture(scope="session", autouse=True)
def plain_floats(tmp_path_factory):
    """A machine that multiplies in plain floats. The other ways take longer to set up than a toy model does to run."""
    with pytest.MonkeyPatch.context() as patch:
        cache = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        patch.setenv("HF_HOME", os.environ.get("HF_HOME", f"{cache}/huggingface"))
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        if importlib.util.find_spec("torch"):
            from asrtk.nn.machine import machine_choice

            for name in ("matmul", "float32_matmul"):
                machine_choice(name, ["default"], lambda: "default")
            patch.setattr("asrtk.training.trainer.plot_history", lambda *_: None)  # as in warm.py
        yield


@pytest.fixture(scope="session")
def warm_commands():
    """From here on, `asrtk` in a bash script is a function that goes through warm.py."""
    script = toy.ROOT / "tests/warm.py"
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        command = [sys.executable, script, "serve", f"{folder}/socket"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
            assert server.stdout.readline() == b"ready\n"
            client = shlex.join([sys.executable, "-S", str(script), f"{folder}/socket"])
            Path(folder, "rc").write_text(f'asrtk() {{ {client} "$@"; }}')
            patch.setenv("BASH_ENV", f"{folder}/rc")
            yield


@dataclass
class Recipe:
    path: Path
    corpus: Path
    truth: dict
    output: str = ""

    def run(self, *options, check=True):
        command = ["sh", self.path / "run.sh", "--corpus", self.corpus, "--nj", "2", *options]
        environment = {**os.environ, "LC_ALL": "C", "OMP_NUM_THREADS": "1"}
        done = subprocess.run(command, cwd=self.path.parent, env=environment, capture_output=True, encoding="utf-8")
        assert not check or done.returncode == 0, done.stderr
        assert "Traceback" not in done.stderr, done.stderr
        return done

    def method(self, name, *options):
        command = [f"utils/methods/{name}.sh", "--corpus", self.corpus, "--nj=1", "--test-sets=dev", *options]
        done = subprocess.run(command, cwd=self.path, capture_output=True, encoding="utf-8")
        assert done.returncode == 0, done.stderr
        return done


def copy_template(path):
    shutil.copytree(toy.ROOT / "egs/TEMPLATE", path, ignore=shutil.ignore_patterns("utils"))
    (path / "utils").symlink_to(toy.ROOT / "utils")
    (path / "conf/run.conf").write_text("tts=true\n")
    for name, text in SMALL_CONFIGS.items():
        (path / "conf" / f"{name}.yaml").write_text(text)
    return path


def made_once(tmp_path_factory, name, make):
    """The recipe that `make(folder)` returns, in whichever worker asks first."""
    own = tmp_path_factory.getbasetemp()
    shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
    with open(shared / f"{name}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (record := shared / f"{name}.pickle").exists():
            record.write_bytes(pickle.dumps(vars(make(shared))))
    return Recipe(**pickle.loads(record.read_bytes()))


@pytest.fixture(scope="session")
def recipe(tmp_path_factory, warm_commands):
    """The template after all its stages on the toy corpus, under an awkward path. Tests must leave it as it is."""

    def make(folder):
        base = folder / "my $HOME's, données; JOB"
        made = Recipe(copy_template(base / "egs"), base / "corpus", toy.write_corpus(base / "corpus"))
        with mock.patch.dict(os.environ, PLOT_HISTORY="true"):
            made.output = made.run().stdout
        (made.path / "cmd.sh").write_text(NO_LAUNCHER)
        return made

    return made_once(tmp_path_factory, "recipe", make)


@pytest.fixture(scope="session")
def streaming(recipe, tmp_path_factory):
    """A copy of it after utils/methods/streaming.sh."""

    def make(folder):
        path = shutil.copytree(recipe.path, folder / "streaming", symlinks=True, dirs_exist_ok=True)
        encoder = "encoder: {layers: 1, dim: 48, chunk: 8, train_chunks: [5, 8, 20], look_ahead: 3}"
        faster = "objective: {alpha: 0.5}\ntrainer: {learning_rate: 2e-2}"
        decoder = "decoder: {layers: 1, dim: 32, heads: 2, feed_forward: 32}"
        (path / "conf/cif.yaml").write_text(f"base: cif.yaml\nmodel: {{{encoder}, {decoder}}}")
        (path / "conf/rnnt_stream.yaml").write_text(f"base: rnnt_stream.yaml\nmodel: {{{encoder}}}\n{faster}")
        (path / "conf/decode.yaml").write_text("tune_minutes: 0")
        made = Recipe(path, recipe.corpus, recipe.truth)
        made.output = made.method("streaming", "--stage=5", "--without-lm=false").stdout
        return made

    return made_once(tmp_path_factory, "streaming", make)


@pytest.fixture
def new_recipe(tmp_path, warm_commands):
    """The template before any stage has run."""
    (copy_template(tmp_path / "egs") / "cmd.sh").write_text(NO_LAUNCHER)
    return Recipe(tmp_path / "egs", tmp_path / "corpus", toy.write_corpus(tmp_path / "corpus"))


@pytest.fixture
def plan(tmp_path, monkeypatch):
    """Plans a run as run.sh would, in this process. The working directory is its recipe, which is empty."""
    from asrtk.recipe.running import open_experiment

    recipe = copy_template(tmp_path / "egs")
    (recipe / "conf/run.conf").unlink()

    def experiment(*options):
        monkeypatch.chdir(recipe)
        return open_experiment([*map(str, options)], tmp_path)

    monkeypatch.chdir(recipe)
    with mock.patch.dict(os.environ):
        yield experiment


@pytest.fixture
def recipe_copy(recipe, tmp_path):
    """A finished recipe, moved elsewhere, that a test may change."""
    return Recipe(shutil.copytree(recipe.path, tmp_path / "copy", symlinks=True), recipe.corpus, recipe.truth)


@pytest.fixture
def new_machine(tmp_path, monkeypatch):
    """One on which no way of multiplying has been recorded."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


@pytest.fixture
def kaldi():
    """Runs one of Kaldi's binaries, and returns what it prints."""

    def run(name, *arguments):
        program = shutil.which(name, path=f"{toy.ROOT / 'tools/kaldi/bin'}{os.pathsep}{os.environ['PATH']}")
        if program is None:
            pytest.skip(f"Kaldi's {name} is not installed: see docs/architecture.md")
        return subprocess.run([program, *map(str, arguments)], capture_output=True, check=True, encoding="utf-8").stdout

    return run


@pytest.fixture
def asrtk(capsys, monkeypatch):
    """Runs a command in this process, and returns what it prints."""
    from asrtk.bin.main import run

    def call(*arguments):
        capsys.readouterr()
        with monkeypatch.context() as patch:  # --encoding lasts as long as its process
            patch.setenv("ASRTK_ENCODING", os.environ.get("ASRTK_ENCODING", ""))
            run([str(argument) for argument in arguments])
        return capsys.readouterr().out

    return call
