"""How many swapped transcripts the aligner lists as suspects, and how many others. Run it in a recipe after stage 1."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from asrtk.alignment.spans import SUSPECTS
from asrtk.bin.main import run
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.tables import read_table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=float, default=0.05)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    data = DataDir.load(Path("data/train"), need_text=True)
    chosen = (
        np.random.default_rng(args.seed).permutation(data.utterances)[: round(args.share * len(data.text))].tolist()
    )
    swapped = {a: data.text[b] for a, b in zip(chosen, chosen[1:] + chosen[:1], strict=True)}
    wrong = {key for key, text in swapped.items() if text != data.text[key]}
    data.text.update(swapped)
    with tempfile.TemporaryDirectory() as folder:
        data.write(Path(folder, "data"))
        run(["train-gmm", "--conf=conf/gmm.yaml", "--text-conf=conf/text.yaml", f"{folder}/data", f"{folder}/gmm"])
        run(["align", f"{folder}/gmm", f"{folder}/data", f"{folder}/ali"])
        listed = read_table(Path(folder, "ali", SUSPECTS)).keys()
    print(f"Listed {len(listed & wrong)} of {len(wrong)} swapped, and {len(listed - wrong)} of the other ", end="")
    print(f"{len(data.text) - len(wrong)}.")


if __name__ == "__main__":
    main()
