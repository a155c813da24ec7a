"""Usage: prepare.py CORPUS DATA TRAIN_PART... Writes DATA/{train,dev,dev_other,test,test_other}."""

import os
import sys
from pathlib import Path

from asrtk.bin.main import exit_on_mistake
from asrtk.errors import UserError
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.tables import read_table

HELD_OUT = {"dev": ["dev-clean"], "dev_other": ["dev-other"], "test": ["test-clean"], "test_other": ["test-other"]}


def read_parts(transcripts: list[Path], parts: list[str], corpus: Path) -> DataDir:
    """A chapter is PART/READER/CHAPTER, with READER-CHAPTER.trans.txt and a FLAC file for each of its lines."""
    tables: dict[str, dict[str, str]] = {"wav.scp": {}, "text": {}, "utt2spk": {}}
    for part in parts:
        if not (chapters := [path for path in transcripts if path.parents[2].name == part]):
            raise UserError(f"There is no {part} under {corpus}.", "Run stage 0, or pass --corpus with your copy.")
        for path in chapters:
            for key, text in read_table(path).items():
                for table, value in zip(
                    tables.values(), (path.with_name(f"{key}.flac"), text, path.parents[1].name), strict=True
                ):
                    table[key] = str(value)
    return DataDir(corpus, tables)


def prepare(corpus: Path, data: Path, train_parts: list[str]) -> None:
    folders = os.walk(corpus.absolute(), followlinks=True)
    transcripts = [
        Path(folder, n) for folder, _, names in folders for n in names if n.endswith(".trans.txt") and n[0] != "."
    ]
    for name, parts in ({"train": train_parts} | HELD_OUT).items():
        read_parts(transcripts, parts, corpus).write(data / name)


if __name__ == "__main__":
    with exit_on_mistake():
        prepare(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])
