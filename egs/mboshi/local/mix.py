"""Usage: mix.py SPEECH FOREIGN MUSIC_DIR OUT_DIR. Writes untranscribed audio of which only half is the language's own.

SPEECH and FOREIGN are data directories with a file for each utterance. The music is cut into utterances here, so that
the speech detector cannot remove it, and foreign speech fills what is left of that half.
"""

import sys
from pathlib import Path

import soundfile

from asrtk.audio.read import read_audio
from asrtk.bin.main import exit_on_mistake
from asrtk.kaldi.datadir import DataDir

RATE, PIECE_SECONDS = 16000, 5


def mix(speech: Path, foreign: Path, music: Path, out_dir: Path) -> None:
    own = DataDir.load(speech)
    audio, speakers = dict(own.tables["wav.scp"]), dict(own.tables["utt2spk"])
    room = sum(soundfile.info(path).duration for path in audio.values())
    others = dict[str, str]()
    (pieces := out_dir.resolve() / "music").mkdir(parents=True, exist_ok=True)
    for tune in sorted(music.glob("*.ogg")):
        samples, size = read_audio(tune, RATE), PIECE_SECONDS * RATE
        for start in range(0, len(samples) - size, size):
            path = pieces / f"{tune.stem}-{start // RATE:03}.flac"
            soundfile.write(path, samples[start : start + size].clip(-1, 1), RATE)
            others[f"music-{path.stem}"] = str(path)
    others |= {f"foreign-{key}": path for key, path in DataDir.load(foreign).tables["wav.scp"].items()}
    for key, source in others.items():
        if room > 0:
            audio[key], speakers[key] = source, key.partition("-")[0]
            room -= soundfile.info(source).duration
    DataDir(out_dir, {"wav.scp": audio, "utt2spk": speakers}).write(out_dir)


if __name__ == "__main__":
    if len(sys.argv) != 5:
        sys.exit(__doc__)
    with exit_on_mistake():
        mix(*map(Path, sys.argv[1:]))
