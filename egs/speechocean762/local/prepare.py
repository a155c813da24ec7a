"""Usage: prepare.py CORPUS DATA. Writes DATA/{train,dev,test}. Dev is every tenth speaker of the training set."""

import sys
from pathlib import Path

from asrtk.bin.main import exit_on_mistake
from asrtk.corpus.downloads.layout import find_corpus_root
from asrtk.corpus.scan.kaldi_dirs import refuse_commands
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.edit import renamed


def read_part(directory: Path) -> DataDir:
    """With ids that sort as their speakers do."""
    data = DataDir.load(directory, need_text=True)
    refuse_commands(data)
    data.refuse(data.audio_problems())
    return renamed(data, lambda key: f"{data.speaker(key)}-{key}")


def prepare(corpus: Path, data: Path) -> None:
    root = find_corpus_root(corpus, "train/wav.scp")
    pool = read_part(root / "train")
    dev = {key for _, keys in sorted(pool.by_speaker().items())[::10] for key in keys}
    pool.subset(set(pool.utterances) - dev).write(data / "train")
    pool.subset(dev).write(data / "dev")
    read_part(root / "test").write(data / "test")


if __name__ == "__main__":
    with exit_on_mistake():
        prepare(Path(sys.argv[1]), Path(sys.argv[2]))
