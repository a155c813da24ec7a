"""Usage: prepare.py CORPUS DATA. Writes DATA/{train,dev,test} and DATA/local/lexicon.txt."""

import re
import sys
from pathlib import Path

from asrtk.bin.main import exit_on_mistake
from asrtk.corpus.downloads.layout import find_corpus_root
from asrtk.errors import UserError
from asrtk.files import read_lines
from asrtk.kaldi.datadir import DataDir
from asrtk.text.lexicon import read_lexicon, write_lexicon

DEV_SPEAKERS = {"fjam", "fsrb", "mdcs", "mjda", "mmkw", "msjr"}
TRANSCRIPTION = re.compile(r"(?:<s>)?(.*?)(?:</s>)?\s*\((\w+)-(\w+)-(\w+)\)")


def read_part(root: Path, part: str) -> DataDir:
    listed = (line.strip() for _, line in read_lines(root / f"etc/an4_{part}.fileids"))
    audio = {Path(name).name: root / "wav" / f"{name}.wav" for name in listed if name}
    tables: dict[str, dict[str, str]] = {"wav.scp": {}, "text": {}, "utt2spk": {}}
    path = root / f"etc/an4_{part}.transcription"
    for number, line in read_lines(path):
        if not line.strip():
            continue
        match = TRANSCRIPTION.fullmatch(line.strip())
        if match is None or (name := "-".join(match.groups()[1:])) not in audio:
            raise UserError(f"{path}, line {number}: expected words, then a listed id in brackets.", "Fetch it again.")
        words, prompt, speaker, channel = match.groups()
        utterance = f"{speaker}-{prompt}-{channel}"  # the speaker first, so that both sort alike
        tables["wav.scp"][utterance] = str(audio[name])
        tables["text"][utterance] = words
        tables["utt2spk"][utterance] = speaker
    return DataDir(root, tables)


def prepare(corpus: Path, data: Path) -> None:
    root = find_corpus_root(corpus, "etc/an4_train.fileids")
    train = read_part(root, "train")
    dev = {key for key in train.utterances if train.speaker(key) in DEV_SPEAKERS}
    train.subset(set(train.utterances) - dev).write(data / "train")
    train.subset(dev).write(data / "dev")
    read_part(root, "test").write(data / "test")
    write_lexicon(data / "local/lexicon.txt", read_lexicon(root / "etc/an4.dic"))


if __name__ == "__main__":
    with exit_on_mistake():
        prepare(Path(sys.argv[1]), Path(sys.argv[2]))
