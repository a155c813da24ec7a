"""`asrtk transcribe` on an hour and on a tenth of it, against the whole Whisper base model in transformers.

The recording is a data directory's utterances, repeated. Whisper takes the tenth, in windows of 30 s, with greedy
search and without the time to load it.
"""

import argparse
import sys
import tempfile
import time
from itertools import cycle
from pathlib import Path

import numpy as np
import soundfile
import torch
from child import cost_of
from transformers import WhisperForConditionalGeneration, WhisperProcessor

from asrtk.bin import options
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.utterance_audio import read_utterances
from asrtk.markup import table

RATE, WHISPER = 16000, "openai/whisper-base"


def write_recording(data: DataDir, seconds: float, path: Path) -> None:
    audio = cycle(one for _, one in read_utterances(data, data.utterances, RATE) if isinstance(one, np.ndarray))
    with soundfile.SoundFile(path, "w", RATE, 1) as recording:
        while recording.frames < seconds * RATE:
            recording.write(np.pad(next(audio), (0, RATE // 4)))


@torch.inference_mode()
def whisper_seconds(path: Path, language: str) -> float:
    processor, model = (
        WhisperProcessor.from_pretrained(WHISPER),
        WhisperForConditionalGeneration.from_pretrained(WHISPER),
    )
    started = time.process_time()
    for window in soundfile.blocks(path, 30 * RATE, dtype="float32"):
        inputs = processor(window, sampling_rate=RATE, return_tensors="pt").input_features
        model.generate(inputs, language=language, task="transcribe", max_new_tokens=220)
    return time.process_time() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--language", required=True, help="Whisper's code. It should know it, or it may loop.")
    options.add_paths(parser, "model_dir", "data_dir")
    args = parser.parse_args()
    rows = [["System", "Minutes", "CPU seconds", "For a second of audio", "Peak memory, MB"]]
    with tempfile.TemporaryDirectory() as folder:
        for minutes in (args.minutes, args.minutes / 10):
            write_recording(DataDir.load(args.data_dir), 60 * minutes, path := Path(folder, "long.wav"))
            seconds, megabytes = cost_of([sys.executable, "-m", "asrtk", "transcribe", args.model_dir, path])
            rows.append(
                ["asrtk", f"{minutes:g}", f"{seconds:.0f}", f"{seconds / 60 / minutes:.3f}", f"{megabytes:.0f}"]
            )
        seconds = whisper_seconds(path, args.language)
    print(
        *table([*rows, ["Whisper base", f"{minutes:g}", f"{seconds:.0f}", f"{seconds / 60 / minutes:.3f}", ""]]),
        sep="\n",
    )


if __name__ == "__main__":
    main()
