"""Usage: prepare.py CORPUS UNPACKED DATA. Writes DATA/{train,dev,test}.

wav/ has an archive for each speaker, holding PART/SPEAKER/ID.wav. Those that are still packed go to UNPACKED.
"""

import sys
from pathlib import Path

from asrtk.bin.main import exit_on_mistake
from asrtk.corpus.downloads.layout import find_corpus_root
from asrtk.corpus.downloads.unpack import unpack
from asrtk.errors import UserError
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.tables import read_table

TRANSCRIPTS = "transcript/aishell_transcript_v0.8.txt"


def prepare(corpus: Path, unpacked: Path, data: Path) -> None:
    root = find_corpus_root(corpus, TRANSCRIPTS)
    texts, folders = read_table(root / TRANSCRIPTS), [root / "wav"]
    for archive in sorted(root.glob("wav/S*.tar.gz")):
        if not any(root.glob(f"wav/*/{(speaker := archive.name.partition('.')[0])}")):
            unpack(archive, unpacked / speaker)
            folders.append(unpacked.resolve() / speaker)
    for part in ("train", "dev", "test"):
        found = {path.stem: path for folder in folders for path in folder.glob(f"{part}/*/[!.]*.wav")}
        if not (audio := {key: path for key, path in found.items() if key in texts}):
            raise UserError(f"{root / 'wav'} has no transcribed speech of {part}.", "Download the whole corpus again.")
        print(f"{part}: {len(found) - len(audio)} recordings have no transcript, and are left out.", file=sys.stderr)
        tables = {
            "wav.scp": {key: str(path) for key, path in audio.items()},
            "text": {key: "".join(texts[key].split()) for key in audio},  # its spaces are a segmenter's
            "utt2spk": {key: path.parent.name for key, path in audio.items()},
        }
        DataDir(root, tables).write(data / part)


if __name__ == "__main__":
    with exit_on_mistake():
        prepare(*map(Path, sys.argv[1:4]))
