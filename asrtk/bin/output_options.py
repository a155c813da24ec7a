"""The options of the commands that write a recording's text."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from pathlib import Path

from asrtk.bin import options
from asrtk.corpus.formats.elan import ElanFile
from asrtk.corpus.formats.elan_phrases import Template
from asrtk.errors import UserError
from asrtk.inference.recogniser import Recogniser


def add_arguments(parser: ArgumentParser, formats: Iterable[str], summary: str) -> None:
    parser.add_argument("--format", type=str.lower, choices=[*formats], help=summary)
    parser.add_argument("--out-dir", type=Path, metavar="DIR", help="write a file for each recording here; - prints")
    parser.add_argument("--like", type=Path, metavar="FILE.eaf", help="take the tiers of this ELAN file or template")
    options.add_tiers(parser)
    options.add_channel(parser)
    options.add_device(parser)
    options.add_search(parser)
    options.add_paths(parser, "model_dir")


def template(args: Namespace) -> Template | None:
    if args.like and args.format not in (None, "eaf"):
        raise UserError(f"--like makes an ELAN file, not {args.format}.", "Leave one of the two options out.")
    return Template.of(ElanFile(args.like), args.tier) if args.like else None


def recogniser(args: Namespace) -> Recogniser:
    return Recogniser.load(args.model_dir, args.device, args.lm, args.hotwords or (), args.set)
