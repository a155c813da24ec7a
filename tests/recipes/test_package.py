import os
import shutil
import site
import subprocess
import sys
from pathlib import Path

import pytest
import toy


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_package_makes_a_recipe_that_runs(tmp_path, source):
    def run(*command, cwd=tmp_path):
        environment = {"PATH": os.defpath, "HOME": str(tmp_path), "OMP_NUM_THREADS": "1"}
        done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, encoding="utf-8")
        assert done.returncode == 0, done.stderr
        return done.stdout

    unwanted = shutil.ignore_patterns("__pycache__", "exp", "dump", "downloads")
    tree = tmp_path / "tree"
    for name in ("asrtk", "conf", "utils", "egs/TEMPLATE"):
        shutil.copytree(toy.ROOT / name, tree / name, symlinks=True, ignore=unwanted)
    (tree / "tools").mkdir()
    for name in ("setup.py", "pyproject.toml", "MANIFEST.in", "tools/env.sh", "tools/install.sh"):
        shutil.copy(toy.ROOT / name, tree / name)
    # The new environment borrows this one's libraries, but not its .pth files, which lead to the checkout.
    run(sys.executable, "-m", "venv", "--without-pip", "env")
    (next(tmp_path.glob("env/lib/*/site-packages")) / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    pip, offline = [tmp_path / "env/bin/python", "-m", "pip"], ["--no-index", "--no-deps", "--no-build-isolation"]
    if source == "wheel":
        run(*pip, "wheel", *offline, tree)
        wanted = next(tmp_path.glob("*.whl"))
    else:
        for words in ("init", "add .", "-c user.name=test -c user.email=test@example.org commit -m all"):
            run(shutil.which("git") or pytest.skip("git is not installed"), *words.split(), cwd=tree)
        wanted = f"git+{tree.as_uri()}"
    run(*pip, "install", *offline, "--ignore-installed", "--no-compile", wanted)
    shutil.rmtree(tree)

    toy.write_corpus(tmp_path / "corpus")
    run(tmp_path / "env/bin/asrtk", "new-recipe", "mine", "--corpus", "corpus")
    assert Path(os.readlink(tmp_path / "mine/utils")).is_relative_to(tmp_path / "env")
    assert "--stage N" in run("mine/run.sh", "--help") and "--voice" in run(
        "utils/methods/dual.sh", "--help", cwd=tmp_path / "mine"
    )
    if source == "wheel":
        run("mine/run.sh", "--stop-stage", "1", "--nj", "1", "--pretrained", "none")  # with no download
        assert (tmp_path / "mine/data/test/feats.scp").exists()
