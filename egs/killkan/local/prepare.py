"""Usage: prepare.py CORPUS DATA. Writes DATA/{train,dev,test,untranscribed} and DATA/local/text.txt.

Episodes 1 to 5 are for training, 6 to 13 give audio alone, 14 to 17 text alone, 18 is dev, and 19 and 20 are test.
"""

import sys
from pathlib import Path

from asrtk.bin.main import exit_on_mistake
from asrtk.corpus.downloads.layout import find_corpus_root
from asrtk.corpus.formats.elan import ElanFile
from asrtk.errors import UserError
from asrtk.files import write_lines
from asrtk.kaldi.datadir import DataDir

EPISODES = {"train": range(1, 6), "untranscribed": range(6, 14), "dev": range(18, 19), "test": range(19, 21)}
TEXT_EPISODES = range(14, 18)
CLIP_SUFFIXES = (".wav", ".flac", ".opus", ".mp4")


def read_episodes(root: Path, episodes: range) -> DataDir:
    """Sentence K is ChapterN/K/K.eaf, beside its clip. No speakers are named, so an episode stands for one."""
    tables: dict[str, dict[str, str]] = {"wav.scp": {}, "text": {}, "utt2spk": {}}
    for episode in episodes:
        folder = root / f"Chapter{episode}"
        if not (files := [path for path in sorted(folder.glob("*/*.eaf")) if path.stem.isdecimal()]):
            raise UserError(f"{folder} has no sentences.", "Download the whole corpus again.")
        for path in files:
            tiers = ElanFile(path).tiers
            if text := " ".join(one.text for tier in tiers if tier.name == "default" for one in tier.annotations):
                key, clips = f"ch{episode:02}-{int(path.stem):03}", [path.with_suffix(end) for end in CLIP_SUFFIXES]
                tables["wav.scp"][key] = str(next(filter(Path.is_file, clips), clips[-1]).resolve())
                tables["text"][key], tables["utt2spk"][key] = text, f"ch{episode:02}"
    return DataDir(root, tables)


def prepare(corpus: Path, data: Path) -> None:
    root = find_corpus_root(corpus, "Chapter20/Chapter20.eaf")
    for name, episodes in EPISODES.items():
        part = read_episodes(root, episodes)
        (part.without_text() if name == "untranscribed" else part).write(data / name)
    write_lines(
        data / "local/text.txt", (" ".join(t.split()) for t in read_episodes(root, TEXT_EPISODES).text.values())
    )


if __name__ == "__main__":
    with exit_on_mistake():
        prepare(Path(sys.argv[1]), Path(sys.argv[2]))
