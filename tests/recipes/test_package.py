import os
import re
import shutil
import site
import subprocess
import sys
from pathlib import Path

import pytest
import toy


def installed(tmp_path, source, subdirectory=""):
    """Into tmp_path/env. Gives a function that runs a command."""

    def run(*command, cwd=tmp_path):
        environment = {"PATH": os.defpath, "HOME": str(tmp_path), "OMP_NUM_THREADS": "1"}
        environment["NUMBA_DISABLE_JIT"] = "1"  # a new copy has no compiled code, and toy data needs none
        done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, encoding="utf-8")
        assert done.returncode == 0, done.stderr
        return done.stdout

    unwanted = shutil.ignore_patterns("__pycache__", "build")
    tree = tmp_path / "tree"
    for name in ("asrtk", "conf", "utils", "egs/TEMPLATE", "tools/runtime"):
        shutil.copytree(toy.ROOT / name, tree / name, symlinks=True, ignore=unwanted)
    for name in ("setup.py", "pyproject.toml", "MANIFEST.in", "tools/env.sh", "tools/install.sh"):
        shutil.copy(toy.ROOT / name, tree / name)
    # The new environment borrows this one's libraries, but not its .pth files, which lead to the checkout.
    run(sys.executable, "-m", "venv", "--without-pip", "env")
    (next(tmp_path.glob("env/lib/*/site-packages")) / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    pip, offline = [tmp_path / "env/bin/python", "-m", "pip"], ["--no-index", "--no-deps", "--no-build-isolation"]
    if source == "wheel":
        run(*pip, "wheel", *offline, tree / subdirectory)
        wanted = next(tmp_path.glob("*.whl"))
    else:
        for words in ("init", "add .", "-c user.name=test -c user.email=test@example.org commit -m all"):
            run(shutil.which("git") or pytest.skip("git is not installed"), *words.split(), cwd=tree)
        wanted = f"git+{tree.as_uri()}" + f"#subdirectory={subdirectory}" * bool(subdirectory)
    run(*pip, "install", *offline, "--ignore-installed", "--no-compile", wanted)
    shutil.rmtree(tree)
    return run


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_runtime_transcribes_and_asks_for_no_torch(recipe, asrtk, tmp_path, source):
    run = installed(tmp_path, source, "tools/runtime")
    (metadata,) = tmp_path.glob("env/lib/*/site-packages/asrtk_runtime-*/METADATA")
    assert "Requires-Dist: onnxruntime" in metadata.read_text() and not re.search(
        "Dist: (torch|silero)", metadata.read_text()
    )
    assert (metadata.parents[1] / "asrtk/serving/page/reading.js").is_file()
    if source == "git":
        asrtk("export", "--set=method=greedy", recipe.path / "exp/rnnt", tmp_path / "model")
        (tmp_path / "a.wav").write_bytes(toy.wav_of(["akm", "mak"]))
        expected = asrtk("transcribe", "--set=method=greedy", recipe.path / "exp/rnnt", tmp_path / "a.wav")
        assert run(tmp_path / "env/bin/asrtk", "transcribe", "model", tmp_path / "a.wav") == expected


@pytest.mark.parametrize(
    ("has_gpu", "has_index", "said"),
    [(True, True, "CUDA libraries"), (False, True, "came from"), (False, False, "cannot be reached")],
)
def test_the_installer_takes_the_smallest_pytorch_that_serves(tmp_path, has_gpu, has_index, said):
    (tmp_path / "tools/venv/bin").mkdir(parents=True)
    shutil.copytree(toy.ROOT / "tools/runtime", tmp_path / "tools/runtime")
    for name in ("setup.py", "tools/install.sh"):
        shutil.copy(toy.ROOT / name, tmp_path / name)
    fakes = {
        "python": f'echo "$*" >>calls; case $* in *show*) exit 1 ;; *index-url*) exit {int(not has_index)} ;; esac',
        "nvidia-smi": f"exit {int(not has_gpu)}",
        "uname": "echo Linux",
    }
    for name, text in fakes.items():
        (path := tmp_path / "tools/venv/bin" / name).write_text(f"#!/bin/sh\n{text}\n")
        path.chmod(0o755)
    environment = {"PATH": f"{path.parent}:{os.defpath}", "PYTHON": "python"}
    done = subprocess.run(["tools/install.sh"], cwd=tmp_path, env=environment, capture_output=True, text=True)
    calls = (tmp_path / "calls").read_text()
    assert said in done.stderr and ("--index-url" in calls) != has_gpu and "--editable" in calls


def test_an_installed_package_makes_a_recipe_that_runs(tmp_path):
    run = installed(tmp_path, "git")  # from which pip builds the wheel
    toy.write_corpus(tmp_path / "corpus")
    run(tmp_path / "env/bin/asrtk", "new-recipe", "mine", "--corpus", "corpus")
    assert Path(os.readlink(tmp_path / "mine/utils")).is_relative_to(tmp_path / "env")
    assert "--stage N" in run("mine/run.sh", "--help") and "--voice" in run(
        "utils/methods/dual.sh", "--help", cwd=tmp_path / "mine"
    )
    (tmp_path / "mine/cmd.sh").write_text("train_cmd=")
    run("mine/run.sh", "--stop-stage", "1", "--nj", "1", "--pretrained", "none")  # with no download
    assert (tmp_path / "mine/data/test/feats.scp").exists()
