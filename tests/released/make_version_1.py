"""Writes the archive that test_version_1.py opens. Run it with the released asrtk first on the path:

    PYTHONPATH=RELEASED_CHECKOUT:RELEASED_CHECKOUT/tests python3 make_version_1.py SCRATCH_DIR OUT.tar.xz

It trains tiny models on the toy language, and records in expected.json what that release made of them.
"""

import json
import os
import shutil
import sys
import tarfile
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import numpy as np
import torch
import toy
import transformers

import asrtk
from asrtk.bin.main import run
from asrtk.data.dump import Dump
from asrtk.kaldi.archives import Archive
from asrtk.kaldi.datadir import DataDir
from asrtk.training.history import load_history
from asrtk.training.trainer import Trainer
from asrtk.tts.synthesiser import Sampling, Synthesiser

COMMON = """model: {predictor: {dim: 8}, joint_dim: 24, encoder: {%s}}
data: {batch_seconds: 12}
objective: {alpha: 0.5}
augment: {freq_warp: 0.02, time_masks_per_second: 0}
trainer: {updates: 600, warmup: 20, validate_every: 300, learning_rate: 2e-2, weight_decay: 0.05, matmul: default}
"""
CONFIGS = {
    "rnnt": "base: rnnt.yaml\n" + COMMON % "layers: 1, hidden: 16",
    "stream": "base: rnnt.yaml\n" + COMMON % "type: chunked, layers: 1, dim: 32, chunk: 8, look_ahead: 3",
    "pretrained": "base: pretrained.yaml\n" + COMMON % "frozen: 1, learning_rate: 3e-3",
    "tts": "base: tts.yaml\nmodel: {dim: 16, text_layers: 1, frame_layers: 1}\ntrainer: {updates: 100}",
}
HALF = "train --conf conf/rnnt.yaml --set trainer.updates=8 --set trainer.validate_every=4 dump/dev dump/dev"
KEPT = """conf corpus/dev data/dev data/lang data/lm dump/dev drafts exp/gmm exp/ali/dev exp/encoders exp/half
exp/rnnt/model exp/rnnt/history.json exp/rnnt/decode_dev exp/scores.json exp/stream/model exp/pretrained/model
exp/tts/model exported sessions expected.json"""


def call(command):
    run(command.split())


def train_models():
    toy.write_corpus(Path("corpus"))
    Path("conf").mkdir()
    for name, text in CONFIGS.items():
        Path(f"conf/{name}.yaml").write_text(text)
    torch.manual_seed(0)
    shape = {"d_model": 24, "encoder_layers": 2, "encoder_attention_heads": 2, "encoder_ffn_dim": 24}
    whisper = transformers.WhisperModel(transformers.WhisperConfig(**shape, decoder_layers=0))
    for parameter in whisper.parameters():
        parameter.data += 0.08 * torch.randn_like(parameter)
    whisper.encoder.embed_positions.weight.data.zero_()
    whisper.save_pretrained("whisper")
    call("import-encoder whisper exp/encoders/whisper")
    for name in ("train", "dev"):
        call(f"copy-data-dir corpus/{name} data/{name}")
        call(f"compute-feats --set num_mel_bins=16 data/{name}")
    call("train-tokens data/train data/lang")
    call("train-lm --set token_order=3 --transcripts data/train/text data/lang data/lm")
    call("train-gmm --set gaussians=40 --set iterations=12 data/train exp/gmm")
    for name in ("train", "dev"):
        call(f"align exp/gmm data/{name} exp/ali/{name}")
        call(f"dump --cmvn data/train/cmvn.mat --lang data/lang data/{name} exp/ali/{name} dump/{name}")
        call(f"dump --encoder exp/encoders/whisper --lang data/lang data/{name} exp/ali/{name} dump/whisper/{name}")
    for tag in ("rnnt", "stream"):
        call(f"train --conf conf/{tag}.yaml dump/train dump/dev exp/{tag}")
    dumps = "dump/whisper/train dump/whisper/dev"
    call(f"train --conf conf/pretrained.yaml --encoder exp/encoders/whisper {dumps} exp/pretrained")
    for tag in ("rnnt", "stream", "pretrained"):
        call(f"set-decoding --lm data/lm exp/{tag}")
    call("decode exp/rnnt data/dev exp/rnnt/decode_dev")
    call("score-decode exp/rnnt/model data/dev exp/rnnt/decode_dev")
    call("results exp")
    call("export exp/rnnt exported")
    call("train-tts --conf conf/tts.yaml data/train exp/ali/train exp/tts")


def stop_a_run_halfway():
    step = Trainer.step

    def stopping(self, update, *batches):
        if update > 4:
            raise KeyboardInterrupt
        return step(self, update, *batches)

    call(f"{HALF} exp/whole")
    with patch.object(Trainer, "step", stopping), suppress(KeyboardInterrupt):
        call(f"{HALF} exp/half")


def split_sessions():
    keys = {f"s{s}-r{s}-{n}": (f"s{s}", f"r{s}", 6 * n) for s in range(12) for n in range(4)}
    tables = {
        "wav.scp": {name: f"{name}.wav" for _, name, _ in keys.values()},
        "segments": {key: f"{name} {start} {start + 5}" for key, (_, name, start) in keys.items()},
        "utt2spk": {key: row[0] for key, row in keys.items()},
        "text": dict.fromkeys(keys, "a"),
    }
    DataDir(Path("sessions"), tables).write(Path("sessions"))
    call("split-corpus sessions conf/split.json parts")
    return {part: DataDir.load(Path("parts", part)).utterances for part in ("train", "dev", "test")}


def main(scratch, out):
    scratch.mkdir()
    os.chdir(scratch)
    train_models()
    stop_a_run_halfway()
    files, dump = sorted(Path("corpus/dev/audio").iterdir()), Dump(Path("dump/dev"))
    for name in ("eaf", "textgrid"):
        call(f"transcribe --format {name} --out-dir drafts exp/rnnt {files[0]}")
    speech = Synthesiser.load(Path("exp/tts")).speak(["akm"], "zoë", Sampling(0, 0, 0), np.random.default_rng(0))
    expected = {
        "text": {
            tag: {file.stem: asrtk.load(f"exp/{tag}").transcribe(file).text for file in files}
            for tag in ("rnnt", "stream", "pretrained")
        },
        "feature_means": {key: float(feats.mean()) for key, feats in Archive(Path("data/dev/feats.scp")).items()},
        "labels": {key: [part.tolist() for part in dump.labels(key)] for key in dump.seconds},
        "speech": {"durations": speech.durations.tolist(), "spectrum": speech.feats.mean(axis=0).tolist()},
        "half": {"command": HALF, "dev_loss": load_history(Path("exp/whole"))[-1].dev["loss"]},
        "split": split_sessions(),
    }
    Path("expected.json").write_text(json.dumps(expected, ensure_ascii=False), encoding="utf-8")
    for clutter in ("exp/rnnt/decode_dev/clips", "exp/ali/dev/textgrids"):
        shutil.rmtree(clutter)
    Path("exp/half/loss.png").unlink()
    with tarfile.open(out, "w:xz") as archive:
        for name in KEPT.split():
            archive.add(name)


if __name__ == "__main__":
    main(*(Path(name).absolute() for name in sys.argv[1:]))
