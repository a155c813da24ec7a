"""align-text by forced alignment, on chords whose true times are known."""

import json
import shutil
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pympi
import pytest
import soundfile
import toy
from praatio import textgrid

from asrtk import load
from asrtk.alignment.spans import letter_edges, read_alignments
from asrtk.corpus.formats.subtitles import read_subtitles
from asrtk.corpus.formats.turns import read_turns
from asrtk.errors import UserError
from asrtk.inference.cues import wrapped

SENTENCES = [["akm", "éшa"], ["makém", "шak"], ["kam", "akm", "éka"], ["шém", "kaш"]]
LINES = [" ".join(words).capitalize() + "." for words in SENTENCES]


@pytest.fixture
def story(recipe, tmp_path, monkeypatch):
    """story.wav in the working directory. Gives each sentence's span, and each letter with its times."""
    monkeypatch.chdir(tmp_path)
    rng, parts, spans, letters = np.random.default_rng(3), [], [], []

    def add(samples):
        parts.append(samples)
        return sum(map(len, parts)) / toy.RATE

    for words in SENTENCES:
        start = time = add(np.zeros(8000))
        for word in words:
            for letter in word:
                t = np.arange(int(rng.uniform(0.07, 0.13) * toy.RATE)) / toy.RATE
                letters.append(
                    (letter, time, time := add(0.15 * sum(np.sin(2 * np.pi * hz * t) for hz in toy.CHORDS[letter])))
                )
            time = add(np.zeros(2400))
        spans.append((round(start - 0.2, 3), round(time, 3)))
    samples = np.concatenate(parts)
    soundfile.write("story.wav", samples + rng.normal(0, 0.003, len(samples)), toy.RATE)
    return spans, letters


@pytest.fixture
def align(recipe, asrtk):
    return lambda *more: asrtk("align-text", recipe.path / "exp/rnnt", "story.wav", *more).strip()


def tier_of(path, name):
    if path.endswith(".eaf"):
        return [
            (text, a / 1000, b / 1000)
            for a, b, text, *_ in sorted(pympi.Elan.Eaf(path).get_annotation_data_for_tier(name))
        ]
    grid = textgrid.openTextgrid(path, includeEmptyIntervals=False, reportingMode="error")
    return [(one.label, one.start, one.end) for one in grid.getTier(name).entries]


def assert_true_times(found, letters, shift=0.0):
    assert [one[0] for one in found] == [one[0] for one in letters]
    errors = abs(np.array([one[1:] for one in found]) + shift - [one[1:] for one in letters])
    assert errors.max() < 0.04 and np.median(errors) < 0.02


@pytest.mark.parametrize("name", ["eaf", "textgrid"])
def test_a_typed_text_gets_words_and_phones_and_can_still_be_trained_on(story, align, name):
    Path("story.txt").write_text("\n".join(LINES).replace(" шak", " — шak"), encoding="utf-8")
    out = align("story.txt", "--phones", "--format", name)
    assert_true_times(tier_of(out, "phones"), story[1])
    assert [text for text, *_ in tier_of(out, "words")] == " ".join(LINES).split()
    assert [(turn.annotation.text[:3], turn.provenance) for turn in read_turns(Path(out), [])] == [
        (line[:3], "typed") for line in LINES
    ]
    words = json.loads(align("story.txt", "--format", "json"))["words"]
    assert [word["start"] for word in words] == [start for _, start, _ in tier_of(out, "words")]
    assert "phones" not in words[0]


def her_eaf(spans, lines=LINES):
    eaf = pympi.Elan.Eaf()
    eaf.add_linked_file("file:///gone/story.wav", mimetype="audio/x-wav", time_origin=100)
    eaf.add_linguistic_type("text", "Symbolic_Association", timealignable=False)
    eaf.add_tier("ref")
    for name in ("orth", "english"):
        eaf.add_tier(name, "text", "ref")
    for number, ((start, end), line) in enumerate(zip(spans, lines, strict=True)):
        eaf.add_annotation("ref", round(1000 * start) - 100, round(1000 * end) - 100, f"s{number}")
        eaf.add_ref_annotation("orth", "ref", round(1000 * start), line)
        eaf.add_ref_annotation("english", "ref", round(1000 * start), f"Sentence {number}")
    eaf.to_file("hers.eaf")


@pytest.mark.parametrize("name", ["eaf", "textgrid"])
def test_her_elan_file_keeps_its_times_and_tiers(story, align, name):
    her_eaf(story[0])
    before = Path("hers.eaf").read_bytes()
    out = align("hers.eaf", "--phones", "--tier", "orth", "--format", name)
    shift = 0.1 if name == "eaf" else 0.0
    assert_true_times(tier_of(out, "phones"), story[1], shift)
    for tier in ("ref", "orth", "english"):
        assert [(t, round(a + shift, 3), round(b + shift, 3)) for t, a, b in tier_of(out, tier)] == [
            (t, round(a + 0.1, 3), round(b + 0.1, 3)) for t, a, b in tier_of("hers.eaf", tier)
        ]
    assert Path("hers.eaf").read_bytes() == before


@pytest.mark.parametrize("name", ["textgrid", "eaf"])
def test_her_textgrid_keeps_its_points_and_its_own_tier_called_words(story, align, name):
    grid = textgrid.Textgrid()
    segments = [(*span, line) for span, line in zip(story[0], LINES, strict=True)]
    grid.addTier(textgrid.IntervalTier("words", segments, 0, story[0][-1][1]))
    grid.addTier(textgrid.PointTier("tones", [(1.0, "H*")], 0, story[0][-1][1]))
    grid.save("hers.TextGrid", "short_textgrid", includeBlankSpaces=True)
    out = align("hers.TextGrid", "--phones", *(["--format", name] if name == "eaf" else []))
    assert_true_times(tier_of(out, "phones"), story[1])
    assert tier_of(out, "words") == tier_of("hers.TextGrid", "words") and "H*" in Path(out).read_text(encoding="utf-8")
    assert [turn.annotation.text for turn in read_turns(Path(out), ["words"] * (name == "eaf"))] == LINES


@pytest.mark.parametrize("name", ["eaf", "textgrid"])
@pytest.mark.parametrize("source", ["eaf", "textgrid"])
def test_a_partly_corrected_draft_stays_one(story, align, recipe, asrtk, source, name):
    draft = Path(asrtk("transcribe", recipe.path / "exp/rnnt", "story.wav", "--format", source).strip())
    with pytest.raises(UserError, match="a model's draft"):
        align(draft, "--phones")
    first = read_turns(draft, [])[0].annotation.text
    draft.write_text(draft.read_text(encoding="utf-8").replace(first, "Akm éшaa.", 1), encoding="utf-8")
    out = align(draft, "--phones", "--format", name)
    assert [text for text, *_ in tier_of(out, "phones")] == ["a", "k", "m", "é", "ш", "aa"]
    assert [text for text, *_ in tier_of(out, "words")] == ["Akm", "éшaa."] and ".checked" not in out
    kinds = [turn.provenance for turn in read_turns(Path(out), [])]
    assert kinds == [turn.provenance for turn in read_turns(draft, [])] == ["corrected", *["draft"] * (len(kinds) - 1)]


def test_a_phone_that_was_not_said_is_marked_and_wrong_times_are_refused(story, align):
    her_eaf(story[0], ["Akm éшa.", "Maшém шak.", "Kam 12 éka.", "Шém kaш."])
    words = json.loads(align("hers.eaf", "--phones", "--tier=orth", "--format=json"))["words"]
    marked = [(word["text"], phone["text"]) for word in words for phone in word["phones"] if phone["doubtful"]]
    assert {("Maшém", "ш"), ("12", "spn")} <= {*marked}
    assert not {word for word, _ in marked} & {"Akm", "éшa.", "Шém", "kaш."}
    her_eaf([(end - 0.1, end + 0.3) for _, end in story[0]])
    with pytest.raises(UserError, match="do not hold what is said"):
        align("hers.eaf", "--phones", "--tier=orth")
    with pytest.raises(UserError, match="no room for phones"):
        align("hers.eaf", "--phones", "--format=srt")


def test_a_table_or_a_lexicon_changes_the_phones_without_training_the_recogniser(story, recipe, asrtk, monkeypatch):
    model = shutil.copytree(recipe.path / "exp/rnnt/model", Path("model").absolute())
    Path("table").write_text("ш ʃ\né e\nak ɑ͡k\n", encoding="utf-8")
    Path("lexicon").write_text("makém\t0.99\t0.1\t1.0\t1.0\tm a k e m\n", encoding="utf-8")
    audio, table, lexicon = (Path(name).absolute() for name in ("story.wav", "table", "lexicon"))
    monkeypatch.chdir(recipe.path)
    sources = ("--orthography", table, "--lexicon", lexicon)
    asrtk("train-phone-aligner", *sources, "exp/gmm", "data/train", "exp/ali/train", model)
    phrases = load(model).align_text(audio, "\n".join(LINES), phones=True).phrases
    found = [[phone.text for phone in word.phones] for phrase in phrases[:2] for word in phrase.words]
    assert found == [["ɑ͡k", "m"], ["e", "ʃ", "a"], ["m", "a", "k", "e", "m"], ["ʃ", "ɑ͡k"]]
    assert phrases[0].words[0].phones[0].end == pytest.approx(story[1][1][2], abs=0.04)

    (model / "aligner.npz").unlink()
    assert len(load(model).align_text(audio, "\n".join(LINES)).phrases) == len(LINES)
    with pytest.raises(UserError, match="no aligner"):
        load(model).align_text(audio, "\n".join(LINES), phones=True)


def test_another_experiment_takes_the_same_aligner_unless_it_would_differ(recipe_copy, asrtk, monkeypatch):
    monkeypatch.chdir(recipe_copy.path)
    Path("table").write_text("ш ʃ\n", encoding="utf-8")
    first = Path("exp/rnnt/model/aligner.npz")

    def add(tag, *options):
        model = shutil.copytree(first.parent, f"exp/{tag}/model", ignore=shutil.ignore_patterns("*aligner*"))
        asrtk("train-phone-aligner", *options, "exp/gmm", "data/train", "exp/ali/train", model)
        return Path(model, first.name)

    monkeypatch.setattr("asrtk.steps.phone_aligner.train_phone_aligner", Mock(side_effect=InterruptedError))
    second = add("second")
    assert second.read_bytes() == first.read_bytes()
    with pytest.raises(InterruptedError):
        add("spelt", "--orthography=table")
    for path in (first, second):
        path.write_bytes(b"damaged")
    with pytest.raises(InterruptedError):
        add("third")


def test_an_aligner_of_phones_gives_the_letters_their_times_for_the_tts(recipe, asrtk, tmp_path, monkeypatch):
    monkeypatch.chdir(recipe.path)
    letters = dict(read_alignments(Path("exp/ali/train")))
    words = {word.text for one in letters.values() for word in one.words}
    lexicon = "".join(f"{word} {' '.join(f'p{ord(letter)}x' for letter in word)}\n" for word in words)
    (tmp_path / "lexicon").write_text(lexicon, encoding="utf-8")
    asrtk(
        "train-gmm", "--conf=conf/gmm.yaml", "--nj=1", "--lexicon", tmp_path / "lexicon", "data/train", tmp_path / "gmm"
    )
    asrtk("align", tmp_path / "gmm", "data/train", tmp_path / "ali")
    for _, alignment in read_alignments(tmp_path / "ali"):
        starts = [round(100 * unit.start) for unit in alignment.units if unit.text != "<sil>"]
        assert [start for edges in letter_edges(alignment) for start in edges[:-1]] == starts


@pytest.mark.parametrize(
    "layout", ["{n}. {line}\n{english}\n", "({n})\n{english}\n{line}\n\n", "{n}\t{line}\n{n}\t'{english}'\n\n"]
)
@pytest.mark.parametrize("name", ["eaf", "textgrid"])
def test_translations_and_line_numbers_get_tiers_of_their_own(story, align, layout, name):
    english = ["The dog ran off.", "It hid in our boot.", "Nobody found it.", "Then it slept."]
    text = "".join(layout.format(n=n + 1, line=line, english=english[n]) for n, line in enumerate(LINES))
    Path("story.txt").write_text(f"Title\n\n{text}".replace("\n\n", "\n", layout.count("\n\n") == 0), encoding="utf-8")
    out = align("story.txt", "--format", name)
    assert [turn.annotation.text for turn in read_turns(Path(out), [])] == LINES
    assert [text.strip("'") for text, *_ in tier_of(out, "translation")] == english
    assert [text for text, *_ in tier_of(out, "words")] == " ".join(LINES).split()
    assert [one[1:] for one in tier_of(out, "line-number")] == [one[1:] for one in tier_of(out, "transcript")]
    assert Path(f"{out}.log").read_text(encoding="utf-8").count("has no time") == 1


def test_subtitles_are_cut_and_wrapped_and_keep_every_word(recipe, align, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    words = [word for _ in range(11) for word in toy.sentence(rng)]
    soundfile.write("story.wav", toy.speak(words, 1.0, rng)[0], toy.RATE)
    typed = " ".join([*words[:5], "(the dog is let out)", *words[5:]])
    Path("story.txt").write_text(typed, encoding="utf-8")
    (tier,) = read_subtitles(Path(align("story.txt", "--format", "srt")))
    cues = [cue.text.split("\n") for cue in tier.annotations]
    assert " ".join(line for cue in cues for line in cue) == typed
    assert max(map(len, cues)) == 2 and max(len(line) for cue in cues for line in cue) <= 42
    assert max(cue.end - cue.start for cue in tier.annotations) < 7.3


@pytest.mark.parametrize("text", ["好" * 60, "wasi " * 12 + "kan"])
def test_a_cue_is_wrapped_into_even_lines_with_or_without_spaces(text):
    lines = wrapped(text).split("\n")
    assert "".join(lines).replace(" ", "") == text.replace(" ", "")
    assert len(lines) == 2 and abs(len(lines[0]) - len(lines[1])) <= 6
