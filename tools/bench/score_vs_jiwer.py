"""asrtk score against jiwer on made-up transcripts: the error totals, and each whole command's time."""

import argparse
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from asrtk.files import write_lines

JIWER = """
import sys, jiwer
refs, hyps = (dict(line.rstrip("\\n").split(" ", 1) for line in open(path, encoding="utf-8")) for path in sys.argv[2:])
squeeze, process = (str, jiwer.process_words) if sys.argv[1] == "wer" else (
    lambda text: text.replace(" ", ""), jiwer.process_characters
)
found = process([squeeze(text) for text in refs.values()], [squeeze(hyps[key]) for key in refs])
print(found.insertions + found.deletions + found.substitutions)
"""


def write_texts(folder: str, count: int) -> list[str]:
    rng = random.Random(0)
    words = ["".join(rng.choices("aeioukmnstlré", k=rng.randint(2, 9))) for _ in range(20_000)]
    references = [rng.choices(words, k=rng.randint(3, 25)) for _ in range(count)]

    def heard(word: str) -> list[str]:
        return rng.choices([[word], [], [rng.choice(words)], [word, rng.choice(words)]], [80, 5, 10, 5])[0]

    hypotheses = [[one for word in sentence for one in heard(word)] for sentence in references]
    for name, sentences in (("ref", references), ("hyp", hypotheses)):
        write_lines(Path(folder, name), (f"u{n:06} {' '.join(sentence)}" for n, sentence in enumerate(sentences)))
    return [f"{folder}/ref", f"{folder}/hyp"]


def best_of_three(*arguments: str) -> tuple[str, float]:
    times = []
    for _ in range(3):
        started = time.perf_counter()
        printed = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True).stdout
        times.append(time.perf_counter() - started)
    return printed, min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--utterances", type=int, default=100_000)
    with tempfile.TemporaryDirectory() as folder:
        files = write_texts(folder, parser.parse_args().utterances)
        for metric in ("wer", "cer"):
            ours, our_time = best_of_three("-m", "asrtk", "score", *["--cer"] * (metric == "cer"), *files)
            theirs, their_time = best_of_three("-c", JIWER, metric, *files)
            print(f"{metric}: asrtk {ours.split()[3]} errors in {our_time:.2f} s, ", end="")
            print(f"jiwer {theirs.strip()} in {their_time:.2f} s.")


if __name__ == "__main__":
    main()
