"""A model's text never passes for a person's, and a person's is never passed over."""

import random
from xml.etree import ElementTree

import pympi
import pytest
from annotated import field_eaf
from praatio import textgrid

from asrtk.corpus.audio_index import AudioIndex
from asrtk.corpus.formats.cue_checksums import signed_cues, unchecked_cues
from asrtk.corpus.formats.elan import ElanFile
from asrtk.corpus.formats.elan_editing import ElanEditor
from asrtk.corpus.formats.elan_filling import blank_slots, fill_slots
from asrtk.corpus.formats.elan_phrases import Template
from asrtk.errors import UserError
from asrtk.inference.formats import FORMATS, Target, Transcript
from asrtk.inference.hypothesis import Hypothesis
from asrtk.text.timed import TimedLabel

PHRASES = ["first draft", "second guess", "third try"]
TIMED = ["eaf", "textgrid", "srt"]


def draft(root, name, stem="s03"):
    """What transcribe writes for s03.wav, with a phrase in every other second."""
    words = [
        TimedLabel(2 * n + 0.3 + 0.4 * m, 2 * n + 0.7 + 0.4 * m, word, 0.5)
        for n, phrase in enumerate(PHRASES)
        for m, word in enumerate(phrase.split())
    ]
    out = root / f"{stem}{FORMATS[name].suffix}"
    hypothesis = Hypothesis(" ".join(PHRASES), [], words, 0.0, 6.0)
    out.write_bytes(FORMATS[name].render(Transcript.drafted(hypothesis), Target(str(root / "s03.wav"), "s03", out)))
    return out


def retype(path, old, new):
    """Change the first place, which is on the transcript's tier."""
    assert old in (text := path.read_text(encoding="utf-8"))
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def save_again(path, without=None):
    """As another program would, and if wanted without one tier."""
    if path.suffix == ".eaf":
        eaf = pympi.Elan.Eaf(str(path))
        eaf.remove_tiers([without] if without else [])
        path.unlink()
        eaf.to_file(str(path))
    elif path.suffix == ".TextGrid":
        grid = textgrid.openTextgrid(str(path), includeEmptyIntervals=False)
        if without:
            grid.removeTier(without)
        grid.save(str(path), "short_textgrid", includeBlankSpaces=True)
    else:
        path.write_bytes(
            path.read_text().replace("second guess", "second\nguess").replace("\n", "\r\n").encode("utf-16")
        )


def human_eaf(path, *rows, media="s03.wav"):
    eaf = pympi.Elan.Eaf()
    eaf.add_linked_file(f"file:///gone/{media}", mimetype="audio/x-wav")
    for row in rows:
        eaf.add_annotation("default", *row)
    eaf.to_file(str(path))
    return path


def fill(path, *patterns):
    file, copy = ElanFile(path), path.with_name(f"{path.stem}.asrtk.eaf")
    slots, media = blank_slots(file, Template.of(file, patterns).tiers), file.linked_media(AudioIndex(path.parent))
    fill_slots(file, slots, [TimedLabel(0, 0, f"model {n}") for n in range(len(slots))])
    (editor := ElanEditor(file.root)).link(media[0], copy, media[1])
    copy.write_bytes(editor.serialised())
    return copy


def texts(data):
    return sorted(data.text.values())


@pytest.mark.parametrize("name", [*TIMED, "text"])
@pytest.mark.parametrize("human", ["s03.eaf", "s03.txt"])
def test_a_draft_never_replaces_a_transcript(corpus, imported, name, human):
    root = corpus({"s03.wav": 6} | ({human: "by a person"} if human.endswith("txt") else {}))
    if human.endswith("eaf"):
        human_eaf(root / human, (0, 5000, "by a person"))
    draft(root, name, "s03.asrtk" if human.endswith(FORMATS[name].suffix) else "s03")
    data = imported(root)
    assert texts(data) == ["by a person"] and "a model wrote it" in (data.path / "import.skipped").read_text()


@pytest.mark.parametrize("name", [*TIMED, "text"])
def test_a_draft_alone_is_untranscribed_speech(corpus, imported, asrtk, tmp_path, name):
    save_again(draft(root := corpus({"s03.wav": 6}), name))
    data = imported(root)
    assert "text" not in data.tables and len(data.utterances) == (3 if name in TIMED else 1)
    with pytest.raises(UserError, match="unchecked drafts"):
        asrtk("new-recipe", tmp_path / "recipe", "--corpus", root)


@pytest.mark.parametrize("name", TIMED)
@pytest.mark.parametrize("options", [[], ["--tier=orth@*"], ["--tier=*"]])
def test_only_corrected_segments_count(corpus, imported, name, options):
    path = draft(root := corpus({"s03.wav": 6}), name, "s03.asrtk-2")
    retype(path, "first draft", "firstdraft")
    retype(path, "third try", "Third trial.")
    save_again(path)
    data = imported(root, *options)
    assert texts(data) == ["Third trial.", "firstdraft"] and data.tables["utt2draft"].keys() == data.text.keys()


@pytest.mark.parametrize("name", ["eaf", "textgrid"])
def test_a_drafts_own_words_are_no_transcript_either(corpus, imported, name):
    draft(root := corpus({"s03.wav": 6}), name)
    assert "text" not in imported(root, "--tier=words").tables


@pytest.mark.parametrize("name", TIMED)
def test_a_whole_file_is_checked_by_its_name(corpus, imported, name):
    draft(root := corpus({"s03.wav": 6}), name, "s03.asrtk.checked")
    draft(root, name)
    assert texts(imported(root)) == PHRASES


@pytest.mark.parametrize("name", ["eaf", "textgrid"])
def test_removing_marks_checks_their_segments(corpus, imported, name):
    path = draft(root := corpus({"s03.wav": 6}), name)
    path.write_text("".join(path.read_text().rsplit("second guess", 1)))
    assert texts(imported(root)) == ["second guess"]
    save_again(path, without="asrtk-draft")
    assert texts(imported(root)) == PHRASES


@pytest.mark.parametrize(
    "intervals",
    [
        [(0.1, 1.4, "first draft")],
        [(0.2, 3.2, "first draftsecond guess")],
        [(0.2, 0.7, "first"), (0.7, 1.2, "draft")],
    ],
    ids=["moved", "joined", "cut"],
)
def test_new_boundaries_check_nothing(corpus, imported, intervals):
    grid = textgrid.openTextgrid(str(path := draft(root := corpus({"s03.wav": 6}), "textgrid")), False)
    grid.replaceTier("transcript", grid.getTier("transcript").new(entries=intervals))
    grid.save(str(path), "long_textgrid", includeBlankSpaces=True)
    assert "text" not in imported(root).tables


@pytest.mark.parametrize("media", ["s03.wav", "renamed long ago.wav"])
def test_corrections_are_taken_from_the_copy_and_from_the_original(corpus, imported, media):
    rows = [(0, 1000, "typed"), (1000, 2000, ""), (2000, 3000, ""), (3000, 4000, "")]
    root = corpus({"s03.wav": 6, "other.wav": 1})
    copy = fill(human_eaf(root / "s03.eaf", *rows, media=media))
    assert texts(imported(root)) == ["typed"]
    retype(copy, "model 0", "in the copy")
    save_again(copy)
    (root / "s03.eaf").unlink()
    human_eaf(root / "s03.eaf", *rows[:2], (2000, 3000, "in the original"), rows[3], media=media)
    assert texts(imported(root)) == ["in the copy", "in the original", "typed"]
    retype(copy, "model 1", "otherwise")
    with pytest.raises(UserError, match=r"(?s)s03.eaf.*in the original.*s03.asrtk.eaf.*otherwise"):
        imported(root)


def test_marks_for_a_child_tier_leave_a_well_ordered_file_that_can_be_filled_again(corpus, imported):
    copy = fill(field_eaf((root := corpus({"talk.wav": 6})) / "talk.eaf"), "orth@*")
    assert pympi.Elan.Eaf(str(copy)).tiers["asrtk-draft@B"][2].get("PARENT_REF") is None
    order = ["HEADER", "TIME_ORDER", "TIER", "LINGUISTIC_TYPE", "LOCALE", "CONSTRAINT"]
    tags = [element.tag for element in ElementTree.parse(copy).getroot()]
    ids = [element.get("ANNOTATION_ID") for element in ElementTree.parse(copy).iterfind("TIER/ANNOTATION/*")]
    assert tags == sorted(tags, key=order.index) and len(ids) == len(set(ids))
    retype(copy, "model 0", "")
    fill(copy, "orth@*")
    assert texts(imported(root, "--tier=orth@*")) == ["ka-u", "me'e <b>&"]


@pytest.mark.parametrize(
    ("other", "result"),
    [
        ({"s03.txt": "One, two; three."}, ["one two", "three"]),
        ({"s03.txt": "one two three four"}, ["one two three four"]),
        ({"s03.txt": "one too three"}, None),
        ({"s03.srt": "1\n0:00:00,1 --> 0:00:02,9\none two three"}, ["one two", "three"]),
        ({"s03.srt": "1\n0:00:02,1 --> 0:00:02,9\nfree"}, None),
        ({"s03.srt": "1\n0:00:04,0 --> 0:00:05,0\nfour"}, ["four", "one two", "three"]),
        ({"all.csv": "path,text\ns03.wav,something else entirely\n"}, None),
    ],
)
def test_two_transcripts_of_one_stretch_agree_or_stop_the_import(corpus, imported, other, result):
    human_eaf((root := corpus({"s03.wav": 6} | other)) / "s03.eaf", (0, 2000, "one two"), (2000, 3000, "three"))
    if result:
        assert texts(imported(root)) == result
    else:
        with pytest.raises(UserError, match="two different transcripts") as refusal:
            imported(root)
        assert all(name in refusal.value.cause for name in ("s03.eaf", *other))


def test_subtitles_are_known_by_their_times_which_hardly_move():
    rng = random.Random(0)
    for count in [1, 2, 5, 40, 900] * 20:
        edges = sorted(rng.sample(range(0, 4000 * count, 7), 2 * count))
        cues = [
            TimedLabel(a / 1000, b / 1000, f"w{rng.random()}") for a, b in zip(edges[::2], edges[1::2], strict=True)
        ]
        signed = signed_cues(cues, 4 * count)
        assert unchecked_cues(signed) == set(signed) and unchecked_cues(cues) == set()
        assert all(a.start < a.end <= b.start for a, b in zip(signed, signed[1:], strict=False))
        assert all(max(abs(a.start - b.start), abs(a.end - b.end)) < 0.15 for a, b in zip(cues, signed, strict=True))
