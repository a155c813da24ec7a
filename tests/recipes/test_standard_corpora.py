"""The large corpora's recipes, through all their stages, on the toy language in each one's layout."""

import shutil
import subprocess
import tarfile

import numpy as np
import pytest
import soundfile
import toy

from asrtk.kaldi.tables import read_table

TINY = (
    "model={encoder: {layers: 1, dim: 8, feed_forward: 8, subsampling_channels: 2}, predictor: {dim: 8}, joint_dim: 8}"
)
HAN = str.maketrans("aékmш", "阿恩科马世")


def said(path, number):
    """Writes an utterance, and returns its words."""
    rng = np.random.default_rng(number)
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, toy.speak(words := toy.sentence(rng), 1.0, rng)[0], toy.RATE)
    return " ".join(words)


def packed(archive, folder, *names):
    with tarfile.open(archive, "w:gz") as tar:
        for name in names:
            tar.add(folder / name, name)
    return archive


def librispeech(root):
    parts = [
        "train-clean-100",
        "train-clean-360",
        "train-other-500",
        "dev-clean",
        "dev-other",
        "test-clean",
        "test-other",
    ]
    for reader, part in enumerate(parts, 19):
        folder, keys = root / f"LibriSpeech/{part}/{reader}/198", [f"{reader}-198-{n:04}" for n in range(4)]
        lines = [f"{key} {said(folder / f'{key}.flac', 9 * reader + n).upper()}\n" for n, key in enumerate(keys)]
        (folder / f"{reader}-198.trans.txt").write_text("".join(lines), encoding="utf-8")
    return root, (12, 4, 4)


def aishell(root):
    lines, top = [], root / "data_aishell/wav"
    top.mkdir(parents=True)
    for number, (part, count) in enumerate({"train": 9, "dev": 2, "test": 3}.items()):
        for key in (f"BAC009S000{number}W{n:04}" for n in range(count + 1)):
            lines.append(f"{key} {said(root / part / key[6:11] / f'{key}.wav', len(lines)).translate(HAN)}  \n")
        lines.pop()  # some of its recordings have no transcript
        packed(top / f"S000{number}.tar.gz", root, part)
    (root / "data_aishell/transcript").mkdir()
    (root / "data_aishell/transcript/aishell_transcript_v0.8.txt").write_text("".join(lines), encoding="utf-8")
    return packed(root / "data_aishell.tgz", root, "data_aishell"), (9, 2, 3)


def commonvoice(root):
    folder, rows = root / "cv-corpus-23.0/xx", {}
    for part, count in {"train": 9, "dev": 2, "test": 3, "invalidated": 1}.items():
        clips = [f"common_voice_xx_{len(rows)}{n}.mp3" for n in range(count)]
        rows[part] = [
            f'{part}{"f" * 120}\t{clip}\t"{said(folder / "clips" / clip, n)}\t2\t0\n'
            for n, clip in enumerate(clips, 9 * len(rows))
        ]
    for part, lines in (rows | {"validated": rows["train"] + rows["dev"] + rows["test"]}).items():
        (folder / f"{part}.tsv").write_text(
            "".join(["client_id\tpath\tsentence\tup_votes\tdown_votes\n", *lines]), encoding="utf-8"
        )
    return packed(root / "xx.tar.gz", root, "cv-corpus-23.0"), (9, 2, 3)


@pytest.mark.parametrize("layout", [librispeech, aishell, commonvoice])
def test_all_stages_run(layout, tmp_path, monkeypatch, warm_commands):
    (corpus, sizes), skipped = (
        layout(tmp_path / "corpus"),
        shutil.ignore_patterns("utils", "downloads", "data", "dump", "exp"),
    )
    copy = shutil.copytree(toy.ROOT / "egs" / layout.__name__, tmp_path / "recipe", ignore=skipped)
    (copy / "cmd.sh").write_text("train_cmd= decode_cmd=")
    (copy / "conf/decode.yaml").write_text("method: greedy")
    for name, old, new in (("gmm", "4000", "40\niterations: 3"), ("text", "500", "14")):
        if (path := copy / f"conf/{name}.yaml").exists():
            path.write_text(path.read_text().replace(old, new))
    monkeypatch.setenv("ASRTK_ROOT", str(toy.ROOT))
    monkeypatch.setenv("LIBRISPEECH_HOURS", "960")
    options = ["--corpus", corpus, "--nj=1", "--test-sets=test", "--set", TINY, "--set=trainer.updates=2"]
    done = subprocess.run([copy / "run.sh", *options], capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    assert tuple(len(read_table(copy / "data" / part / "text")) for part in ("train", "dev", "test")) == sizes
    assert len(read_table(copy / "exp/rnnt/decode_test/text")) == sizes[2] and "| rnnt " in done.stdout
