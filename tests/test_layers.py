import ast
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest
from toy import ROOT

from asrtk.bin.main import MODULE_OF

# A module imports only from its own row and those above it.
WITHOUT_TORCH = [
    "errors seeds markup imports migrations progress parts html_page",
    "files",
    "config stamps stored onnx_session",
    "audio text jobs",
    "kaldi lm",
    "scoring corpus",
    "alignment gmm speakers written",
    "keywords",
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
    "recipe",
    "bin",
]
ROW = {name: row for row, names in enumerate(WITHOUT_TORCH + WITH_TORCH) for name in names.split()}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in sorted((ROOT / "asrtk").rglob("*.py"))
    if path.parent.name != "asrtk" or path.stem[0] != "_"
}


def imports(path):
    """Those inside functions too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in names)


def test_modules_import_only_from_above():
    for module, path in MODULES.items():
        row = ROW[module.split(".")[1]]
        for name in imports(path):
            package, *rest = name.split(".")
            assert package != "asrtk" or ROW[rest[0]] <= row, f"{path} imports {name}"
            assert package not in ("torch", "torchaudio") or row >= len(WITHOUT_TORCH), f"{path} imports {name}"
            assert package != "kaldiio" or path.name == "archives.py", f"{path} imports {name}"


def test_no_modules_import_each_other():
    graph = {module: {*imports(path)} & MODULES.keys() for module, path in MODULES.items()}
    assert "asrtk.features.frozen" in graph["asrtk.features.extractor"]  # which a function imports
    assert len([*TopologicalSorter(graph).static_order()]) == len(MODULES)


def test_the_architecture_page_has_the_same_rows():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    table = page.partition("| Modules | Job |")[2].partition("\n\n")[0]
    cells = [line.split("|")[1] for line in table.splitlines() if line.startswith("| `")]
    assert [" ".join(cell.replace("`", "").replace(",", "").split()) for cell in cells] == WITHOUT_TORCH + WITH_TORCH


def test_light_commands_do_not_load_torch():
    modules = sorted({*MODULE_OF.values()} - {"training", "decoding", "synthesis", "exporting"})
    code = "".join(f"import asrtk.bin.{name};" for name in modules) + "import sys; sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0


@pytest.mark.parametrize("command", MODULE_OF)
def test_every_command_has_help(command, asrtk, capsys):
    try:
        printed = asrtk(command, "--help")
    except SystemExit as stop:
        assert stop.code == 0
        printed = capsys.readouterr().out
    assert "usage" in printed.lower()


def test_the_help_shows_the_everyday_commands_and_the_rest_on_request(asrtk):
    def listed(flag):
        return [line.split()[0] for line in asrtk(flag).splitlines() if line.startswith("  ")]

    assert len(listed("--help")) == 14 and "transcribe" in listed("--help")[:3]
    assert listed("--help-all") == [*MODULE_OF]
