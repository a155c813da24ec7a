"""The `asrtk` command. It imports only the module of the command asked for."""

import argparse
import importlib.util
import io
import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import ModuleType

from asrtk.errors import UserError, suggest
from asrtk.files import ENCODING_VARIABLE, other_encoding
from asrtk.imports import import_without_gc

COMMANDS = {
    "download": "Download and unpack a corpus",
    "new-recipe": "Make a recipe with defaults that fit a corpus",
    "upgrade-recipe": "Give a recipe of an earlier version the present run.sh",
    "import-corpus": "Make a data directory from recordings and their transcripts",
    "collect-untranscribed": "Gather untranscribed speech, within a budget",
    "cut-untimed": "Cut long recordings into the sentences of their untimed transcripts",
    "split-corpus": "Hold out dev and test sets that stay put",
    "drop-held-out": "Take the speech of dev and test out of a data directory",
    "keep-edits": "Keep stage 1 from wiping out edits to the data directories (called by run.sh)",
    "relocate": "Make a copied recipe read its own archives (called by run.sh)",
    "withhold-text": "Make untranscribed speech of all but some minutes of a data directory",
    "validate-data-dir": "Check a data directory",
    "fix-data-dir": "Sort a data directory and drop what its tables disagree on",
    "subset-data-dir": "Copy a data directory, or a part of it",
    "copy-data-dir": "Copy a data directory with other ids",
    "combine-data": "Join data directories",
    "split-data": "Split a data directory for parallel jobs",
    "filter-scp": "Print the lines of a table that have listed ids",
    "utt2spk-to-spk2utt": "Turn a utt2spk into a spk2utt",
    "spk2utt-to-utt2spk": "Turn a spk2utt into a utt2spk",
    "perturb-speed": "Copy a data directory at several speeds",
    "change-speed": "Change the speed of audio in a pipe",
    "to-wav": "Convert audio in a pipe to mono WAV",
    "normalize-text": "Print a Kaldi text file in normal form",
    "compute-feats": "Compute filterbanks or MFCCs, and their CMVN statistics",
    "compute-frames": "Store a frozen encoder's frames",
    "train-tokens": "Choose the recogniser's tokens",
    "train-lm": "Train the n-gram language models",
    "select-text": "Choose the sentences of a pool that are like a domain's",
    "make-lexicon": "Write a lexicon with espeak-ng's phonemes",
    "train-gmm": "Train the aligner",
    "align": "Force-align a data directory",
    "report-corpus": "Describe a recipe's data, and list doubtful transcripts",
    "train-tts": "Train the TTS on aligned speech",
    "synthesize-data": "Make a data directory of synthetic speech",
    "synthesize-audio": "Make one with espeak-ng or another program",
    "synthesize": "Speak a text into a WAV file",
    "sample-voice": "Write a page of a TTS's speech",
    "import-encoder": "Fetch a pretrained encoder",
    "encoder-dir": "Print where a recipe keeps a pretrained encoder (called by run.sh)",
    "feature-kind": "Print which features an encoder or a model reads (called by run.sh)",
    "dump": "Splice and downsample features and alignments for training",
    "train": "Train a model",
    "best-round": "Find and keep the training run that is best on dev",
    "set-decoding": "Store an LM and search settings in a model directory",
    "train-written": "Teach a model the capitals and punctuation of its transcripts",
    "learn-voices": "Store speakers' voices in a model, so that it can name them",
    "decode": "Recognise a data directory",
    "pseudo-label": "Transcribe a data directory, and keep what is confident",
    "transcribe": "Recognise audio files",
    "align-text": "Give times to the transcript of a long recording",
    "serve": "Recognise live audio and files for clients",
    "export": "Write a model as a folder that runs without PyTorch",
    "measure-stream": "Measure errors, speed and delay by chunk size",
    "score": "Count errors against a reference",
    "score-decode": "Write the error rates and reports of a decoding directory",
    "best-wer": "Pick the lowest of several error rates",
    "compare": "Test whether two systems differ, by a paired bootstrap",
    "results": "Tabulate the scored experiments of a recipe",
    "plot-curves": "Plot the dev learning curves of experiments",
    "run": "Run a job array on this machine",
    "slurm": "Run a job array on Slurm",
    "run-job": "Do one job of a parallel step (called by the launchers)",
}


def run(argv: Sequence[str]) -> None:
    if not argv or argv[0] in ("-h", "--help"):
        print("usage: asrtk COMMAND [--help] ...\n")
        print("\n".join(f"  {name:20}{summary}" for name, summary in COMMANDS.items()))
        return
    name = argv[0].replace("_", "-")
    if name not in COMMANDS:
        raise UserError(f"There is no command '{argv[0]}'.", suggest(name, COMMANDS))
    module = import_without_gc(f"asrtk.bin.{name.replace('-', '_')}")
    if not hasattr(module, "add_arguments"):
        module.run(argv[1:])
        return
    args = parser_of(name, module).parse_args(_with_dashes(argv[1:]))
    if args.encoding:
        os.environ[ENCODING_VARIABLE] = args.encoding
    try:
        "".encode(other_encoding() or "utf-8")
    except (LookupError, UnicodeError):
        raise UserError(f"There is no encoding '{other_encoding()}'.", "Give a name such as cp1251 or gbk.") from None
    module.run(args)


def parser_of(name: str, module: ModuleType) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=f"asrtk {name}", description=module.__doc__, allow_abbrev=False)
    module.add_arguments(parser)
    parser.add_argument("--encoding", metavar="NAME", help="of text files that are not Unicode, such as cp1251")
    return parser


def _with_dashes(arguments: Sequence[str]) -> list[str]:
    """--some_option is --some-option."""
    split = (argument.partition("=") for argument in arguments)
    return [(name.replace("_", "-") if name.startswith("--") else name) + sign + value for name, sign, value in split]


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="surrogateescape")  # whatever the locale
    logging.getLogger("asrtk").addHandler(logging.StreamHandler())
    logging.getLogger("asrtk").setLevel(logging.INFO)
    with exit_on_mistake():
        run(sys.argv[1:])


@contextmanager
def exit_on_mistake() -> Iterator[None]:
    """End with a message, not a traceback, for what the user can put right."""
    try:
        yield
        sys.stdout.flush()
    except UserError as error:
        sys.exit(f"asrtk: {error}")
    except ModuleNotFoundError as error:
        if importlib.util.find_spec("torch"):
            raise
        sys.exit(
            f"asrtk: This needs the full install, with {error.name}. The runtime install runs exported models only."
        )
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit complains again
        sys.exit(141)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        sys.exit(f"asrtk: {where}{error.strerror or error}.\nPut that right and run the same command again.")
    except KeyboardInterrupt:
        print("asrtk: Interrupted. The same command carries on from here.", file=sys.stderr)
        sys.exit(130)
