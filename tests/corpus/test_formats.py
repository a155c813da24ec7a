"""One transcript in each format that people bring."""

import datetime
import json
import random
import re
import zipfile

import docx
import numpy as np
import openpyxl
import pytest
import soundfile

from asrtk.corpus.formats import word
from asrtk.corpus.formats.textgrid import read_textgrid, textgrid_lines
from asrtk.corpus.formats.tiers import Tier
from asrtk.corpus.scan.config import ImportConfig
from asrtk.corpus.scan.importing import read_corpus
from asrtk.corpus.tables import office
from asrtk.errors import UserError
from asrtk.kaldi.utterance_audio import read_utterances
from asrtk.text.timed import TimedLabel

SAID = [(0.5, 2, "na koli"), (3, 4.25, "sa mbi 42")]
TIMED = {
    "r.vtt": "WEBVTT\nKind: captions\n\nSTYLE\n::cue {color: red}\n\nfirst\n00:00.500 --> 00:02.000 align:start\n"
    "<c.loud>na</c> <00:00:01.000>koli\n\nNOTE not said\n\nsecond cue\n00:00:03.000 --> 00:00:04.250\n"
    "sa&nbsp;<ruby>mbi<rt>bi</rt></ruby>\n42\n",
    "r.srt": "1\n00:00:00,500 --> 00:00:02,000\n{\\an8}- na<br>koli\n\n"
    '2\n00:00:03,000 --> 00:00:04,250\n>> <font color="red">sa</font> mbi 42',
    "r.cha": "@UTF8\n@Begin\n*INV:\tna (ka)koli [: kakoli] (.) . \x15500_2000\x15\n%eng:\tnot said\n"
    "*INV:\t<sa> [?]\n\tmbi@s 42 +... \x153000_4250\x15\n*INV:\tna xxx . \x154500_5000\x15\n@End\n",
    "audacity.txt": "0,500000\t2,000000\tna koli\n\\\t100.0\t900.0\n3,000000\t4,250000\tsa mbi 42\n",
    "saved again.txt": 'Labels of r\n"0.5";"2";"na koli"\n3;4.25;sa mbi 42\n',
    "elan.txt": "tx\t\t500\t2000\t1500\tna koli\ntx\t\t3000\t4250\t1250\tsa mbi 42\n",
    "elan columns.txt": "Begin Time - ss.msec\tEnd Time - ss.msec\ttx\n0.5\t2.0\tna koli\n3.0\t4.25\tsa mbi 42\n",
    "htk.lab": "5000000 20000000 na koli\n30000000 42500000 sa mbi 42\n",
    "printed.txt": "[00:00.500 --> 00:02.000]  na koli\n[00:03.000 --> 00:04.250]  sa mbi 42\n",
    "subtitles.txt": "1\n00:00:00,500 --> 00:00:02,000\nna koli\n\n2\n00:00:03,000 --> 00:00:04,250\nsa mbi 42\n",
    "r.tsv": "start\tend\ttext\n500\t2000\tna koli\n3000\t4250\tsa mbi 42\n",
    "nemo.json": "\n".join(
        json.dumps({"audio_filepath": "/old/disk/r.wav", "offset": a, "duration": b - a, "text": text})
        for a, b, text in SAID
    ),
    "hf.jsonl": "\n".join(
        json.dumps({"audio": {"path": "r.wav"}, "start": a, "end": b, "sentence": t}) for a, b, t in SAID
    ),
    "list.json": json.dumps(
        [{"file": "r", "startMs": a * 1000, "endMs": b * 1000, "text": t} for a, b, t in SAID], indent=1
    ),
    "units.csv": "File;Onset;Offset;Text\nr.wav;500 ms;2s;na koli\nr.wav;0:03;0:04.25;sa mbi 42\n",
    "elan.csv": "File,Begin Time - ss.msec,Duration - msec,No.,Sentence,Text\n"
    "r.wav,0.5,1500,1,1,na koli\nr.wav,3,1250,2,2,sa mbi 42\n",
}


def said(data):
    return sorted((*data.segment(key)[1:], data.text[key]) for key in data.utterances)


def skipped(data):
    return (data.path / "import.skipped").read_text(encoding="utf-8")


def named(name):
    return "r" + name[name.rindex(".") :] if name.endswith((".txt", ".lab")) else name


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("name", TIMED)
def test_each_timed_format_gives_the_same(corpus, imported, name, encoding):
    assert said(imported(corpus({"r.wav": 5, named(name): TIMED[name].replace("\n", "\r\n").encode(encoding)}))) == SAID


@pytest.mark.parametrize("name", TIMED)
def test_a_damaged_one_gives_data_or_a_message(corpus, name):
    rng, pieces = random.Random(name), re.findall(r"\w+|\W", TIMED[name])
    root = corpus({"r.wav": 5})
    for _ in range(40):
        damaged = pieces.copy()
        damaged[rng.randrange(len(pieces))] = rng.choice(
            ["", "-1", "9" * 400, '"', "\n", "\t", "[", "²", *rng.choices(pieces, k=3)]
        )
        (root / named(name)).write_text("".join(damaged), encoding="utf-8")
        try:
            assert all(
                0 <= start < end and text for start, end, text in said(read_corpus(root, ImportConfig()).data)
            ), damaged
        except UserError as error:
            assert error.remedy


def test_a_workbook_with_times_as_excel_stores_them(corpus, imported):
    book, root = openpyxl.Workbook(), corpus({"7.wav": 5})
    book.active.append(["Notes on the trip"])
    sheet = book.create_sheet("Day 1")
    for row in (
        [],
        [None, "File", "Start", "End", "Mboshi", "Français"],
        [None, 7, datetime.timedelta(seconds=0.5), 2, "na koli", "non"],
    ):
        sheet.append(row)
    sheet.append([None, 7, datetime.time(0, 0, 3), 4.25, "sa mbi 42", "non"])
    book.save(root / "t.xlsx")
    with pytest.raises(UserError, match="t.xlsx.*--tier HEADING"):
        imported(root)
    assert said(imported(root, "--tier=mboshi")) == SAID


def test_a_sheet_with_one_far_cell_is_refused(corpus, imported):
    book, root = openpyxl.Workbook(), corpus({"r.wav": 1})
    book.active["A1"] = book.active["XFD1048576"] = "x"
    book.save(root / "t.xlsx")
    with pytest.raises(UserError, match="limit"):
        imported(root)


@pytest.mark.parametrize("name", ["t.xlsx", "r.docx"])
def test_what_unpacks_past_the_limit_is_refused(corpus, imported, monkeypatch, name):
    monkeypatch.setattr(office, "MAX_SHEET_BYTES", 10_000)
    monkeypatch.setattr(word, "MAX_DOCUMENT_BYTES", 10_000)
    with zipfile.ZipFile((root := corpus({"r.wav": 1})) / name, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.xml", bytes(10_001))
    with pytest.raises(UserError, match="unpacks to over the limit"):
        imported(root)


def test_a_word_file_is_read_with_its_changes_accepted(corpus, imported):
    document, root = docx.Document(), corpus({"r.wav": 1})
    paragraph = document.add_paragraph("[00:00:01] na ")
    for change, text in (("ins", "koli"), ("del", "wrong")):
        paragraph._p.append(marked := docx.oxml.OxmlElement(f"w:{change}"))
        marked.append(paragraph.add_run(text)._r)
    document.add_paragraph("sa\nmbi")
    document.save(root / "r.docx")
    assert imported(root).text == {"r": "na koli sa mbi"}
    for cell in document.add_table(1, 2).rows[0].cells:
        cell.text = "a column"
    document.save(root / "r.docx")
    with pytest.raises(UserError, match="has a table"):
        imported(root)


@pytest.mark.parametrize(
    ("typed", "text"),
    [
        ("0 46797 She had your suit.", "She had your suit."),
        ("0:01\nna koli\n0:04\nsa mbi", "na koli sa mbi"),
        ("na koli #00:00:05-3#\nsa (01:10) mbi", "na koli sa mbi"),
        ("1 2 3 4", "1 2 3 4"),
        ("2019 2020 were hard", "2019 2020 were hard"),
        ("10:30 is late", "10:30 is late"),
    ],
)
def test_stamps_go_and_numbers_that_were_said_stay(corpus, imported, typed, text):
    assert imported(corpus({"r.wav": 1, "r.txt": typed})).text == {"r": text}


@pytest.mark.parametrize("name", ["r.doc", "r.trs", "r.xyz", "all.parquet"])
def test_a_format_that_is_not_read_is_named_with_a_way_out(corpus, imported, name):
    files = {"r.wav": 1, name: "words"}
    assert re.search(f"{name}: .*(save|Export)", skipped(imported(corpus(files), "--set=detect_speech=false")))
    assert re.search(f"{name}: .*(save|Export)", skipped(imported(corpus({"b.wav": 1, "b.txt": "one"}))))


def test_the_json_that_transcribe_wrote_is_no_transcript(corpus, imported):
    draft = json.dumps({"audio": "r.wav", "text": "a guess", "words": [], "phrases": []})
    assert imported(corpus({"r.wav": 1, "r.json": draft, "b.wav": 1, "b.txt": "one"})).text == {"b": "one"}


def cues(*texts):
    return "WEBVTT\n\n" + "".join(f"00:0{n}.000 --> 00:0{n + 1}.000\n{text}\n\n" for n, text in enumerate(texts))


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        (["a b", "a b\nc", "a b\nc\nd", "c\nd\ne"], [(0, 1, "a b"), (1, 2, "c"), (2, 3, "d"), (3, 4, "e")]),
        (["a", "a b", "a b c", "d"], [(0, 3, "a b c"), (3, 4, "d")]),
        (["<u>a</u> b c", "a <u>b</u> c", "a b <u>c</u>", "d"], [(0, 3, "a b c"), (3, 4, "d")]),
        (["dog", "dog", "dog"], [(0, 1, "dog"), (1, 2, "dog"), (2, 3, "dog")]),
    ],
    ids=["scrolling", "growing", "highlighted", "said three times"],
)
def test_a_caption_that_is_shown_again_counts_once(corpus, imported, shown, expected):
    assert said(imported(corpus({"r.wav": 5, "r.vtt": cues(*shown)}))) == expected


def test_a_cues_names_are_speakers_and_not_words(corpus, imported):
    data = imported(
        corpus({"r.wav": 5, "r.vtt": cues("<v.loud Ana Lee>a", "BEN: b", "- BEN: c\n- CAI: d", "[SPEAKER_00]: e")})
    )
    assert {data.text[key]: data.speaker(key) for key in data.utterances} == {
        "a": "Ana_Lee",
        "b": "BEN",
        "c d": "r",
        "e": "r_SPEAKER_00",
    }


def grid(**tiers):
    return "\n".join(
        textgrid_lines([Tier(name, [TimedLabel(*row) for row in rows]) for name, rows in tiers.items()], 5)
    )


@pytest.mark.parametrize("mark", ["%ignore%", "xxx", "na xxx koli", "****", "???", "IGNORE_TIME_SEGMENT_IN_SCORING"])
def test_a_mark_that_means_leave_this_out_is_honoured(corpus, imported, mark):
    data = imported(corpus({"r.wav": 5, "r.TextGrid": grid(t=[(0, 1, mark), (1, 2, "XXX wwww?")])}))
    assert said(data) == [(1, 2, "XXX wwww?")] and mark in skipped(data)


def test_praats_trigraphs_are_read_and_a_backslash_comes_back(tmp_path):
    (tmp_path / "a").write_text(grid(t=[(0, 5, "TEXT")]).replace("TEXT", r"\sh\ef\:f \n~ \C< a\~^ 5\% \qq"))
    assert read_textgrid(tmp_path / "a")[0].annotations[0].text == "ʃɛː ñ Č a\u0303 5%\\qq"
    (tmp_path / "a").write_text(grid(t=[(0, 5, r"a\ng")]))
    assert read_textgrid(tmp_path / "a")[0].annotations[0].text == r"a\ng"


def test_a_persons_tier_is_one_speaker_in_every_file_and_a_numbered_one_is_not(corpus, imported):
    files = {
        "a.TextGrid": grid(Ana=[(0, 1, "one")], spk2=[(1, 2, "two")]),
        "b.TextGrid": grid(ANA=[(0, 1, "three")], spk2=[(1, 2, "four")]),
        "c.TextGrid": grid(Ana=[(0, 1, "five")]),
    }
    data = imported(corpus(files | {"a.wav": 5, "b.wav": 5, "c.wav": 5}), "--tier=Ana", "--tier=spk2")
    assert {name: len(keys) for name, keys in data.by_speaker().items()} == {"Ana": 3, "a_spk2": 1, "b_spk2": 1}


def test_each_tier_may_have_its_own_channel(corpus, imported):
    root = corpus({"r.TextGrid": grid(Ana=[(0, 2, "one")], Ben=[(1, 3, "two")])})
    soundfile.write(root / "r.wav", np.tile([0.25, 0.5], (40000, 1)), 8000)
    data = imported(root, "--tier=*", "--set", "channels={Ana: 2, Ben: 1}")
    levels = {data.text[key]: round(float(x.mean()), 2) for key, x in read_utterances(data, data.utterances, 8000)}
    assert levels == {"one": 0.5, "two": 0.25}


@pytest.mark.parametrize("channels", ["0 1", "A B"])
def test_a_fifth_column_of_segments_is_the_channel(corpus, imported, channels):
    left, right = channels.split()
    root = corpus({"wav.scp": "r r.wav", "segments": f"u r 0 1 {left}\nv r 0 1 {right}", "text": "u one\nv two"})
    soundfile.write(root / "r.wav", np.tile([0.25, 0.5], (8000, 1)), 8000)
    data = imported(root)
    assert [round(float(x.mean()), 2) for _, x in read_utterances(data, data.utterances, 8000)] == [0.25, 0.5]
