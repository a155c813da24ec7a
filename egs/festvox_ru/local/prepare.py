"""Usage: prepare.py CORPUS TEXT_CONFIG DATA. Writes DATA/{train,dev,test}, with normalised transcripts."""

import re
import sys
from pathlib import Path

from asrtk.bin.main import exit_on_mistake
from asrtk.config import load_config
from asrtk.corpus.downloads.layout import find_corpus_root
from asrtk.errors import UserError
from asrtk.files import read_lines
from asrtk.kaldi.datadir import DataDir
from asrtk.text.normalize import Normalizer
from asrtk.text.tokens import TextConfig

FIRST_DEV, FIRST_TEST = "ru_0673", "ru_0757"
PROMPT = re.compile(r'\(\s*(\w+)\s+"(.*)"\s*\)')


def prepare(corpus: Path, text_config: Path, data: Path) -> None:
    root = find_corpus_root(corpus, "etc/txt.done.data")
    normalizer = Normalizer(load_config(TextConfig, text_config).normalize)
    text = {}
    for number, line in read_lines(root / "etc/txt.done.data"):
        if match := PROMPT.fullmatch(line.strip()):
            text[match[1]] = normalizer(match[2])
        elif line.strip():
            raise UserError(f'{root}/etc/txt.done.data, line {number}: expected ( id "text" ).', "Fetch it again.")
    audio = {key: str(root / "wav" / f"{key}.wav") for key in text}
    whole = DataDir(root, {"wav.scp": audio, "text": text, "utt2spk": dict.fromkeys(text, "ru")})
    whole.subset(key for key in text if key < FIRST_DEV).write(data / "train")
    whole.subset(key for key in text if FIRST_DEV <= key < FIRST_TEST).write(data / "dev")
    whole.subset(key for key in text if key >= FIRST_TEST).write(data / "test")


if __name__ == "__main__":
    with exit_on_mistake():
        prepare(*map(Path, sys.argv[1:4]))
