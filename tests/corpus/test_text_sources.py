"""Text as people keep it: what is read is what its reader sees, and the rest is named."""

import json

import docx
import openpyxl
import pytest
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls

from asrtk.corpus.scan.texts import is_plain_text, text_lines
from asrtk.errors import UserError

OWN = {"own.wav": 3, "own.txt": "by a person"}
RUBY = (
    "<w:r><w:ruby><w:rt><w:r><w:t>y</w:t></w:r></w:rt><w:rubyBase><w:r><w:t>x</w:t></w:r></w:rubyBase></w:ruby></w:r>"
)


def word_file(path, *middle):
    document = docx.Document()
    document.styles.add_style("Aside", docx.enum.style.WD_STYLE_TYPE.CHARACTER).font.hidden = True
    paragraph = document.add_paragraph("ka")
    paragraph._p.extend(parse_xml(f"<w:p {nsdecls('w', 'm')}>{''.join(middle)}</w:p>"))
    paragraph.add_run("ma")
    document.save(path)


def skipped(data):
    return (data.path / "import.skipped").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("middle", "text"),
    [
        ('<w:r><w:sym w:font="Symbol" w:char="F062"/></w:r>', "kaβma"),
        ('<w:r><w:sym w:font="Doulos SIL" w:char="014B"/></w:r>', "kaŋma"),
        ('<w:r><w:rPr><w:rFonts w:ascii="Symbol"/></w:rPr><w:t>q</w:t></w:r>', "kaθma"),
        ('<w:r><w:sym w:font="Wingdings" w:char="F04A"/></w:r>', "ka ma"),
        ("<m:oMath><m:r><m:t>𝜃</m:t></m:r></m:oMath>", "kaθma"),
        ("<w:r><w:rPr><w:vanish/></w:rPr><w:t>check this</w:t></w:r>", "kama"),
        ('<w:r><w:rPr><w:vanish w:val="0"/></w:rPr><w:t>x</w:t></w:r>', "kaxma"),
        ('<w:r><w:rPr><w:rStyle w:val="Aside"/></w:rPr><w:t>check this</w:t></w:r>', "kama"),
        (RUBY, "kaxma"),
    ],
)
def test_word_is_read_as_it_is_shown(corpus, imported, middle, text):
    word_file((root := corpus({"a.wav": 1})) / "a.docx", middle)
    assert imported(root).text == {"a": text}


@pytest.mark.parametrize(
    "middle",
    [
        '<w:r><w:sym w:font="SILDoulos IPA93" w:char="F04E"/></w:r>',
        '<w:r><w:rPr><w:rFonts w:ascii="SILDoulos IPA93"/></w:rPr><w:t>N</w:t></w:r>',
    ],
)
def test_a_font_from_before_unicode_is_named(corpus, imported, middle):
    word_file((root := corpus(OWN | {"a.wav": 1})) / "a.docx", middle)
    assert (data := imported(root)).utterances == ["own"] and "SILDoulos IPA93" in skipped(data)


@pytest.mark.parametrize("seconds", [1, 70])
def test_a_text_file_and_a_word_file_that_differ_stop_the_import(corpus, imported, seconds):
    word_file((root := corpus({"a.wav": seconds, "a.txt": "something else"})) / "a.docx")
    with pytest.raises(UserError, match="two different transcripts"):
        imported(root)


def test_a_chat_turn_has_its_own_words_and_all_its_times(corpus, imported):
    turns = "*ANA:\tren &*MOT:mhm i kam \x15500_2000\x15\n\tlong haos . \x152600_4800\x15\n"
    half_timed = "*ANA:\tgud \x155000_5500\x15 tumas .\n"
    data = imported(corpus({"a.wav": 7, "a.cha": f"@UTF8\n@Begin\n{turns}{half_timed}@End\n"}))
    assert [(text, *data.segment(key)[1:]) for key, text in data.text.items()] == [("ren i kam long haos", 0.5, 4.8)]
    assert "has no time" in skipped(data)


def test_merged_cells_hold_for_each_row_unless_they_are_the_transcript(corpus, imported):
    root, book = corpus({f"{name}.wav": 1 + n for n, name in enumerate("abcd")}), openpyxl.Workbook()
    for row in (["path", "speaker", "text"], ["a", "Ana", "ka"], ["b", None, "ma"], ["c", "Bo", "both"], ["d", "Bo"]):
        book.active.append(row)
    book.active.merge_cells("B2:B3")
    book.active.merge_cells("C4:C5")
    book.save(root / "list.xlsx")
    data = imported(root)
    assert data.text == {"Ana-a": "ka", "Ana-b": "ma"} and skipped(data).count("several rows") == 2


@pytest.mark.parametrize(
    "files",
    [
        *({"t.csv": f"path,text\nown.wav,by a person\na.wav,{cell}\n"} for cell in ("NaN", "#NAME?", "#N/A", "NA")),
        {"t.jsonl": '{"path": "own.wav", "text": "by a person"}\n{"path": "a.wav", "text": NaN}'},
        {"catalogue.csv": "File,Date,Transcription\na.wav,2019,no\nown.wav,2019,yes\n"},
        {"a.txt": "Title: The fox\nSpeaker: Ana\nTranscription: no\n"},
        {"a.txt": "{\\rtf1\\ansi\\ansicpg1252 \\f0 kama}"},
        {"a.txt": "<!DOCTYPE html>\n<html><body>kama</body></html>"},
        {"a.txt": "\\_sh v3.0 400 Text\n\\ref 1\n\\tx kama\n\\ft I go"},
        {"budget.xlsx": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600)},
        {"about.json": " " + json.dumps({"title": "The fox", "transcription": "no"}, indent=2)},
        {"metadata.txt": "Enregistré à Pará, en été.".encode("cp1252")},
        {"crdo-ABC_FOX.xml": '<?xml version="1.0"?><TEXT><S><FORM>kama</FORM></S></TEXT>'},
    ],
    ids=lambda files: repr([*files.items()][0])[-30:],
)
def test_what_is_no_transcript_is_listed_and_the_import_goes_on(corpus, imported, files):
    data = imported(corpus(OWN | {"a.wav": 1} | files))
    assert data.text == {"own": "by a person"} and all(name in skipped(data) for name in files)


def test_a_table_of_transcripts_in_another_encoding_still_stops_the_import(corpus, imported):
    with pytest.raises(UserError, match="--encoding"):
        imported(corpus(OWN | {"a.wav": 1, "t.csv": "path,text\na.wav,été à Pará\n".encode("cp1252")}))


def form(language, text):
    return f'<form lang="{language}"><text>{text}</text></form>'


def item(kind, language, text):
    return f'<item type="{kind}" lang="{language}">{text}</item>'


LIFT = f"""<?xml version="1.0"?><lift version="0.13">
<entry><lexical-unit>{form("qu", "wasi")}</lexical-unit><sense><gloss lang="en"><text>house</text></gloss>
<definition>{form("en", "a house")}</definition>
<example>{form("qu", "kama <span>sini</span>")}<translation>{form("en", "I go")}</translation></example></sense></entry>
<entry><lexical-unit>{form("qu", "ta")}</lexical-unit><trait name="morph-type" value="suffix"/></entry></lift>"""
FLEXTEXT = f"""<?xml version="1.0"?><document><interlinear-text>{item("title", "en", "The fox")}
<paragraphs><paragraph><phrases><phrase>{item("txt", "qu", "wasi")}{item("gls", "en", "house")}</phrase>
<phrase><words><word>{item("txt", "qu", "kama")}<morphemes><morph>{item("txt", "qu", "-ma")}</morph></morphemes></word>
<word>{item("txt", "qu", "sini")}{item("gls", "en", "go")}</word></words></phrase>
</phrases></paragraph></paragraphs></interlinear-text></document>"""
SOURCES = {
    "d.lift": LIFT,
    "t.flextext": FLEXTEXT,
    "p.xml": '<TEXT id="t"><HEADER/><S><FORM>wasi</FORM><TRANSL>house</TRANSL></S><S><FORM>kama sini</FORM></S></TEXT>',
    "dictionary.db": "\\_sh v3.0 400 MDF 4.0\n\n\\lx wasi\n\\ps n\n\\ge house\n\\xv kama\nsini\n\\xe I go\n",
    "texts.txt": "\\id fox\n\\ref 1\n\\tx wasi\n\\ge house\n\\ref 2\n\\tx kama\n\\mb ka -ma\n\n\\tx sini\n\\ft I go\n",
    "sentences.csv": 'id,sentence,translation\n1,wasi,house\n2,kama sini,"I go, I do"\n3,NaN,\n',
    "dictionary.tsv": "Headword\tGloss\tExample\nwasi\thouse\tkama sini\n",
    "titled.csv": "sep=;\n# Exported in 2019\nid;text\n1;wasi\n2;kama sini\n",
    "one_column.csv": "wasi\nkama sini\n",
    "gone.csv": "path,text\n1.wav,wasi\n2.wav,kama sini\n",
    "with_drafts.txt": "wasi\na.wav\tby a model\nkama sini\n",
}


@pytest.mark.parametrize("name", SOURCES)
def test_text_has_the_words_of_the_language_alone(corpus, name):
    root = corpus({name: SOURCES[name]})
    assert not is_plain_text(root / name)
    assert [*text_lines(root / name, [])] == [*text_lines(root, [])] == ["wasi", "kama sini"]


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        ("t.csv", "kichwa,castellano\nwasi,casa\n", "--tier"),
        ("t.txt", "{\\rtf1 wasi}", "RTF"),
        ("t.xml", "<catalogue/>", "XML of a kind"),
        ("t.lift", "<lift><entry>", "not valid XML"),
        ("t.txt", "a.wav\t\nBy a model.\n", "no text by a person"),
        ("t.txt", "a.wav\tby a model, and\nwrapped in an editor\n", "no text by a person"),
        ("t.tsv", "a.wav\tby a model\n", "no text by a person"),
    ],
)
def test_text_that_cannot_be_used_is_refused(corpus, name, content, reason):
    assert not is_plain_text(path := corpus({name: content}) / name)
    with pytest.raises(UserError, match=reason):
        [*text_lines(path, [])]


def test_a_column_can_be_named(corpus):
    assert [*text_lines(corpus({"t.csv": "kichwa,castellano\nwasi,casa\n"}) / "t.csv", ["Kichwa"])] == ["wasi"]


def test_each_file_of_a_folder_is_used_or_listed(corpus, caplog):
    root = corpus(
        {"spread_message.txt": "wasi", "licensed_hunter.txt": "kama", "README.txt": "no", "story.pdf": "%PDF"}
    )
    assert [*text_lines(root, [])] == ["kama", "wasi"]
    assert "README.txt" in caplog.text and "story.pdf" in caplog.text
