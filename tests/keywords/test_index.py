import base64
import io
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pympi
import pytest
import soundfile
import toy

import asrtk as package
from asrtk.errors import UserError
from asrtk.inference.recogniser import Recogniser

STORY = [["akm", "éшa"], ["makém", "шak"], ["kam", "akm", "éka"]]


def write_story(path, sentences=STORY):
    """Returns each word with its times."""
    rng, parts, truth = np.random.default_rng(0), [], []
    for words in sentences:
        samples, times = toy.speak(words, 1.0, rng)
        offset = sum(map(len, parts)) / toy.RATE
        truth += [(word, offset + start, offset + end) for word, (start, end) in zip(words, times, strict=True)]
        parts += [samples, rng.normal(0, 0.003, toy.RATE)]
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, np.concatenate(parts), toy.RATE)
    return truth


@pytest.fixture
def archive(recipe, asrtk, tmp_path, monkeypatch):
    """An indexed folder in the working directory. A call indexes again, and gives the names that were recognised."""
    monkeypatch.chdir(tmp_path)
    opened, original = [], Recogniser.open
    monkeypatch.setattr(Recogniser, "open", lambda *a, **k: (opened.append(Path(a[1]).name), original(*a, **k))[1])

    def index(*arguments):
        opened.clear()
        asrtk("index", recipe.path / "exp/rnnt", *(arguments or ["archive"]), "ix")
        return sorted(opened)

    index.truth = write_story(tmp_path / "archive/<b>story.wav")
    index.hits = lambda *more: [*map(json.loads, asrtk("search", "ix", "--format", "json", *more).splitlines())]
    assert index() == ["<b>story.wav"]
    return index


def test_hits_have_the_true_times_in_every_format(archive, asrtk, tmp_path):
    hits = sorted(archive.hits("AKM!", "--min-score", "0.6"), key=lambda hit: hit["start"])
    expected = [times for word, *times in archive.truth if word == "akm"]
    np.testing.assert_allclose([[hit["start"], hit["end"]] for hit in hits], expected, atol=0.12)
    assert {(hit["query"], hit["source"], hit["recording"]) for hit in hits} == {
        ("AKM!", "model", str(tmp_path / "archive/<b>story.wav"))
    }
    assert hits[1]["before"].endswith("kam") and hits[1]["after"] == "éka"
    assert [hit["text"] for hit in archive.hits("-kém", "--min-score=0.6")] == ["makém"]

    Path("queries").write_bytes("AKM!\r\n\r\n-kém".encode("utf-16"))
    search = ("search", "ix", "--queries", "queries", "--min-score", "0.6")
    assert [line.split("\t")[0] for line in asrtk(*search).splitlines()] == ["AKM!", "AKM!", "-kém"]
    eaf = pympi.Elan.Eaf(asrtk(*search, "--format", "eaf", "--out-dir", "archive").strip())
    found = eaf.get_annotation_data_for_tier("hits AKM!")
    assert [start / 1000 for start, _, _ in found] == [hit["start"] for hit in hits]
    assert archive() == [] and {hit["source"] for hit in archive.hits("akm")} == {"model"}  # it is no transcript

    page = Path(asrtk(*search, "--format", "html").strip()).read_text(encoding="utf-8")
    clips = [soundfile.info(io.BytesIO(base64.b64decode(one))) for one in re.findall(r'base64,([^"]+)"', page)]
    assert len(clips) == 3 and all(1.3 < clip.duration < 2.7 for clip in clips)
    assert "&lt;b&gt;story" in page and "<b>" not in page and str(tmp_path) not in page


def test_it_grows_and_knows_what_has_changed_moved_or_gone(archive, caplog):
    def places():
        return sorted(Path(hit["recording"]).name for hit in archive.hits("makém", "--min-score", "0.6"))

    write_story(Path("archive/more/b.flac"), STORY[:2])
    assert archive() == ["b.flac"] and archive() == [] and places() == ["<b>story.wav", "b.flac"]
    Path("archive/more/b.flac").rename("archive/c.flac")
    shutil.copy("archive/c.flac", "archive/d.flac")
    assert archive() == [] and places() == ["<b>story.wav", "c.flac", "d.flac"]
    write_story(Path("archive/c.flac"), STORY[:1])
    assert "c.flac" in places() and "changed or gone" in caplog.text
    Path("archive/d.flac").unlink()
    assert archive("archive/c.flac") == ["c.flac"] and places() == ["<b>story.wav", "d.flac"]
    assert archive() == [] and places() == ["<b>story.wav"]


def test_an_index_that_is_copied_with_its_archive_finds_it_there(archive, asrtk, tmp_path):
    for name in ("archive", "ix"):
        shutil.copytree(name, tmp_path / "disk" / name, copy_function=shutil.copyfile)
    assert "data:audio" in asrtk("search", "disk/ix", "makém", "--format=html", "--out-dir=-")
    (hit, *_) = package.open_index("disk/ix").search("makém")
    assert hit.recording == str(tmp_path / "disk/archive/<b>story.wav")


def test_a_persons_transcript_is_searched_in_the_models_place_and_a_draft_is_not(archive, recipe, asrtk):
    asrtk("transcribe", recipe.path / "exp/rnnt", "archive", "--beside")
    assert archive() == [] and {hit["source"] for hit in archive.hits("akm")} == {"model"}
    eaf = pympi.Elan.Eaf()
    eaf.add_tier("orth", part="Ana")
    eaf.add_annotation("orth", 0, round(1000 * archive.truth[1][2]) + 100, "Ωmega, éшa.")
    eaf.to_file("archive/<b>story.asrtk.eaf")
    assert archive() == []
    (own,) = archive.hits("ωmega")
    assert (own["source"], own["score"], own["speaker"], own["after"]) == ("transcript", 1, "Ana", "éшa")
    assert [(hit["source"], hit["start"] > 3) for hit in archive.hits("akm", "--min-score=0.6")] == [("model", True)]


def test_a_long_untimed_transcript_covers_only_the_lines_that_it_has(recipe, tmp_path):
    rng = np.random.default_rng(1)
    sentences = [toy.sentence(rng) for _ in range(20)]
    truth = write_story(tmp_path / "a/long.wav", [*sentences, ["makém", "шak"]])
    (tmp_path / "a/long.txt").write_text("\n".join(map(" ".join, sentences)), encoding="utf-8")
    index = package.index(recipe.path / "exp/rnnt", tmp_path / "a", tmp_path / "ix")
    (hit, *_) = index.search(" ".join(sentences[0]))
    assert hit.source == "transcript" and hit.start == pytest.approx(truth[0][1], abs=0.1)
    assert index.search("makém шak")[0].source == "model"


def test_bad_input_is_named_and_loses_nothing(archive, recipe, asrtk, capsys):
    Path("archive/broken.wav").write_bytes(b"no audio")
    write_story(Path("archive/z.wav"), STORY[1:])
    with pytest.raises(SystemExit, match="1"):
        archive()
    assert "broken.wav" in capsys.readouterr().err and len(archive.hits("makém", "--min-score=0.6")) == 2
    for arguments, cause in {
        ("index", recipe.path / "exp/rnnt", "archive/z.wav", "archive"): "is no index",
        ("index", recipe.path / "exp/rnnt", "unmounted", "ix"): "does not exist",
        ("search", "archive", "akm"): "no index in",
        ("search", "ix"): "nothing to search",
    }.items():
        with pytest.raises(UserError, match=cause):
            asrtk(*arguments)
    next(Path("ix/recordings").iterdir()).write_bytes(b"PK")
    with pytest.raises(UserError, match="is damaged"):
        archive.hits("akm")
