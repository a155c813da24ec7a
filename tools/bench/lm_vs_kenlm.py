"""Times `asrtk train-lm` on a large text, and compares held-out perplexities with KenLM's on the same ARPA files.

It needs `pip install kenlm`, whose usual build reads orders up to 6, so pass --set token_order=6.
One line in a hundred is held out.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import kenlm
from child import cost_of

from asrtk.bin import options
from asrtk.lm.corpus import read_sentences
from asrtk.lm.models import LanguageModels
from asrtk.lm.ngram import NgramLm
from asrtk.text.normalize import Normalizer
from asrtk.text.tokens import TextConfig, Tokenizer


def split(text: Path, scratch: Path) -> tuple[Tokenizer, list[list[str]]]:
    """Write the tokens and the training text, and return the held-out sentences."""
    held_out, vocabulary = [], set()
    with open(scratch / "text", "w", encoding="utf-8") as stream:
        for number, (_, words) in enumerate(read_sentences(text, Normalizer(TextConfig().normalize))):
            if number % 100:
                vocabulary.update(words)
                print(*words, file=stream)
            else:
                held_out.append(words)
    tokenizer = Tokenizer.train(TextConfig(), [sorted(vocabulary)])
    tokenizer.save(scratch)
    return tokenizer, held_out


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="a setting of train-lm")
    options.add_paths(parser, "text")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        tokenizer, held_out = split(args.text, scratch)
        command = [sys.executable, "-m", "asrtk", "train-lm", *(f"--set={setting}" for setting in args.set)]
        started = time.perf_counter()
        peak = cost_of([*command, "--text", scratch / "text", folder, scratch / "lm"]).megabytes / 1024
        print(f"train-lm: {time.perf_counter() - started:.0f} s, {peak:.2f} GB")
        spelt = [[tokenizer.tokens[token] for token in tokenizer.encode(words)] for words in held_out]
        for path, sentences in zip(LanguageModels.files(scratch / "lm"), (spelt, held_out), strict=True):
            ours, theirs = NgramLm.load(path), kenlm.Model(str(path.with_suffix(".arpa")))
            log10 = sum(score for sentence in sentences for score, _, _ in theirs.full_scores(" ".join(sentence)))
            expected = 10 ** (-log10 / sum(len(sentence) + 1 for sentence in sentences))
            size = f"order {ours.order}, {len(ours.ngrams.log_probs) - 1:,} n-grams"
            print(f"{path.stem}, {size}: perplexity {ours.perplexity(sentences):.4f}; by KenLM {expected:.4f}")


if __name__ == "__main__":
    main()
