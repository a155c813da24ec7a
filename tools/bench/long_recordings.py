"""A data directory joined into one recording: its CER against the separate files, and the memory that it takes."""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from child import cost_of

import asrtk
from asrtk.bin import options
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.utterance_audio import read_utterances
from asrtk.scoring.errors import count_errors, total, units_of

RATE = 16000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, nargs="*", default=[6, 60], help="lengths to measure memory at")
    options.add_paths(parser, "model_dir", "data_dir")
    args = parser.parse_args()
    data, recogniser = DataDir.load(args.data_dir, need_text=True), asrtk.load(args.model_dir)
    audio = {
        k: samples for k, samples in read_utterances(data, data.utterances, RATE) if isinstance(samples, np.ndarray)
    }
    references = [units_of(recogniser.model.tokenizer.normalizer(data.text[key]), "cer") for key in audio]
    found = (units_of(recogniser.transcribe(samples, RATE).text, "cer") for samples in audio.values())
    apart = total(map(count_errors, references, found)).rate
    joined = np.concatenate([*audio.values()])
    reference = [letter for letters in references for letter in letters]
    whole = count_errors(reference, units_of(recogniser.transcribe(joined, RATE).text, "cer")).rate
    print(f"CER {apart:.2f} as {len(audio)} files, {whole:.2f} as one of {len(joined) / RATE / 60:.1f} minutes.")
    with tempfile.TemporaryDirectory() as folder:
        for minutes in args.minutes:
            soundfile.write(path := Path(folder, "long.wav"), np.resize(joined, round(minutes * 60 * RATE)), RATE)
            cost = cost_of([sys.executable, "-m", "asrtk", "transcribe", "--format=json", args.model_dir, path])
            print(f"{minutes:g} minutes: {cost.megabytes:.0f} MB, {cost.cpu_seconds:.0f} CPU s.")


if __name__ == "__main__":
    main()
