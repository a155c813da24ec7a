import ast
import subprocess
import sys

import pytest
from toy import ROOT

from asrtk.bin.main import COMMANDS

# A module imports only from its own row and those above it.
WITHOUT_TORCH = [
    "errors seeds markup imports migrations progress",
    "files",
    "config stamps arrays",
    "audio text jobs",
    "kaldi lm",
    "scoring corpus",
    "alignment gmm speakers written",
]
WITH_TORCH = [
    "nn losses search",
    "features",
    "models",
    "data tts inference export",
    "objectives serving",
    "training",
    "runs",
    "steps",
    "bin",
]
ROW = {name: row for row, names in enumerate(WITHOUT_TORCH + WITH_TORCH) for name in names.split()}
MODULES = [
    path for path in sorted((ROOT / "asrtk").rglob("*.py")) if path.parent.name != "asrtk" or path.stem[0] != "_"
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_modules_import_only_from_above():
    for path in MODULES:
        row = ROW[path.relative_to(ROOT / "asrtk").parts[0].removesuffix(".py")]
        for name in imports(path):
            package, *rest = name.split(".")
            assert package != "asrtk" or ROW[rest[0]] <= row, f"{path} imports {name}"
            assert package not in ("torch", "torchaudio") or row >= len(WITHOUT_TORCH), f"{path} imports {name}"
            assert package != "kaldiio" or path.name == "archives.py", f"{path} imports {name}"


def test_the_architecture_page_lists_every_package():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    assert [name for name in ROW if f"`{name}" not in page] == []


def test_light_commands_do_not_load_torch():
    names = (
        "score compare score_decode results validate_data_dir fix_data_dir train_lm train_gmm align dump download run "
        "new_recipe import_corpus split_corpus combine_data filter_scp"
    )
    code = (
        "".join(f"import asrtk.bin.{name};" for name in names.split()) + "import sys; sys.exit('torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command, asrtk, capsys):
    try:
        printed = asrtk(command, "--help")
    except SystemExit as stop:
        assert stop.code == 0
        printed = capsys.readouterr().out
    assert "usage" in printed.lower()
