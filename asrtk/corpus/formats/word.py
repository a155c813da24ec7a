"""The text of a Word document, as its reader sees it."""

import re
import unicodedata
from pathlib import Path
from string import ascii_letters
from typing import Any

from asrtk.corpus.tables.office import PASSWORD_REMEDY, require_small
from asrtk.errors import UserError

MAX_DOCUMENT_BYTES = 100_000_000  # unpacked
_W = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"
_SHOWN_RUNS = (
    "(.//w:r | .//m:r)[not(ancestor::w:del or ancestor::w:moveFrom or ancestor::w:txbxContent or ancestor::w:rt)]"
)
_IS_HIDDEN = "w:rPr/w:vanish[not(@w:val = '0' or @w:val = 'false' or @w:val = 'off')]"
_SYMBOL_FONT = dict(zip(ascii_letters, "αβχδεφγηιϕκλμνοπθρστυϖωξψζΑΒΧΔΕΦΓΗΙϑΚΛΜΝΟΠΘΡΣΤΥςΩΞΨΖ", strict=True))
_SYMBOL_FONT |= {"¢": "′", "²": "″", "Æ": "∅", "¶": "∂", "°": "°", "·": "•", "®": "→", "¼": "…"}
_SYMBOL_FONT |= {char: char for char in " !#%&()+,-./0123456789:;<=>?[]_{|}"}
_PICTURE_FONT = re.compile("wingdings|webdings|dingbats", re.IGNORECASE)
_OLD_PHONETIC_FONT = re.compile(r"IPA93|^SIL ?(Doulos|Sophia|Manuscript) ?IPA$|^Ipa-sam|^IPA(Phon|Kiel|Roman)", re.I)
_FONT_CODES = range(0xF020, 0xF100)  # where Word keeps the characters of a font that is not Unicode


def read_document(path: Path) -> str:
    """The body, with a line for each paragraph. Tracked changes count as accepted. Hidden text and ruby are skipped."""
    import docx

    require_small(path, MAX_DOCUMENT_BYTES)
    try:
        document = docx.Document(str(path))
        body = document.element.body
        styles = document.styles.element
    except Exception as error:  # zipfile, lxml and python-docx each have their own
        raise UserError(f"{path} is no Word document that asrtk can read: {error}.", PASSWORD_REMEDY) from None
    if body.xpath(".//w:tr[count(w:tc[.//w:t]) > 1]"):
        raise UserError(
            f"{path} has a table, and nothing says which column is the transcript.",
            "Copy it into a spreadsheet, under headings such as: path, start, end, text",
        )
    hidden_styles = {*styles.xpath(f"w:style[{_IS_HIDDEN}]/@w:styleId")}
    lines = []
    for paragraph in body.xpath(".//w:p[not(ancestor::w:txbxContent)]"):
        is_hidden = not hidden_styles.isdisjoint(paragraph.xpath("w:pPr/w:pStyle/@w:val"))
        lines.append(
            "".join(_run_text(run, hidden_styles, path) for run in paragraph.xpath(_SHOWN_RUNS) if not is_hidden)
        )
    return "\n".join(lines)


def _run_text(run: Any, hidden_styles: set[str], path: Path) -> str:
    if run.tag != f"{_W}r":  # an equation, in which a letter may be a mathematical italic
        return unicodedata.normalize("NFKC", "".join(run.itertext("{*}t")))
    if run.xpath(_IS_HIDDEN) or not hidden_styles.isdisjoint(run.xpath("w:rPr/w:rStyle/@w:val")):
        return ""
    font = "".join(run.xpath("w:rPr/w:rFonts/@w:ascii"))
    parts = []
    for part in run.xpath("w:br | w:cr | w:noBreakHyphen | w:ptab | w:t | w:tab | w:sym"):
        if part.tag != f"{_W}sym":
            parts.append(_in_unicode(str(part), font, path))
        elif re.fullmatch(r"[\dA-Fa-f]{1,4}", code := part.get(f"{_W}char", "")):
            parts.append(_in_unicode(chr(int(code, 16)), part.get(f"{_W}font", ""), path, is_inserted=True))
    return "".join(parts)


def _in_unicode(text: str, font: str, path: Path, is_inserted: bool = False) -> str:
    if _PICTURE_FONT.search(font):
        return " "
    if font == "Symbol":
        codes = (chr(ord(char) - 0xF000) if ord(char) in _FONT_CODES else char for char in text)
        shown = [char if char.isspace() or ord(char) > 0xFF else _SYMBOL_FONT.get(char) for char in codes]
        if None not in shown:
            return "".join(map(str, shown))
    elif not text.strip() or not (_OLD_PHONETIC_FONT.search(font) or (is_inserted and ord(text) in _FONT_CODES)):
        return text
    raise UserError(
        f"{path} has characters in the font {font[:50]!r}, which does not say what letters they are.",
        "Type them again in a Unicode font, such as Charis SIL, or convert the file with SIL Converters.",
    )
