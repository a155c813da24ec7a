"""Copy a data directory's tables, with other ids if wanted. Audio and archives stay where they are."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.errors import UserError
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.edit import renamed

_AFFIXES = ("--utt-prefix", "--utt-suffix", "--spk-prefix", "--spk-suffix")


def add_arguments(parser: ArgumentParser) -> None:
    for flag in _AFFIXES:
        parser.add_argument(flag, default="", metavar="TEXT")
    parser.add_argument("--validate-opts", help="accepted as in Kaldi; the tables are always checked")
    options.add_paths(parser, "data_dir", "out_dir")


def run(args: Namespace) -> None:
    if args.out_dir.resolve() == args.data_dir.resolve():
        raise UserError(f"The copy would overwrite {args.data_dir}.", "Name another output directory.")
    if any(map(str.isspace, args.utt_prefix + args.utt_suffix + args.spk_prefix + args.spk_suffix)):
        raise UserError("An id cannot hold a space.", "Use _ or - in the prefix or suffix.")
    renamed(
        DataDir.load(args.data_dir),
        lambda key: args.utt_prefix + key + args.utt_suffix,
        lambda speaker: args.spk_prefix + speaker + args.spk_suffix,
    ).write(args.out_dir)
