"""Usage: prepare.py CORPUS DATA TRAIN_COUNT. Writes DATA/{train,dev,test,untranscribed} and DATA/local/text.txt.

The corpus's dev set is the test set. Its training set, in a fixed shuffled order, gives 300 utterances for dev, 1,200
for training, 1,600 as audio alone, and the rest as text alone. A larger TRAIN_COUNT takes from those two in turn.
"""

import sys
import zlib
from pathlib import Path

from asrtk.bin.main import exit_on_mistake
from asrtk.errors import UserError
from asrtk.files import read_lines, write_lines
from asrtk.kaldi.datadir import DataDir

DEV, TRAIN, AUDIO_ONLY = 300, 1200, 1600
SUFFIX = ".mb.cleaned"


def read_part(corpus: Path, part: str) -> DataDir:
    transcripts = sorted(corpus.glob(f"**/full_corpus_newsplit/{part}/[!.]*{SUFFIX}"))
    if not transcripts:
        raise UserError(
            f"There is no full_corpus_newsplit/{part}/*{SUFFIX} under {corpus}.",
            "Run stage 0 (run.sh --stage 0) to download the corpus, or pass --corpus with your copy.",
        )
    tables: dict[str, dict[str, str]] = {"wav.scp": {}, "text": {}, "utt2spk": {}}
    for path in transcripts:
        key = path.name.removesuffix(SUFFIX)
        audio = [path.with_name(key + suffix) for suffix in (".wav", ".flac", ".opus")]
        tables["wav.scp"][key] = str(next(filter(Path.is_file, audio), audio[0]).resolve())
        tables["text"][key] = " ".join(word for _, line in read_lines(path) for word in line.split())
        tables["utt2spk"][key] = key.partition("_")[0]
    return DataDir(corpus, tables)


def prepare(corpus: Path, data: Path, train_count: int) -> None:
    pool = read_part(corpus, "train")
    keys = sorted(pool.text, key=lambda key: (zlib.crc32(key.encode()), key))
    dev, rest = keys[:DEV], keys[DEV:]
    if not rest:
        raise UserError(f"{corpus} has only {len(keys)} training utterances.", "Download the whole corpus again.")
    read_part(corpus, "dev").write(data / "test")
    pool.subset(dev).write(data / "dev")
    pool.subset(rest[:train_count]).write(data / "train")
    if audio_only := rest[max(train_count, TRAIN) : TRAIN + AUDIO_ONLY]:
        tables = pool.subset(audio_only).tables
        DataDir(corpus, {name: tables[name] for name in ("wav.scp", "utt2spk")}).write(data / "untranscribed")
    write_lines(data / "local/text.txt", (pool.text[key] for key in rest[max(train_count, TRAIN + AUDIO_ONLY) :]))


if __name__ == "__main__":
    with exit_on_mistake():
        if not sys.argv[3].isdecimal() or not int(sys.argv[3]):
            raise UserError(f"MBOSHI_TRAIN must be a whole number above zero, not '{sys.argv[3]}'.")
        prepare(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))
