"""The manual's links, commands and options all exist."""

import importlib
import re
import shlex

import pytest
from toy import ROOT

from asrtk.bin.main import COMMANDS, parser_of

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("egs/*/RESULTS.md"))]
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
            scripts = ["utils/recipe.sh", *([] if program.endswith("run.sh") else [program, "utils/methods/method.sh"])]
            known = re.findall(r"--[\w-]+", " ".join((ROOT / script).read_text() for script in scripts))
            assert flags <= set(known), words


def test_the_checks_find_commands():
    found = [words[0] for page in PAGES for words, _ in commands(page)]
    assert found.count("asrtk") > 30 and found.count("./run.sh") > 5
