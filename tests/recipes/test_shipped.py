"""The recipes under egs/, on tiny trees with the layouts of their corpora."""

import os
import shutil
import subprocess
import tarfile
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest
import soundfile
from toy import ROOT

from asrtk.config import load_config
from asrtk.features.config import FeatureConfig
from asrtk.features.splice import SpliceConfig
from asrtk.gmm.model import GmmConfig
from asrtk.kaldi.datadir import DataDir
from asrtk.search.scorer import SearchConfig
from asrtk.steps.tts import SynthesisConfig
from asrtk.text.tokens import TextConfig
from asrtk.training.config import TrainConfig

CONFIGS = {
    "feats": FeatureConfig,
    "text": TextConfig,
    "gmm": GmmConfig,
    "splice": SpliceConfig,
    "tts": TrainConfig,
    "synthesis": SynthesisConfig,
    "train": TrainConfig,
    "decode": SearchConfig,
}


@pytest.mark.parametrize("name", ["an4", "festvox_ru"])
def test_a_recipe_has_the_templates_stages_and_valid_configs(name):
    ours, template = ((ROOT / "egs" / n / "run.sh").read_text().partition(". ./path.sh")[2] for n in (name, "TEMPLATE"))
    assert ours == template != ""
    for config, kind in CONFIGS.items():
        assert isinstance(load_config(kind, ROOT / "egs" / name / "conf" / f"{config}.yaml"), kind)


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
    subprocess.run(
        [copy / "run.sh", "--stop-stage", "1", "--nj", "1", *options], env=os.environ | environment, check=True
    )
    return [DataDir.load(copy / "data" / part).text for part in ("train", "dev", "test")]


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
    with tarfile.open(tmp_path / "an4.tgz", "w:gz") as archive:
        archive.add(tmp_path / "tree", "an4-master")
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            found = prepare("an4", tmp_path, AN4_URL=f"http://127.0.0.1:{server.server_port}/an4.tgz", no_proxy="*")
        finally:
            server.shutdown()
    assert found == [{"fash-an251-b": "YES"}, {"fjam-an71-b": "NO GO"}, {"fcaw-cen1-b": "A B"}]


def test_festvox_ru_splits_by_number(tmp_path):
    prompts = '( ru_0672 "Вс+ё, да." )\n( ru_0673 "Нет!" )\n( ru_0757 "Кто-то" )\n'
    write_tree(tmp_path / "tree/voice", {"etc/txt.done.data": prompts}, [f"wav/ru_0{n}.wav" for n in (672, 673, 757)])
    found = prepare("festvox_ru", tmp_path, "--corpus", tmp_path / "tree")
    assert found == [{"ru_0672": "все да"}, {"ru_0673": "нет"}, {"ru_0757": "кто-то"}]
