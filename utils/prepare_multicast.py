"""Usage: prepare_multicast.py CORPUS LANGUAGE SPLIT DATA. Writes DATA/{train,dev,test} from a Multi-CAST corpus.

SPLIT has a line for each set: its name, and then those of its recordings. The recordings are left uncut.
"""

import sys
from pathlib import Path

from asrtk.bin.main import exit_on_mistake
from asrtk.corpus.formats.turns import read_turns
from asrtk.errors import UserError
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.tables import read_table


def find_file(corpus: Path, stem: str, suffixes: list[str]) -> Path:
    for suffix in suffixes:
        if found := sorted(corpus.rglob(stem + suffix)):
            return found[0].resolve()
    raise UserError(f"{corpus} has no {stem}{suffixes[0]}.", "Download the whole corpus again.")


def read_recordings(corpus: Path, language: str, names: list[str]) -> DataDir:
    tables: dict[str, dict[str, str]] = {"wav.scp": {}, "segments": {}, "text": {}, "utt2spk": {}}
    for name in names:
        stem = f"mc_{language}_{name}"
        tables["wav.scp"][name] = str(find_file(corpus, stem, [".mp3", ".wav", ".opus"]))
        for number, turn in enumerate(read_turns(find_file(corpus, stem, [".eaf"]), ["utterance"]), 1):
            key = f"{turn.speaker}-{name}-{number:04}"
            tables["segments"][key] = f"{name} {turn.annotation.start:.3f} {turn.annotation.end:.3f}"
            tables["text"][key] = turn.annotation.text
            tables["utt2spk"][key] = turn.speaker
    return DataDir(corpus, tables)


if __name__ == "__main__":
    with exit_on_mistake():
        corpus_dir, language_name, split, data_dir = sys.argv[1:]
        for set_name, recordings in read_table(Path(split)).items():
            read_recordings(Path(corpus_dir), language_name, recordings.split()).write(Path(data_dir, set_name))
