"""The time and memory of align-text and index on long recordings, beside those of transcribe.

The utterances of a data directory are joined end to end, a line of text for each, and repeated to fill the length.
"""

import argparse
import sys
import tempfile
from itertools import cycle
from pathlib import Path

import soundfile
from child import cost_of

from asrtk.audio.sources import read_source
from asrtk.bin import options
from asrtk.files import write_lines
from asrtk.kaldi.datadir import DataDir

RATE = 16000
COMMANDS = ["transcribe", "align-text", "phones", "index"]


def join(data: DataDir, minutes: float, audio: Path, text: Path) -> None:
    lines, keys = [], cycle(data.utterances)
    with soundfile.SoundFile(audio, "w", RATE, 1) as stream:
        while stream.frames < minutes * 60 * RATE:
            stream.write(read_source(data.source(key := next(keys)), RATE).clip(-1, 1))
            lines.append(data.text[key])
    write_lines(text, lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, nargs="+", default=[60, 180])
    parser.add_argument("--commands", nargs="+", choices=COMMANDS, default=COMMANDS)
    options.add_paths(parser, "model_dir", "data_dir")
    args = parser.parse_args()
    data = DataDir.load(args.data_dir, need_text=True)
    with tempfile.TemporaryDirectory() as folder:
        audio, text = Path(folder, "long.wav"), Path(folder, "typed.txt")
        for minutes in args.minutes:
            join(data, minutes, audio, text)
            for command in args.commands:
                arguments = {
                    "transcribe": ["transcribe", "--format=json", args.model_dir, audio],
                    "align-text": ["align-text", "--format=json", args.model_dir, audio, text],
                    "phones": ["align-text", "--phones", "--out-dir", folder, args.model_dir, audio, text],
                    "index": ["index", args.model_dir, audio, Path(folder, "index")],
                }
                cost = cost_of([sys.executable, "-m", "asrtk", *arguments[command]])
                print(
                    f"{command}, {minutes:g} minutes: {cost.megabytes:.0f} MB, {cost.cpu_seconds:.0f} CPU s.",
                    flush=True,
                )


if __name__ == "__main__":
    main()
