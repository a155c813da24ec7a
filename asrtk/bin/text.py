"""Commands that work on text."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.bin.command import Command
from asrtk.config import load_config
from asrtk.kaldi.tables import read_rows
from asrtk.lm.selection import SelectionConfig
from asrtk.steps.lm import train_lm
from asrtk.steps.select_text import select_text
from asrtk.steps.tokens import train_tokens
from asrtk.text.normalize import Normalizer
from asrtk.text.tokens import TextConfig


class NormalizeText(Command):
    """Print a Kaldi text file as the normaliser leaves it."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_config(parser)
        options.add_paths(parser, "text")

    def run(self, args: Namespace) -> None:
        normalizer = Normalizer(load_config(TextConfig, args.conf, args.set).normalize)
        for row in read_rows(args.text):
            print(row.key, *normalizer.words(row.value))


class TrainTokens(Command):
    """Choose the recogniser's tokens from the training transcripts."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_config(parser)
        options.add_paths(parser, "data_dir", "lang_dir")

    def run(self, args: Namespace) -> None:
        train_tokens([args.data_dir], args.lang_dir, args.conf, args.set)


class TrainLm(Command):
    """Train Kneser-Ney n-gram LMs, over a model's tokens and over words."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_config(parser)
        options.add_transcripts(parser)
        options.add_unpaired_text(parser)
        parser.add_argument("lang_dir", type=Path, metavar="LANG_DIR", help="data/lang, or a model directory")
        options.add_paths(parser, "lm_dir")

    def run(self, args: Namespace) -> None:
        with options.unpaired_text(args) as texts:
            train_lm(args.lang_dir, args.lm_dir, args.transcripts, texts, args.exclude, args.conf, args.set)


class SelectText(Command):
    """Choose the sentences of a large text that are most like a domain's, or sample new ones."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_config(parser)
        options.add_seed(parser)
        options.add_transcripts(parser)
        options.add_files(parser, "--in-domain", "the domain's plain text, beside or in place of transcripts")
        options.add_unpaired_text(parser)
        parser.add_argument("lang_dir", type=Path, metavar="LANG_DIR", help="data/lang, or a model directory")
        options.add_paths(parser, "out_file")

    def run(self, args: Namespace) -> None:
        config = load_config(SelectionConfig, args.conf, args.set)
        with options.unpaired_text(args) as pools:
            select_text(
                args.lang_dir, args.out_file, args.transcripts, args.in_domain, pools, args.exclude, config, args.seed
            )
