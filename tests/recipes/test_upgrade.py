"""A recipe that an earlier version made, and whose stages were edited. tests/released has an unedited one."""

import shlex
import subprocess

import pytest

from asrtk.errors import UserError

OLD = """#!/usr/bin/env bash
# Our own language.
[ -n "${BASH_VERSION:-}" ] || exec bash "$0" "$@"
set -euo pipefail
cd "$(dirname "$0")"

metric=cer # the words are long

. ./path.sh
. ./cmd.sh
. utils/recipe.sh "$@"

echo "its stages ran"
"""


def test_it_stops_with_one_command_that_keeps_its_settings_and_models(recipe_copy):
    (script := recipe_copy.path / "run.sh").write_text(OLD)
    (recipe_copy.path / "conf/run.conf").unlink()
    stopped = recipe_copy.run(check=False)
    assert stopped.returncode == 1 and not stopped.stdout
    command = ["bash", "-c", stopped.stderr.splitlines()[-1]]
    assert "had been edited" in subprocess.run(command, check=True, capture_output=True, encoding="utf-8").stderr
    assert (recipe_copy.path / ".backup/1/run.sh").read_text() == OLD
    assert script.read_text().splitlines()[1] == "# Our own language." and script.stat().st_mode & 0o100
    shown = shlex.split(recipe_copy.run("--show=true").stdout)
    assert {"metric=cer", "tts_set=train_tts"} <= set(shown)
    assert "train: exp/rnnt is up to date" in recipe_copy.run("--stage=5", "--stop-stage=5").stderr


def test_a_script_of_another_shape_is_left_alone(asrtk, tmp_path):
    (tmp_path / "run.sh").write_text("#!/bin/sh\nmake\n")
    with pytest.raises(UserError, match="cannot be told"):
        asrtk("upgrade-recipe", tmp_path)
    assert (tmp_path / "run.sh").read_text() == "#!/bin/sh\nmake\n"
