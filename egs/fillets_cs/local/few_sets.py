"""Usage: few_sets.py TRAIN_DIR OUT_DIR. Parts the training set into OUT_DIR/{voice,transcribed,untranscribed}.

The voice is 3 minutes of the small fish, whose other lines are not used. Of the others' lines, in a fixed shuffled
order, 15 minutes keep their text. Every second minor voice keeps none.
"""

import sys
import zlib
from itertools import accumulate
from pathlib import Path

from asrtk.bin.main import exit_on_mistake
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.utterance_audio import utterance_seconds

VOICE, OTHER_MAIN_VOICE = "small", "big"
VOICE_MINUTES, TRANSCRIBED_MINUTES = 3, 15


def part(train_dir: Path, out_dir: Path) -> None:
    data = DataDir.load(train_dir, need_text=True)
    data.tables = {name: data.tables[name] for name in data.tables.keys() & {"wav.scp", "text", "utt2spk", "utt2dur"}}
    seconds, keys = utterance_seconds(data), sorted(data.utterances, key=lambda key: (zlib.crc32(key.encode()), key))
    unheard = sorted(data.by_speaker().keys() - {VOICE, OTHER_MAIN_VOICE})[::2]

    def first(minutes: float, among: list[str]) -> list[str]:
        ends = accumulate(seconds[key] for key in among)
        return [key for key, end in zip(among, ends, strict=True) if end <= 60 * minutes]

    others = [key for key in keys if data.speaker(key) != VOICE]
    transcribed = first(TRANSCRIBED_MINUTES, [key for key in others if data.speaker(key) not in unheard])
    data.subset(first(VOICE_MINUTES, [key for key in keys if data.speaker(key) == VOICE])).write(out_dir / "voice")
    data.subset(transcribed).write(out_dir / "transcribed")
    data.subset(set(others) - set(transcribed)).without_text().write(out_dir / "untranscribed")


if __name__ == "__main__":
    with exit_on_mistake():
        part(Path(sys.argv[1]), Path(sys.argv[2]))
