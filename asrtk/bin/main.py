"""The `asrtk` command. It imports only the module of the command asked for."""

import importlib.util
import io
import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from asrtk.bin.command import load_command
from asrtk.errors import UserError, suggest

# By the module of asrtk.bin that holds them.
COMMANDS = {
    "recipes": {
        "new-recipe": "Make a recipe with defaults that fit a corpus",
        "upgrade-recipe": "Give a recipe of an earlier version the present run.sh",
        "recipe": "Plan a run, and run a step or a method (called by the scripts in utils/)",
    },
    "recognition": {
        "transcribe": "Recognise recordings, or finish an ELAN file or a TextGrid",
        "align-text": "Give times to the transcript of a long recording",
    },
    "keywords": {
        "index": "Recognise an archive once, for searching",
        "search": "Find a word, a phrase or a part of a word in an index",
    },
    "exporting": {"export": "Write a model as a folder that runs without PyTorch"},
    "serving": {"serve": "Recognise files and live audio from a page in the browser"},
    "scoring": {
        "score": "Count errors against a reference",
        "compare": "Test whether two systems differ, by a paired bootstrap",
        "score-decode": "Write the error rates and reports of a decoding directory",
        "best-wer": "Pick the lowest of several error rates",
        "results": "Tabulate the scored experiments of a recipe",
    },
    "corpora": {
        "download": "Download and unpack a corpus",
        "import-corpus": "Make a data directory from recordings and their transcripts",
        "collect-untranscribed": "Gather untranscribed speech, within a budget",
        "cut-untimed": "Cut long recordings into the sentences of their untimed transcripts",
        "mend-boundaries": "Move the boundaries of segments out of words",
        "split-corpus": "Hold out dev and test sets that stay put",
    },
    "text": {
        "normalize-text": "Print a Kaldi text file in normal form",
        "train-tokens": "Choose the recogniser's tokens",
        "train-lm": "Train the n-gram language models on more text",
        "select-text": "Choose the sentences of a pool that are like a domain's",
    },
    "preparing": {
        "compute-feats": "Compute filterbanks or MFCCs, and their CMVN statistics",
        "import-encoder": "Fetch a pretrained encoder",
        "compute-frames": "Store a frozen encoder's frames",
        "train-gmm": "Train the aligner",
        "align": "Force-align a data directory",
        "dump": "Splice and downsample features and alignments for training",
    },
    "training": {
        "train": "Train a model",
        "self-train": "Train an experiment's model, with its rounds of self-training",
        "plot-curves": "Plot the dev learning curves of experiments",
    },
    "decoding": {
        "set-decoding": "Store an LM and search settings in a model",
        "decode": "Recognise a data directory",
        "pseudo-label": "Transcribe a data directory, and keep what is confident",
        "score-drafts": "Draft a data directory's recordings uncut, and count what is left to correct",
        "measure-stream": "Measure errors, speed and delay by chunk size",
        "train-written": "Teach a model the breaks, capitals and punctuation of its transcripts",
        "train-phone-aligner": "Give a model the aligner that times words and phones",
        "add-speaker-networks": "Give a model the networks that find who speaks when",
        "learn-voices": "Store speakers' voices in a model, so that it can name them",
    },
    "synthesis": {
        "train-tts": "Train the TTS on aligned speech",
        "synthesize-data": "Make a data directory of synthetic speech",
        "synthesize": "Speak a text into a WAV file",
        "sample-voice": "Write a page of a TTS's speech",
    },
    "data_dirs": {
        "validate-data-dir": "Check a data directory",
        "fix-data-dir": "Sort a data directory and drop what its tables disagree on",
        "subset-data-dir": "Copy a data directory, or a part of it",
        "copy-data-dir": "Copy a data directory with other ids",
        "combine-data": "Join data directories",
        "split-data": "Split a data directory for parallel jobs",
        "perturb-speed": "Copy a data directory at several speeds",
        "filter-scp": "Print the lines of a table that have listed ids",
        "utt2spk-to-spk2utt": "Turn a utt2spk into a spk2utt",
        "spk2utt-to-utt2spk": "Turn a spk2utt into a utt2spk",
    },
    "pipes": {"to-wav": "Convert audio in a pipe to mono WAV", "change-speed": "Change the speed of audio in a pipe"},
    "jobs": {
        "run": "Run a job array on this machine",
        "slurm": "Run a job array on Slurm",
        "run-job": "Do one job of a parallel step (called by the launchers)",
    },
}
MODULE_OF = {name: module for module, commands in COMMANDS.items() for name in commands}
_EVERYDAY = {
    "Make a model": ["new-recipe", "upgrade-recipe"],
    "Use it": ["transcribe", "align-text", "index", "search", "serve", "export"],
    "Improve it": ["train-lm", "set-decoding", "learn-voices"],
    "Measure it": ["decode", "score", "compare"],
}


def run(argv: Sequence[str]) -> None:
    if not argv or argv[0] in ("-h", "--help"):
        _print_commands(_EVERYDAY)
        print("\nA recipe's run.sh trains the model. asrtk --help-all lists the commands that it is made of.")
    elif argv[0] == "--help-all":
        _print_commands({module.replace("_", " ").capitalize(): [*names] for module, names in COMMANDS.items()})
    elif (name := argv[0].replace("_", "-")) in MODULE_OF:
        load_command(MODULE_OF[name], name).main(f"asrtk {name}", argv[1:])
    else:
        raise UserError(f"There is no command '{argv[0]}'.", suggest(name, MODULE_OF))


def _print_commands(sections: dict[str, list[str]]) -> None:
    print("usage: asrtk COMMAND [--help] ...")
    for heading, names in sections.items():
        print(f"\n{heading}")
        for name in names:
            print(f"  {name:23}{COMMANDS[MODULE_OF[name]][name]}")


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
