"""Usage: pause_edges.py CORPUS WORDS_CTM...

How far each edge of a pause in the corpus's own labels lies from the nearest word edge of a CTM file.
"""

import sys
from itertools import pairwise
from pathlib import Path

import numpy as np

from asrtk.bin.main import exit_on_mistake
from asrtk.corpus.downloads.layout import find_corpus_root
from asrtk.files import read_lines
from asrtk.kaldi.ctm import read_ctm


def pause_edges(lab: Path) -> list[float]:
    """The times at which speech turns into a pause, or a pause into speech."""
    rows = (line.split() for _, line in read_lines(lab))
    phones = [(float(fields[0]), fields[2] == "pau") for fields in rows if len(fields) == 3]
    return [end for (end, is_pause), (_, next_is_pause) in pairwise(phones) if is_pause != next_is_pause]


def report(corpus: Path, ctms: list[Path]) -> None:
    root = find_corpus_root(corpus, "etc/txt.done.data")
    for ctm in ctms:
        errors = []
        for utterance, words in read_ctm(ctm):
            edges = np.array([[word.start, word.end] for word in words])
            errors += [1000 * np.abs(edges - edge).min() for edge in pause_edges(root / "lab" / f"{utterance}.lab")]
        median, high = np.percentile(errors, [50, 90])
        print(f"{ctm}: {len(errors)} pause edges, median error {median:.0f} ms, 90th percentile {high:.0f} ms")


if __name__ == "__main__":
    with exit_on_mistake():
        report(Path(sys.argv[1]), [Path(name) for name in sys.argv[2:]])
