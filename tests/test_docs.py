"""The manual's links, commands and options all exist."""

import importlib
import re
import shlex
import subprocess
import tempfile
from functools import cache

import pytest
from toy import ROOT

from asrtk.bin.main import COMMANDS, parser_of

PAGES = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("egs/*/*.md")),
]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=[str(page.relative_to(ROOT)) for page in PAGES])


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def commands(page):
    """Each command's words, and whether it is whole: one in a sentence may leave arguments out."""
    blocks = [block for kind, block in FENCE.findall(page.read_text(encoding="utf-8")) if kind == "sh"]
    whole = [line for block in blocks for line in re.split(r"\n|&&", block.replace("\\\n", ""))]
    for line in [*whole, *re.findall(r"`([^`]+)`", prose(page))]:
        if found := re.match(r" *(?:\w+=\S+ )*((?:asrtk|\S+\.sh) .*)", line):
            yield shlex.split(found[1], comments=True), line in whole


@cache
def takes(script, flag):
    """Whether the script's own parser knows the option. Each call ends in a refusal, before anything is run."""
    if script != "run.sh":
        with tempfile.TemporaryDirectory() as no_recipe:
            refusal = subprocess.run([ROOT / script, flag], cwd=no_recipe, capture_output=True, text=True).stderr
        return f"{flag} needs a value" in refusal or takes("run.sh", flag)
    done = subprocess.run([ROOT / "egs/TEMPLATE/run.sh", flag, "1", "--last"], capture_output=True, text=True)
    assert done.returncode == 1 and done.stderr.startswith("run.sh: ")
    return f"unknown option {flag}." not in done.stderr


@each_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@each_page
def test_commands_take_the_options_shown(page):
    for (program, *words), is_whole in commands(page):
        flags = {word for word in words if word.startswith("--")} - {"--help"}
        if program in ("asrtk", "utils/asrtk.sh"):
            if words[0] == "--help":
                continue
            assert words[0] in COMMANDS
            parser = parser_of(words[0], importlib.import_module(f"asrtk.bin.{words[0].replace('-', '_')}"))
            assert flags <= set(re.findall(r"--[\w-]+", parser.format_help())), words
            if is_whole:
                parser.parse_args(words[1:])
        elif program.endswith("run.sh") or program.startswith("utils/methods/"):
            assert all(takes(program if program.startswith("utils/") else "run.sh", flag) for flag in flags), words


def test_the_scripts_are_asked_and_not_searched():
    assert takes("run.sh", "--tier") and takes("utils/methods/dual.sh", "--from")
    for flag in ("--standalone", "--exclude", "--voice"):  # each stands in recipe.sh, as another program's
        assert not takes("run.sh", flag) and not takes("utils/methods/streaming.sh", flag)


def test_the_checks_find_commands():
    found = [words[0] for page in PAGES for words, _ in commands(page)]
    assert found.count("asrtk") > 30 and found.count("./run.sh") > 5
