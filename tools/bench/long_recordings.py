"""A data directory joined into one recording: its CER against the separate files, and the memory that it takes."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

import asrtk
from asrtk.bin import options
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.utterance_audio import read_utterances
from asrtk.scoring.errors import count_errors, total, units_of

RATE = 16000


def peak_megabytes(model_dir: Path, audio: Path) -> float:
    """A small launcher stands between, as a child's peak starts from that of the process that forked it."""
    command = [sys.executable, "-m", "asrtk", "transcribe", "--format=json", str(model_dir), str(audio)]
    launcher = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = int(subprocess.run([sys.executable, "-c", launcher, *command], stdout=subprocess.PIPE, check=True).stdout)
    return peak / (2**20 if os.uname().sysname == "Darwin" else 2**10)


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
            started = time.perf_counter()
            print(f"{minutes:g} minutes: {peak_megabytes(args.model_dir, path):.0f} MB, ", end="")
            print(f"{time.perf_counter() - started:.0f} s.")


if __name__ == "__main__":
    main()
