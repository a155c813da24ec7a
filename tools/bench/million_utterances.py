"""The time and memory of validating, splitting and batching a data directory of a million utterances."""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from child import peak_megabytes

from asrtk.bin.main import run
from asrtk.data.dump import Dump
from asrtk.data.stream import Source, TrainingStream
from asrtk.features.augment import AugmentConfig
from asrtk.features.cmvn import Cmvn
from asrtk.features.frontend import FrontEnd, FrontEndConfig
from asrtk.files import write_lines
from asrtk.kaldi.archives import ArchiveWriter
from asrtk.markup import table
from asrtk.text.tokens import TextConfig, Tokenizer


def write_tables(folder: Path, count: int) -> None:
    """A data directory that is a dump too. All its utterances point to one file and one matrix."""
    front_end, rng = FrontEnd(FrontEndConfig(), Cmvn.fixed(0, 1, 80)), np.random.default_rng(0)
    front_end.save(folder)
    Tokenizer.train(TextConfig(), [["ab"]]).save(folder)
    (folder / "a.wav").touch()
    with ArchiveWriter(folder, folder, "all") as writer:
        writer.write("feats", np.zeros((10, front_end.output_dim)))
        writer.write("tokens", np.array([3]))
        writer.write("spans", np.array([0, 5]))
    values: dict[str, Callable[[int], object]] = {
        "wav.scp": lambda _: folder / "a.wav",
        "text": lambda _: "a sentence of about the length that read speech has",
        "utt2spk": lambda number: f"s{number // 200:05}",
        "utt2dur": lambda _: f"{rng.uniform(1, 15):.2f}",
        "feats.scp": lambda _: writer.entries["feats"],
        "tokens.scp": lambda _: writer.entries["tokens"],
        "spans.scp": lambda _: writer.entries["spans"],
    }
    for name, value in values.items():
        write_lines(folder / name, (f"s{number // 200:05}-{number:08} {value(number)}" for number in range(count)))


def first_batch(folder: Path) -> None:
    dump = Dump(folder)
    next(TrainingStream([Source(dump, list(dump.seconds), len(dump.seconds))], 400, AugmentConfig(), 0).batches())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1_000_000)
    rows = [["Step", "CPU seconds", "Peak memory so far, MB"]]
    with tempfile.TemporaryDirectory() as folder:
        write_tables(Path(folder), parser.parse_args().count)
        steps: dict[str, Callable[[], None]] = {
            "Validating": lambda: run(["validate-data-dir", folder]),
            "Splitting in 32": lambda: run(["split-data", folder, "32"]),
            "Batching an epoch": lambda: first_batch(Path(folder)),
        }
        for name, step in steps.items():
            started = time.process_time()
            step()
            peak = peak_megabytes()
            rows.append([name, f"{time.process_time() - started:.1f}", f"{peak:.0f}"])
    print("\n".join(table(rows)))


if __name__ == "__main__":
    main()
