"""ELAN, Praat and SubRip files, against pympi and praatio."""

import math
import random
import re

import pytest
from annotated import field_eaf
from praatio import textgrid

from asrtk.corpus.audio_index import AudioIndex
from asrtk.corpus.formats.elan import ElanFile
from asrtk.corpus.formats.elan_phrases import ElanDraft
from asrtk.corpus.formats.subtitles import read_subtitles, srt_lines
from asrtk.corpus.formats.textgrid import read_textgrid, textgrid_lines
from asrtk.corpus.formats.tiers import MAX_ANNOTATION_BYTES, Tier
from asrtk.errors import UserError
from asrtk.text.timed import TimedLabel


def rows(data):
    return [(data.speaker(key), *data.segment(key)[1:], data.text[key]) for key in data.utterances]


@pytest.mark.parametrize("tiers", [["orth@A", "orth@B"], ["orth@*"], ["text"]])
def test_elan_text_takes_its_times_and_speaker_from_its_ancestor(corpus, imported, tiers):
    field_eaf((root := corpus({"talk.wav": 6})) / "session.eaf")
    data = imported(root, *(f"--tier={tier}" for tier in tiers))
    assert rows(data) == [("Ana", 0.5, 1.5, "me'e <b>&"), ("Bo", 2, 3, "ka-u")]
    assert "'orth@B' at 3.5 s: it is blank" in (data.path / "import.skipped").read_text()


@pytest.mark.parametrize("options", [[], ["--tier=missing"]])
def test_a_tier_in_doubt_stops_with_a_sample_of_each(corpus, imported, options):
    field_eaf((root := corpus({"talk.wav": 6})) / "talk.eaf")
    with pytest.raises(UserError, match="--tier") as refusal:
        imported(root, *options)
    assert re.search(r"'en@A'.*'in English'", refusal.value.cause) and "ka-u" in refusal.value.cause


@pytest.mark.parametrize("audio", ["real/linked name.wav", "elsewhere/linked name.wav", "session.wav"])
def test_elan_media_is_found_by_link_name_or_stem_and_shifted(corpus, imported, audio):
    root = corpus({audio: 6, "other.wav": 6})
    field_eaf(root / "session.eaf", f"file://{root}/real/linked%20name.wav", origin=1250)
    data = imported(root, "--tier=orth@A")
    assert [*data.tables["wav.scp"].values()] == [str(root / audio)] and rows(data)[0][1:3] == (1.75, 2.75)


@pytest.mark.parametrize("name", ["my réc [1] 100%.wav", "a%20b#c.wav"])
def test_a_link_is_a_plain_path_as_elan_writes_it(corpus, name):
    root = corpus({f"sound/{name}": 1, "sound/a b#c.wav": 1})
    (root / "x.eaf").write_bytes(ElanDraft.new(root / "sound" / name, root / "x.eaf", None, ()).serialised())
    found, link = ElanFile(root / "x.eaf").linked_media(AudioIndex(root))
    assert found == root / "sound" / name and link.get("MEDIA_URL") == f"file://{found}"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("<ANNOTATION_DOCUMENT>" + "<a>" * 100_000, "nested deeper"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><ANNOTATION_DOCUMENT>&b;</ANNOTATION_DOCUMENT>', "DOCTYPE"),
        ('<ANNOTATION_DOCUMENT><TIER TIER_ID="a" PARENT_REF="a"/></ANNOTATION_DOCUMENT>', "nested deeper"),
    ],
    ids=["deep", "entity", "cycle"],
)
def test_xml_past_the_limits_is_refused(tmp_path, content, message):
    (tmp_path / "a.eaf").write_text(content)
    with pytest.raises(UserError, match=message):
        ElanFile(tmp_path / "a.eaf")


@pytest.mark.parametrize("read", [ElanFile, read_textgrid, read_subtitles])
def test_a_huge_file_is_refused_unread(tmp_path, read):
    with open(tmp_path / "a", "wb") as stream:
        stream.truncate(MAX_ANNOTATION_BYTES + 1)
    with pytest.raises(UserError, match="larger than the limit"):
        read(tmp_path / "a")


def random_annotations(rng):
    edges = sorted(rng.sample(range(1, 9000), 8))
    labels = ("é" + "".join(rng.choices('ш"!=[1] <a', k=5)).strip() + "x" for _ in range(4))
    return [
        TimedLabel(a / 1000, b / 1000, " ".join(t.split()))
        for a, b, t in zip(edges[::2], edges[1::2], labels, strict=True)
    ]


def test_textgrids_pass_to_and_from_praatio(tmp_path):
    rng, path = random.Random(0), tmp_path / "a.TextGrid"
    for _ in range(60):
        annotations = random_annotations(rng)
        path.write_text("\n".join(textgrid_lines([Tier("t", annotations)], 9.0004)) + "\n", encoding="utf-8")
        grid = textgrid.openTextgrid(str(path), includeEmptyIntervals=False, reportingMode="error")
        assert [TimedLabel(*entry) for entry in grid.getTier("t").entries] == annotations and grid.maxTimestamp == 9
        grid.addTier(textgrid.PointTier("tones", [(1.0, "H")], 0, 9), 0)
        grid.save(str(path), rng.choice(["short_textgrid", "long_textgrid"]), includeBlankSpaces=True)
        text = path.read_text(encoding="utf-8").rstrip()
        path.write_text(text, encoding=rng.choice(["utf-8", "utf-16"]), newline=rng.choice(["\r\n", "\n"]))
        (tier,) = read_textgrid(path)
        assert [annotation for annotation in tier.annotations if annotation.text] == annotations


def test_a_textgrid_with_tiny_times_and_a_blank_tier(corpus, imported):
    head = '"ooTextFile"\n"TextGrid"\n0 3 <exists> 2\n"IntervalTier" "notes" 0 3 1\n0 3 ""\n'
    data = imported(corpus({"a.wav": 3, "a.TextGrid": head + '"IntervalTier" "t" 0 3 2\n5e-05 1 "x"\n1 3.2 "y"'}))
    assert rows(data) == [("a", 0, 1, "x"), ("a", 1, 3, "y")]


def test_subtitles_with_styles_and_lost_numbers(corpus, imported):
    cues = "1\r\n00:00:00,500 --> 00:00:01,250\r\n<i>one</i>\r\n42\r\n\r\n00:00:02.000 --> 00:00:03.000\r\ntwo"
    data = imported(corpus({"a.wav": 3, "a.srt": cues + "\n\n3\n00:00:09,000 --> 00:00:10,000\nlate"}))
    assert rows(data) == [("a", 0.5, 1.25, "one 42"), ("a", 2, 3, "two")]
    assert "lasts only 3.00 s" in (data.path / "import.skipped").read_text()


@pytest.mark.parametrize("kind", ["eaf", "TextGrid", "srt", "csv"])
def test_a_damaged_file_gives_data_or_a_message(corpus, imported, kind):
    rng, path = random.Random(kind), corpus({"talk.wav": 9}) / f"talk.{kind}"
    annotations = random_annotations(rng)
    good = {
        "eaf": lambda: field_eaf(path).read_text(encoding="utf-8"),
        "TextGrid": lambda: "\n".join(textgrid_lines([Tier("text", annotations)], 9)),
        "srt": lambda: "\n".join(srt_lines(annotations, 9)),
        "csv": lambda: (
            "path,start,end,text\n" + "".join(f'talk.wav,{one.start},{one.end},"w, w"\n' for one in annotations)
        ),
    }[kind]()
    pieces, outcomes = re.findall(r"\w+|\W", good), set()
    for _ in range(250):
        damaged = pieces.copy()
        for _ in range(rng.randint(1, 2)):
            junk = ["", "-1", "1e999", "nan", "9" * 400, '"', "\n", "../", "~", rng.choice(pieces), rng.choice(pieces)]
            damaged[rng.randrange(len(damaged))] = rng.choice(junk)
        path.write_text("".join(damaged), encoding="utf-8")
        try:
            data = imported(path, "--tier=text")
            assert all(
                0 <= start < end and (end <= 9 or end == math.inf) and text for _, start, end, text in rows(data)
            ), damaged
            outcomes.add("read")
        except UserError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
