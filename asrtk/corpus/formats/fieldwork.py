"""The words of the language itself in a dictionary or an interlinear text: LIFT, flextext, Pangloss and Toolbox."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from asrtk.errors import UserError
from asrtk.files import read_text, require_size

MAX_FIELDWORK_BYTES = 200_000_000
_LIFT_FORMS = ("lexical-unit/form", "citation/form", "variant/form", ".//example/form")
# Headwords and examples, by the markers of the Multi-Dictionary Formatter, and the usual ones for a text's own line.
_TOOLBOX_ENTRIES, _TOOLBOX_TEXT = {"lx", "lc", "se", "va", "xv"}, {"tx", "t"}
_FIELD = re.compile(r"^\\(\S+)(.*(?:\n(?!\\).*)*)", re.MULTILINE)


def xml_lines(path: Path) -> Iterator[str]:
    require_size(path, MAX_FIELDWORK_BYTES)
    try:
        root = ElementTree.parse(path).getroot()
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise UserError(f"{path} is not valid XML: {error}.", "Export it again.") from None
    if root.tag == "lift":
        return _lift_lines(root)
    if root.find(".//interlinear-text") is not None:
        return _flextext_lines(root)
    if root.tag in ("TEXT", "WORDLIST"):
        return (_words(form) for unit in root if (form := unit.find("FORM")) is not None)
    raise UserError(f"{path} is XML of a kind that asrtk does not read.", "Save its sentences as plain text.")


def toolbox_lines(path: Path, markers: Iterable[str]) -> Iterator[str]:
    """`markers` are the user's choice of fields. A sentence that was wrapped for its glosses is one line again."""
    fields = [(name, " ".join(text.split())) for name, text in _FIELD.findall(read_text(path, MAX_FIELDWORK_BYTES))]
    names = {name for name, _ in fields}
    chosen = names & {marker.lstrip("\\") for marker in markers} or names & (_TOOLBOX_ENTRIES | _TOOLBOX_TEXT)
    if not chosen:
        shown = ", ".join(sorted(names)[:30])
        raise UserError(f"It is not clear which field of {path} is the language's: {shown}.", "Name it with --tier.")
    sentence: list[str] = []
    for name, text in fields:
        if name in chosen and "ref" in names and name not in _TOOLBOX_ENTRIES:
            sentence.append(text)
        elif name in chosen:
            yield text
        elif name == "ref":
            yield " ".join(sentence)
            sentence = []
    yield " ".join(sentence)


def _lift_lines(root: Element) -> Iterator[str]:
    """In the writing system of most headwords. A bound form is no word."""
    language = _commonest(form.get("lang") for form in root.iterfind(f"entry/{_LIFT_FORMS[0]}"))
    for entry in root.iterfind("entry"):
        kinds = (trait.get("value", "") for trait in entry.iterfind("trait[@name='morph-type']"))
        is_bound = any(kind.endswith("fix") for kind in kinds)
        for place in _LIFT_FORMS[-1:] if is_bound else _LIFT_FORMS:
            yield from (_words(form.find("text")) for form in entry.iterfind(place) if form.get("lang") == language)


def _flextext_lines(root: Element) -> Iterator[str]:
    """A phrase's own line, or else its words."""
    items = [*root.iterfind(".//word/item[@type='txt']")] or root.iterfind(".//phrase/item[@type='txt']")
    language = _commonest(item.get("lang") for item in items)

    def own(unit: Element) -> Iterator[str]:
        return (_words(item) for item in unit.iterfind("item[@type='txt']") if item.get("lang") == language)

    for phrase in root.iterfind(".//phrases/*"):
        yield " ".join(own(phrase)) or " ".join(text for word in phrase.iterfind("words/word") for text in own(word))


def _commonest(names: Iterable[str | None]) -> str | None:
    return next((name for name, _ in Counter(names).most_common(1)), None)


def _words(element: Element | None) -> str:
    return "" if element is None else " ".join("".join(element.itertext()).split())
