"""Long recordings whose transcripts have no times, from a corpus folder to the three sets."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
import toy
from small_encoder import save_w2v_bert

from asrtk.alignment.long_text import TextAlignment
from asrtk.corpus.scan.config import ImportConfig
from asrtk.errors import UserError
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.tables import write_table
from asrtk.recipe.new_recipe import new_recipe
from asrtk.text.timed import TimedLabel


def write_story(stem, seed, count=45):
    """Gives each sentence's start, end and text."""
    rng, parts, truth = np.random.default_rng(seed), [], []
    for _ in range(count):
        words = [word for _ in range(rng.integers(1, 3)) for word in toy.sentence(rng)]
        (samples, times), start = toy.speak(words, 1.0, rng), sum(map(len, parts)) / toy.RATE
        parts += [samples, rng.normal(0, 0.003, toy.RATE // 3)]
        truth.append((start + times[0][0], start + times[-1][1], " ".join(words).capitalize() + "."))
    stem.parent.mkdir(exist_ok=True)
    soundfile.write(stem.with_suffix(".wav"), np.concatenate(parts), toy.RATE)
    stem.with_suffix(".txt").write_text("\n".join(text for *_, text in truth), encoding="utf-8")
    return truth


def test_nothing_but_long_recordings_and_their_text_give_sentences(tmp_path, asrtk, monkeypatch):
    truth = {name: write_story(tmp_path / "corpus" / name, seed) for seed, name in enumerate("ab")}
    recipe = new_recipe("mine", tmp_path, tmp_path / "corpus", ImportConfig())
    monkeypatch.chdir(recipe)
    asrtk("import-corpus", tmp_path / "corpus", "data/all")
    with pytest.raises(UserError, match="cut-untimed"):
        asrtk("split-corpus", "data/all", "conf/split.json", "data")
    asrtk("cut-untimed", "data/all", "conf/split.json", "data/aligned")
    asrtk("split-corpus", "--aligned", "data/aligned", "data/all", "conf/split.json", "data")
    sets, right = [DataDir.load(recipe / "data" / name) for name in ("train", "dev", "test")], 0
    for data, key in ((one, key) for one in sets for key in one.utterances):
        name, start, end = data.segment(key)
        right += any(t == data.text[key] and abs(a - start) < 0.4 > abs(b - end) for a, b, t in truth[name])
    assert right >= 0.95 * sum(len(data.utterances) for data in sets) >= 75

    (tmp_path / "corpus/b.txt").unlink()  # the other's cuts are kept, so nothing has to be trained
    monkeypatch.setattr("asrtk.steps.cut_untimed._align", None)
    before = DataDir.load(recipe / "data/aligned").text
    asrtk("import-corpus", tmp_path / "corpus", "data/all")
    asrtk("cut-untimed", "data/all", "conf/split.json", "data/aligned")
    assert DataDir.load(recipe / "data/aligned").text == {k: text for k, text in before.items() if k.startswith("a-")}


@pytest.mark.parametrize("is_timed", [True, False])
def test_dev_and_test_prefer_a_persons_times_and_are_never_chosen_by_confidence(tmp_path, asrtk, is_timed):
    write_story(tmp_path / "corpus/long", 0, count=70)
    if is_timed:
        rows = [f"timed.wav,{a:.2f},{b:.2f},{text}" for a, b, text in write_story(tmp_path / "corpus/timed", 1, 100)]
        (tmp_path / "corpus/times.csv").write_text("\n".join(["path,start,end,text", *rows]), encoding="utf-8")
    asrtk("import-corpus", tmp_path / "corpus", tmp_path / "all")
    keys = [f"long-{n:03}" for n in range(60)]
    tables = {
        "segments": {key: f"long {2 * n} {2 * n + 2}" for n, key in enumerate(keys)},
        "utt2aligned": {key: "0.9" if n % 3 else "0.2" for n, key in enumerate(keys)},
        "text": dict.fromkeys(keys, "kama"),
        "utt2spk": dict.fromkeys(keys, "long"),
        "wav.scp": {"long": str(tmp_path / "corpus/long.wav")},
    }
    for name, table in tables.items():
        write_table(tmp_path / "aligned" / name, table)
    asrtk("split-corpus", "--aligned", tmp_path / "aligned", tmp_path / "all", tmp_path / "split.json", tmp_path)
    heard = {name: {*DataDir.load(tmp_path / name).tables["utt2aligned"].values()} for name in ("train", "dev", "test")}
    assert heard["train"] == {"0.9"} and heard["dev"] == heard["test"] == (set() if is_timed else {"0.2", "0.9"})


def test_run_sh_cuts_them_on_an_encoders_frames_and_starts_from_the_timed_part(new_recipe, tmp_path):
    truth = write_story(tmp_path / "mixed/long", 0, count=30)
    rows = [f"timed.wav,{a:.2f},{b:.2f},{text}" for a, b, text in write_story(tmp_path / "mixed/timed", 1, 100)]
    (tmp_path / "mixed/times.csv").write_text("\n".join(["path,start,end,text", *rows]), encoding="utf-8")
    save_w2v_bert(tmp_path / "bert", noise=0.02)
    options = ("--corpus", tmp_path / "mixed", "--pretrained", tmp_path / "bert", "--stop-stage=1", "--nj=1")
    assert "are sure enough to train on" in new_recipe.run(*options).stderr
    train = DataDir.load(new_recipe.path / "data/train")
    cut = {train.text[key]: train.segment(key).start for key in train.tables["utt2aligned"]}
    assert sum(abs(cut.get(text, -1) - start) < 0.4 for start, _, text in truth) >= 27
    assert not (new_recipe.path / "data/aligned/excerpts").exists()


def test_a_recording_that_is_there_twice_is_cut_once_and_a_held_out_one_not_at_all(tmp_path, asrtk, monkeypatch):
    truth = write_story(tmp_path / "corpus/a", 0)
    write_story(tmp_path / "corpus/copy", 0)
    write_story(tmp_path / "corpus/secret", 1)
    (tmp_path / "test").mkdir()
    soundfile.write(
        tmp_path / "test/clip.flac", soundfile.read(tmp_path / "corpus/secret.wav")[0][: 9 * toy.RATE], toy.RATE
    )
    (tmp_path / "test/clip.txt").write_text("kama")
    asrtk("import-corpus", tmp_path / "test", tmp_path / "held")
    asrtk("import-corpus", "--held-out", tmp_path / "held", tmp_path / "corpus", tmp_path / "all")
    assert DataDir.load(tmp_path / "all/untimed").utterances == ["a", "copy"]
    assert "secret" in (tmp_path / "all/import.skipped").read_text()

    found = TextAlignment([TimedLabel(*sentence) for sentence in truth], [], [], truth[-1][1] + 0.3)
    monkeypatch.setattr("asrtk.steps.cut_untimed._align", lambda untimed, *_: dict.fromkeys(untimed.utterances, found))
    monkeypatch.setattr("asrtk.steps.cut_untimed.UntimedFeatures.discard", lambda _: None)
    asrtk("cut-untimed", tmp_path / "all", tmp_path / "split.json", tmp_path / "aligned")
    cut = DataDir.load(tmp_path / "aligned")
    assert sum(cut.segment(key).recording == "a" for key in cut.utterances) == len(truth)
    assert len(cut.utterances) == len(truth)


@pytest.mark.parametrize(
    "timed, untimed",
    [("dev test", "train"), ("test", "train"), ("train", "train test"), ("train dev test", "train")],
)
def test_a_corpus_keeps_its_own_held_out_sets_and_cutting_never_starts_from_them(
    tmp_path, asrtk, monkeypatch, timed, untimed
):
    (corpus := tmp_path / "corpus").mkdir()
    for seed, part in enumerate(timed.split()):
        rows = [f"timed.wav,{a:.2f},{b:.2f},{text}" for a, b, text in write_story(corpus / part / "timed", seed, 100)]
        (corpus / part / "times.csv").write_text("\n".join(["path,start,end,text", *rows]), encoding="utf-8")
    truth = {part: write_story(corpus / part / "long", 5 + seed, 70) for seed, part in enumerate(untimed.split())}
    started_from = set()

    def folder(data, key):
        return Path(data.source(data.segment(key).recording)).parent.name

    def align(long, start, *_):
        started_from.update(folder(start, key) for key in start.utterances)
        found = {
            key: [TimedLabel(a, b, text, parts=(TimedLabel(a, b, text),)) for a, b, text in truth[folder(long, key)]]
            for key in long.utterances
        }
        return {key: TextAlignment(phrases, [], [], phrases[-1].end + 0.3) for key, phrases in found.items()}

    monkeypatch.setattr("asrtk.steps.cut_untimed._align", align)
    monkeypatch.setattr("asrtk.steps.cut_untimed.UntimedFeatures.discard", lambda _: None)
    asrtk("import-corpus", corpus, tmp_path / "all")
    asrtk("cut-untimed", tmp_path / "all", tmp_path / "split.json", tmp_path / "aligned")
    asrtk("split-corpus", "--aligned", tmp_path / "aligned", tmp_path / "all", tmp_path / "split.json", tmp_path)
    assert started_from == {"train"} & {*timed.split()}
    for part in ("train", "dev", "test"):
        data = DataDir.load(tmp_path / part)
        assert {folder(data, key) for key in data.utterances} == {part if (corpus / part).is_dir() else "train"}
