"""The manual's links, commands and options all exist."""

import importlib
import io
import re
import shlex
from contextlib import redirect_stdout
from functools import cache
from pathlib import Path

import pytest
from toy import ROOT

from asrtk.bin.command import load_command
from asrtk.bin.main import MODULE_OF
from asrtk.bin.recipes import STEPS
from asrtk.recipe.command_line import options_parser

PAGES = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("egs/*/*.md")),
]
METHODS = [path.name for path in ROOT.glob("utils/methods/*.sh")]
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
def options_of(program):
    """Those that its --help lists. A method also takes those of run.sh."""
    name = Path(program).stem
    if name == "run":
        return flags_in(options_parser().format_help())
    if name in STEPS and "steps/" in program:
        return flags_in(load_command(STEPS[name], f"{name}-step").parser(name).format_help())
    with redirect_stdout(io.StringIO()) as printed, pytest.raises(SystemExit):
        importlib.import_module(f"asrtk.recipe.methods.{name}").main(["--help"])
    return flags_in(printed.getvalue()) | options_of("run.sh")


def flags_in(help_text):
    return set(re.findall(r"(?m)(?:^  |, )(--[\w-]+)", help_text))


@each_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@each_page
def test_commands_take_the_options_shown(page, asrtk):
    for (program, *words), is_whole in commands(page):
        flags = {word for word in words if word.startswith("--")} - {"--help"}
        if program in ("asrtk", "utils/asrtk.sh"):
            if words[0].startswith("--help"):
                continue
            if words[0] == "recipe":
                assert words[1] in asrtk("recipe")
                continue
            command = load_command(MODULE_OF[words[0]], words[0])
            parser = command.parser(words[0])
            assert flags <= flags_in(parser.format_help()), words
            if is_whole:
                command.parse(parser, words[1:])
        elif Path(program).name in ("run.sh", *METHODS) or "utils/steps/" in program:
            assert flags <= options_of(program), words


def test_an_option_of_another_script_is_noticed():
    assert "--tier" in options_of("run.sh") and "--from" in options_of("dual.sh")
    assert not {"--exclude", "--voice"} & options_of("streaming.sh")


def test_the_checks_find_commands():
    found = [words[0] for page in PAGES for words, _ in commands(page)]
    assert found.count("asrtk") > 30 and found.count("./run.sh") > 5
