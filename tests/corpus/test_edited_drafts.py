"""Whatever an editor or a converter does to a draft, only a change of words makes it a person's."""

import random
import re
from dataclasses import replace
from xml.etree import ElementTree

import pympi
import pytest
from annotated import field_eaf
from praatio import textgrid

from asrtk.corpus.formats.elan import ElanFile
from asrtk.corpus.formats.elan_editing import ElanEditor
from asrtk.corpus.formats.elan_phrases import Template
from asrtk.corpus.formats.subtitles import read_subtitles, srt_lines
from asrtk.corpus.formats.turns import read_turns
from asrtk.errors import UserError
from asrtk.inference.formats import FORMATS, Target, Transcript
from asrtk.kaldi.datadir import DataDir
from asrtk.text.timed import TimedLabel

_rng = random.Random(0)
TEXTS = [
    " ".join("".join(_rng.choice("kmnpst") + _rng.choice("aiu") for _ in range(3)) for _ in range(4)).capitalize() + "."
    for _ in range(12)
]


def draft(folder, name, like=None, stem="talk", speakers=("ANA", "BO")):
    """A phrase in every three seconds, by each speaker in turn."""
    phrases = []
    for number, text in enumerate(TEXTS):
        start, speaker = 3 * number + 0.5, speakers[number % len(speakers)]
        words = [
            TimedLabel(start + n / 2, start + (n + 1) / 2, word, 0.7, speaker) for n, word in enumerate(text.split())
        ]
        phrases.append(TimedLabel(start, start + 2, text, speaker=speaker, parts=tuple(words)))
    out = folder / f"{stem}{FORMATS[name].suffix}"
    out.write_bytes(FORMATS[name].render(Transcript(phrases, 37), Target(str(folder / "talk.wav"), "talk", out, like)))
    return out


def tiers_of(path):
    if path.suffix == ".srt":
        return {"transcript": read_subtitles(path)[0].annotations}
    grid = textgrid.openTextgrid(str(path), False)
    return {tier.name: [TimedLabel(*entry) for entry in tier.entries] for tier in grid.tiers}


def save(path, tiers):
    if path.suffix == ".srt":
        path.write_text("\n".join(srt_lines(tiers["transcript"], 99)))
        return path
    tiers = {name: [(one.start, one.end, one.text) for one in labels] for name, labels in tiers.items()}
    if path.suffix == ".eaf":  # as ELAN converts a TextGrid: the names stay, and the types do not
        eaf = pympi.Elan.Eaf()
        for name, rows in tiers.items():
            eaf.add_tier(name)
            for start, end, text in rows:
                eaf.add_annotation(name, round(start * 1000), round(end * 1000), text)
        eaf.to_file(str(path))
    elif path.suffix == ".txt":  # ELAN's tab-delimited export
        path.write_text("".join(f"{name}\t\t{a:.3f}\t{b:.3f}\t{t}\n" for name in tiers for a, b, t in tiers[name]))
    else:
        grid = textgrid.Textgrid()
        for name, rows in tiers.items():
            grid.addTier(textgrid.IntervalTier(name, rows, 0, 99))
        grid.save(str(path), "long_textgrid", includeBlankSpaces=True)
    return path


def by_people(path, *patterns):
    said = read_turns(path, patterns)
    assert len(said) >= len(TEXTS) - 1
    return [one.annotation.text for one in said if not one.is_draft]


EDITS = {
    "full stops": lambda one: replace(one, text=one.text.replace(".", "")),
    "capitals": lambda one: replace(one, text=one.text.upper()),
    "one letter": lambda one: replace(one, text=one.text.replace("k", "q").replace("K", "Q")),
    "small letters alone": lambda one: replace(one, text=one.text.replace("p", "b")),
    "a digraph": lambda one: replace(one, text=one.text.replace("s", "sh").replace("S", "Sh")),
    "later": lambda one: replace(one, start=one.start + 0.12, end=one.end + 0.12),
    "earlier": lambda one: replace(one, start=one.start - 0.333, end=one.end - 0.333),
}


@pytest.mark.parametrize("name", ["textgrid", "srt"])
@pytest.mark.parametrize("edit", EDITS)
def test_a_change_throughout_checks_nothing(tmp_path, name, edit):
    tiers = tiers_of(path := draft(tmp_path, name, speakers=[""]))
    tiers["transcript"] = [*map(EDITS[edit], tiers["transcript"])]
    assert by_people(save(path, tiers)) == []
    tiers["transcript"][3] = replace(tiers["transcript"][3], text="by a person")
    assert by_people(save(path, tiers)) == ["by a person"]


def test_a_segment_on_another_speakers_tier_is_still_a_draft(tmp_path):
    tiers = tiers_of(path := draft(tmp_path, "textgrid"))
    tiers["transcript@BO"] = sorted([*tiers["transcript@BO"], tiers["transcript@ANA"].pop(2)])
    assert by_people(save(path, tiers)) == []


@pytest.mark.parametrize("suffix", [".eaf", ".txt"])
@pytest.mark.parametrize("patterns", [[], ["transcript"]])
def test_a_converted_draft_is_still_one(tmp_path, suffix, patterns):
    tiers = tiers_of(draft(tmp_path, "textgrid"))
    tiers["transcript@BO"][0] = replace(tiers["transcript@BO"][0], text="by a person")
    assert by_people(save(tmp_path / f"converted{suffix}", tiers), *patterns) == ["by a person"]


@pytest.mark.parametrize("change", ["merge", "split", "split at the caret"])
def test_elan_may_merge_and_split_whatever_it_does_to_the_children(tmp_path, change):
    """It drops grandchildren, and gives both halves the whole of a child. Here all children are lost."""
    like = Template.of(ElanFile(field_eaf(tmp_path / "own.etf")), ["orth"])
    file = ElanFile(draft(tmp_path, "eaf", like, speakers=["Ana"]))
    tiers = {tier.name: tier.annotations for tier in file.tiers if not tier.is_child or tier.name == "orth@A"}
    first, second, *rest = tiers["orth@A"]
    middle, words = first.start + 1, first.text.split()
    halves = [first.text] * 2 if change == "split" else [" ".join(words[:1]), " ".join(words[1:])]
    split = [TimedLabel(first.start, middle, halves[0]), TimedLabel(middle, first.end, halves[1]), second]
    merged = [TimedLabel(first.start, second.end, f"{first.text} {second.text}")]
    tiers["orth@A"] = [*(merged if change == "merge" else split), *rest]
    assert by_people(save(tmp_path / "edited.eaf", tiers), "orth") == []


@pytest.mark.parametrize(
    "files",
    [
        {"drafts.tsv": "a.wav\tkama sini\nb.wav\ttuku wasi\n"},
        {"drafts.tsv": "asrtk: a warning\na.wav\tkama sini\nb.wav\ttuku wasi\n"},
        {"list.csv": "path,text\na.wav,texts/1.txt\n", "texts/1.txt": "a.wav\tkama sini\n"},
        {"a.txt": "/somewhere/a.w64\tkama sini\n"},
        {"a.txt": "a.wav\t\nKama sini.\nTuku.\n"},
    ],
)
def test_printed_drafts_are_known_wherever_they_lie(corpus, imported, files):
    root = corpus({"a.wav": 1, "b.wav": 2, "own.wav": 3, "own.txt": "by a person"} | files)
    assert imported(root).text == {"own": "by a person"}


def test_a_heading_or_the_name_makes_a_table_a_persons(corpus, imported):
    root = corpus({"a.wav": 1, "b.wav": 2, "a.tsv": "path\ttext\na.wav\tkama\n", "b.checked.tsv": "b.wav\ttuku\n"})
    data = imported(root)
    assert data.text == {"a": "kama", "b": "tuku"} and data.tables["utt2draft"] == {"b": "checked"}


def test_text_that_began_as_a_draft_is_never_held_out(corpus, imported, asrtk, tmp_path):
    root = corpus({f"{n}/{n}.wav": 1 + n / 10 for n in range(30)} | {f"{n}/{n}.txt": f"typed {n}" for n in range(3)})
    corpus({f"{n}/{n}.checked.txt": f"{n}.wav\tchecked {n}" for n in range(3, 30)})
    asrtk("split-corpus", imported(root).path, tmp_path / "split.json", tmp_path / "sets")
    held = [text for part in ("dev", "test") for text in DataDir.load(tmp_path / "sets" / part).text.values()]
    assert held and all(text.startswith("typed") for text in held)


def test_scoring_against_unchecked_segments_is_refused(tmp_path, asrtk):
    tiers = tiers_of(path := draft(tmp_path, "textgrid", speakers=[""]))
    tiers["transcript"][0] = replace(tiers["transcript"][0], text="by a person")
    with pytest.raises(UserError, match=r"\.checked"):
        asrtk("score", save(tmp_path / "half.TextGrid", tiers), path)
    assert asrtk("score", save(tmp_path / "all.checked.TextGrid", tiers), path).startswith("%WER")


def test_strangers_get_no_name_from_the_file_that_gives_the_tiers(tmp_path):
    own = field_eaf(tmp_path / "own.eaf")
    own.write_text(own.read_text().replace("<TIER ", '<TIER ANNOTATOR="Carla" ').replace("@B", "@Bo"))
    path = draft(tmp_path, "eaf", Template.of(ElanFile(own), ["orth"]), speakers=["speaker1", "speaker2"])
    assert not re.search(r"\b(Ana|Bo|Carla)\b", path.read_text())


def test_slots_are_sorted_and_one_with_no_time_follows_its_predecessor():
    slots = [("a", 900), ("b", None), ("c", 2000), ("d", 100), ("e", None), ("f", None), ("g", 800)]
    root = ElementTree.Element("ANNOTATION_DOCUMENT")
    order = ElementTree.SubElement(root, "TIME_ORDER")
    for name, time in slots:
        ElementTree.SubElement(order, "TIME_SLOT", {"TIME_SLOT_ID": name} | ({"TIME_VALUE": str(time)} if time else {}))
    written = ElementTree.fromstring(ElanEditor(root).serialised())
    assert "".join(slot.get("TIME_SLOT_ID") for slot in written.find("TIME_ORDER")) == "defgabc"


def test_a_whole_typed_transcript_is_used_beside_one_corrected_cue(corpus, imported):
    root = corpus({"talk.wav": 70, "talk.txt": "\n".join(TEXTS).replace("a", "e")})
    tiers = tiers_of(path := draft(root, "srt", speakers=[""]))
    tiers["transcript"][0] = replace(tiers["transcript"][0], text="by a person")
    save(path, tiers)
    data = imported(root)
    assert [*data.text.values()] == ["by a person"] and DataDir.load(data.path / "untimed").utterances == ["talk"]
