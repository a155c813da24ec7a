"""The recipes under egs/, on tiny trees with the layouts of their corpora."""

import csv
import os
import shutil
import subprocess
import sys
import tarfile
import threading
import zlib
from contextlib import contextmanager
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pympi
import pytest
import soundfile
from conftest import NO_LAUNCHER
from toy import ROOT

from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.tables import read_table

pytestmark = pytest.mark.usefixtures("warm_commands")


@pytest.mark.parametrize("name", sorted(path.parent.name for path in ROOT.glob("egs/*/RESULTS.md")))
def test_a_recipe_has_the_templates_stages(name):
    ours, template = ((ROOT / "egs" / n / "run.sh").read_text().partition(". ./path.sh")[2] for n in (name, "TEMPLATE"))
    assert ours == template != ""


def write_tree(root, texts, audio):
    for name in [*texts, *audio]:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        (root / name).write_text(text, encoding="utf-8")
    for name in audio:
        soundfile.write(root / name, np.random.default_rng(0).normal(0, 0.1, 8000), 16000)


def prepare(name, tmp_path, *options, **environment):
    """Run stages 0 and 1 in a copy, and return the transcripts of train, dev and test."""
    skipped = shutil.ignore_patterns("utils", "downloads", "data", "dump", "exp", "quick")
    copy = shutil.copytree(ROOT / "egs" / name, tmp_path / name, ignore=skipped)
    (copy / "utils").symlink_to(ROOT / "utils")
    (copy / "cmd.sh").write_text(NO_LAUNCHER)
    subprocess.run(
        [copy / "run.sh", "--stop-stage", "1", "--nj", "1", *options], env=os.environ | environment, check=True
    )
    return [DataDir.load(copy / "data" / part).text for part in ("train", "dev", "test")]


@contextmanager
def served(tree):
    """The address, on loopback, of a folder as a tar archive."""
    with tarfile.open(tree.with_suffix(".tgz"), "w:gz") as archive:
        archive.add(tree, "project-master")
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tree.parent)) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/{tree.name}.tgz"
        finally:
            server.shutdown()


def test_an4_downloads_and_splits_by_speaker(tmp_path):
    ids = ["an4_clstk/fash/an251-fash-b", "an4_clstk/fjam/an71-fjam-b", "an4test_clstk/fcaw/cen1-fcaw-b"]
    texts = {
        "etc/an4_train.fileids": f"{ids[0]}\n{ids[1]}\n",
        "etc/an4_test.fileids": f"{ids[2]}\n",
        "etc/an4_train.transcription": "<s> YES </s> (an251-fash-b)\n<s> NO GO </s> (an71-fjam-b)\n",
        "etc/an4_test.transcription": "A B (cen1-fcaw-b)\n",
        "etc/an4.dic": "YES Y EH S\n",
    }
    write_tree(tmp_path / "tree", texts, [f"wav/{name}.wav" for name in ids])
    with served(tmp_path / "tree") as address:
        found = prepare("an4", tmp_path, AN4_URL=address, no_proxy="*")
    assert found == [{"fash-an251-b": "YES"}, {"fjam-an71-b": "NO GO"}, {"fcaw-cen1-b": "A B"}]


def test_festvox_ru_splits_by_number(tmp_path):
    prompts = '( ru_0672 "Вс+ё, да." )\n( ru_0673 "Нет!" )\n( ru_0757 "Кто-то" )\n'
    write_tree(tmp_path / "tree/voice", {"etc/txt.done.data": prompts}, [f"wav/ru_0{n}.wav" for n in (672, 673, 757)])
    found = prepare("festvox_ru", tmp_path, "--corpus", tmp_path / "tree")
    assert found == [{"ru_0672": "все да"}, {"ru_0673": "нет"}, {"ru_0757": "кто-то"}]


def test_festvox_ru_reads_fortunes_as_sentences(tmp_path):
    sayings = "Да, он\nпришел. Кто там?\n\t\t-- А. Автор\n%\nКто там?\n%\n"
    write_tree(tmp_path, {"ru/wit": sayings, "ru/wit.dat": ""}, [])
    script = ROOT / "utils/fortunes_to_text.py"
    subprocess.run([sys.executable, script, tmp_path, tmp_path / "out"], check=True)
    assert (tmp_path / "out").read_text(encoding="utf-8") == "Да, он пришел.\nКто там?\n"


def test_mboshi_downloads_and_splits_by_checksum(tmp_path):
    keys = sorted((f"s{n % 3}_{n}" for n in range(3103)), key=lambda key: zlib.crc32(key.encode()))
    texts = {f"x/full_corpus_newsplit/train/{key}.mb.cleaned": f"wá {key}\n" for key in keys}
    write_tree(tmp_path, texts | {"x/full_corpus_newsplit/dev/s1_t.mb.cleaned": "ngá"}, [])
    with served(tmp_path / "x") as address:
        environment = os.environ | {"MBOSHI_URL": address, "no_proxy": "*"}
        subprocess.run([ROOT / "egs/mboshi/local/download.sh"], cwd=tmp_path, env=environment, check=True)
    script = ROOT / "egs/mboshi/local/prepare.py"
    subprocess.run([sys.executable, script, "downloads/mboshi", "data", "1200"], cwd=tmp_path, check=True)
    parts = {"test": ["s1_t"], "dev": keys[:300], "train": keys[300:1500], "untranscribed": keys[1500:3100]}
    for name, expected in parts.items():
        assert read_table(tmp_path / "data" / name / "utt2spk") == {key: key[:2] for key in expected}
    assert not (tmp_path / "data/untranscribed/text").exists()
    assert (tmp_path / "data/local/text.txt").read_text(encoding="utf-8").split()[1::2] == keys[3100:]


def test_killkan_downloads_and_splits_by_episode(tmp_path):
    write_tree(tmp_path, {"x/data/Chapter20/Chapter20.eaf": ""}, [f"x/data/Chapter{n}/1/1.wav" for n in range(1, 21)])
    for folder in [*tmp_path.glob("x/data/*/1"), tmp_path / "x/data/Chapter1/Chapter1/2"]:  # it has that episode twice
        folder.mkdir(parents=True, exist_ok=True)
        (sentence := pympi.Eaf()).add_annotation("default", 0, 500, f"Ari, {folder.parent.name}.")
        sentence.to_file(folder / f"{folder.name}.eaf")
    with served(tmp_path / "x") as address:
        environment = os.environ | {"KILLKAN_URL": address, "no_proxy": "*"}
        subprocess.run([ROOT / "egs/killkan/local/download.sh"], cwd=tmp_path, env=environment, check=True)
    script = ROOT / "egs/killkan/local/prepare.py"
    subprocess.run([sys.executable, script, "downloads/killkan", "data"], cwd=tmp_path, check=True)
    for name, episodes in {"train": range(1, 6), "dev": [18], "test": [19, 20]}.items():
        assert read_table(tmp_path / "data" / name / "text") == {f"ch{n:02}-001": f"Ari, Chapter{n}." for n in episodes}
    assert len(DataDir.load(tmp_path / "data/untranscribed").utterances) == 8
    assert (tmp_path / "data/local/text.txt").read_text().split()[1::2] == [f"Chapter{n}." for n in range(14, 18)]


def test_fillets_cs_takes_speakers_from_fonts_and_its_split_from_levels(tmp_path):
    line = 'dialogId("a", "font_{}", "Say \\"hi\\")")\ndialogStr(\n"Řekni \\"ahoj\\"")\n'
    texts = {"x/script/wc/dialogs_cs.lua": line.format("big"), "x/script/ufo/dialogs_cs.lua": line.format("small")}
    write_tree(tmp_path, texts, [f"y/sound/{level}/cs/a.ogg" for level in ("ufo", "wc")])
    subprocess.run([sys.executable, ROOT / "egs/fillets_cs/local/prepare.py", tmp_path, tmp_path / "t"], check=True)
    rows = [row[1:] for row in csv.reader((tmp_path / "t").read_text(encoding="utf-8").splitlines())]
    assert rows[1:] == [['Řekni "ahoj"', "small", "train"], ['Řekni "ahoj"', "big", "test"]]


def test_speechocean762_holds_out_every_tenth_speaker(tmp_path):
    texts, audio = {}, []
    for part, speakers in (("train", range(12)), ("test", [50])):
        audio += [f"WAVE/SPEAKER{n:04}/{n}.WAV" for n in speakers]
        for name, value in (("text", "WE CALL IT"), ("utt2spk", "{:04}"), ("wav.scp", "WAVE/SPEAKER{0:04}/{0}.WAV")):
            texts[f"{part}/{name}"] = "".join(f"{n}\t{value.format(n)}\n" for n in speakers)
    write_tree(tmp_path / "tree", texts, audio)
    with served(tmp_path / "tree") as address:
        train, dev, test = prepare("speechocean762", tmp_path, SPEECHOCEAN_URL=address, no_proxy="*")
    assert (len(train), [*dev], test) == (10, ["0000-0", "0010-10"], {"0050-50": "WE CALL IT"})


def test_the_few_czech_sets_keep_none_of_the_withheld_text(tmp_path):
    speakers = {f"{name}-{n:03}": name for name in ("small", "big", "cyan", "red") for n in range(60)}
    tables = {
        "wav.scp": dict.fromkeys(speakers, "a.ogg"),
        "utt2spk": speakers,
        "utt2dur": dict.fromkeys(speakers, "10"),
    }
    DataDir(tmp_path, tables | {"text": {key: f"said{key}" for key in speakers}}).write(tmp_path / "train")
    script = ROOT / "egs/fillets_cs/local/few_sets.py"
    subprocess.run([sys.executable, script, tmp_path / "train", tmp_path / "few"], check=True)
    sets = [DataDir.load(tmp_path / "few" / name) for name in ("voice", "transcribed", "untranscribed")]
    assert [(len(one.utterances), " ".join(one.by_speaker())) for one in sets] == [
        (18, "small"),
        (90, "big red"),
        (90, "big cyan red"),
    ]
    assert sum(path.read_text().count("said") for path in tmp_path.glob("few/*/*")) == 18 + 90


@pytest.mark.parametrize("language", ["jinghpaw", "persian"])
def test_multicast_recipes_keep_their_recordings_whole_and_apart(language, tmp_path):
    split = {name: line.split() for name, line in read_table(ROOT / f"egs/{language}/local/split.txt").items()}
    names = [name for own in split.values() for name in own]
    assert len(names) == len(set(names))
    write_tree(tmp_path / "corpus", {}, [f"mc_{language}_{name}.wav" for name in names])
    for name in names:
        eaf = pympi.Elan.Eaf()
        for tier, text in {"utterance": "Ngai, ma", "utterance_translation": "I"}.items():
            eaf.add_tier(tier, part=f"S{name}")
            eaf.add_annotation(tier, 0, 200, text)
            eaf.add_annotation(tier, 200, 400, text)
        eaf.to_file(tmp_path / f"corpus/mc_{language}_{name}.eaf")
    script = [sys.executable, ROOT / "utils/prepare_multicast.py", tmp_path / "corpus", language]
    subprocess.run([*script, ROOT / f"egs/{language}/local/split.txt", tmp_path / "data"], check=True)
    for name, own in split.items():
        data = DataDir.load(tmp_path / "data" / name)
        assert sorted(data.tables["wav.scp"]) == sorted(own) and [*data.text.values()] == ["Ngai, ma"] * 2 * len(own)
