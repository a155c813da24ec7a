"""Writes the archive that test_version_2.py opens. Run it with the released checkout's tools/env.sh sourced:

    PYTHONPATH=RELEASED_CHECKOUT:RELEASED_CHECKOUT/tests python3 make_version_2.py SCRATCH_DIR OUT.tar.xz

It runs a new recipe on the toy language with a tiny frozen encoder, and records in expected.json what came of that.
"""

import json
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import small_encoder
import soundfile
import toy

import asrtk
from asrtk.bin.main import run
from asrtk.kaldi.datadir import DataDir

SETTINGS = {
    "head": """base: head.yaml
model:
  encoder: {dim: 24, layers: 1, babble: 0.1, input_dropout: 0.05, channel_dropout: 0, dropout: 0.05}
  predictor: {dim: 16}
  joint_dim: 24
data: {batch_seconds: 12}
objective: {alpha: 0.5}
augment: {time_masks_per_second: 0}
trainer: {updates: 400, warmup: 10, learning_rate: 2e-2, weight_decay: 0.05, validate_every: 200}
""",
    "encoder": "base: encoder.yaml\nlayers: [2]\ntelephone_share: 0.1\n",
    "feats": "base: fbank.yaml\nnum_mel_bins: 8\n",
    "gmm": "base: gmm.yaml\ngaussians: 40\niterations: 12\n",
}
FORMATS = ("text", "ctm", "json", "rttm", "srt", "vtt", "textgrid", "eaf")
# Stage 1 makes the filterbanks again, the detector is Silero's own file, and the rest can be had from what stays.
CLUTTER = """recipe/utils recipe/data/*/ark recipe/data/*/log recipe/data/*/feats.scp recipe/data/*/.asrtk-finger*
recipe/exp/gmm recipe/exp/ali recipe/dump recipe/exp/rnnt/checkpoints recipe/exp/rnnt/without_dev/checkpoints
recipe/exp/**/*.png recipe/exp/**/clips recipe/exp/**/log recipe/exp/**/report.html exported/speech_detector.onnx"""


def call(command):
    run(command.split())


def write_corpus():
    rng = np.random.default_rng(0)
    for number in range(60):
        speaker = [*toy.VOICES][number % len(toy.VOICES)]
        words = toy.sentence(rng)
        path = Path("corpus", speaker, f"{number:02}.opus")
        path.parent.mkdir(parents=True, exist_ok=True)
        samples, _ = toy.speak(words, toy.VOICES[speaker], rng)
        soundfile.write(path, samples, toy.RATE, format="OGG", subtype="OPUS")
        path.with_suffix(".txt").write_text(" ".join(words).capitalize() + ".\n", encoding="utf-8")


def write_story():
    """Five sentences with pauses between them, and their text."""
    rng = np.random.default_rng(1)
    sentences = [toy.sentence(rng) for _ in range(5)]
    parts = [part for words in sentences for part in (toy.speak(words, 1.0, rng)[0], rng.normal(0, 0.003, toy.RATE))]
    soundfile.write("story.opus", np.concatenate(parts), toy.RATE, format="OGG", subtype="OPUS")
    Path("typed.txt").write_text("\n".join(map(" ".join, sentences)), encoding="utf-8")


def run_recipe():
    """One transcript is corrected in data/ before training."""
    small_encoder.SHAPE |= {"hidden_size": 32, "intermediate_size": 32, "num_hidden_layers": 2}
    small_encoder.save_w2v_bert(Path("bert"), noise=0.02)
    call("new-recipe recipe --corpus corpus")
    for name, text in SETTINGS.items():
        Path(f"recipe/conf/{name}.yaml").write_text(text)
    command = ["recipe/run.sh", "--nj=1", "--pretrained=bert"]
    subprocess.run([*command, "--stop-stage=1"], check=True)
    table = Path("recipe/data/train/text")
    table.write_text(table.read_text(encoding="utf-8").replace(".\n", "!\n", 1), encoding="utf-8")
    subprocess.run(command, check=True)


def main(scratch, out):
    scratch.mkdir()
    os.chdir(scratch)
    write_corpus()
    write_story()
    run_recipe()
    call("learn-voices recipe/exp/rnnt recipe/data/train")
    call("export recipe/exp/rnnt exported")
    for name in FORMATS:
        call(f"transcribe --format {name} --out-dir drafts recipe/exp/rnnt story.opus")
    call("align-text --out-dir aligned recipe/exp/rnnt story.opus typed.txt")
    sets = {name: DataDir.load(Path("recipe/data", name)) for name in ("train", "dev", "test")}
    heard = asrtk.load("recipe/exp/rnnt").transcribe("story.opus", speakers=1)
    expected = {
        "story": {"text": heard.text, "written": heard.written, "speaker": heard.words[0].speaker},
        "exported": asrtk.load("exported").transcribe("story.opus").written,
        "sets": {name: data.text for name, data in sets.items()},
    }
    Path("expected.json").write_text(json.dumps(expected, ensure_ascii=False), encoding="utf-8")
    for path in [path for pattern in CLUTTER.split() for path in Path().glob(pattern)]:
        shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink(missing_ok=True)
    with tarfile.open(out, "w:xz") as archive:
        for path in sorted(Path().iterdir()):
            archive.add(path)


if __name__ == "__main__":
    main(*(Path(name).absolute() for name in sys.argv[1:]))
