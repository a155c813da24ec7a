"""Sort a data directory and drop what its tables disagree on. The old tables are kept in its .backup folder."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.kaldi.fix import fix_data_dir


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--utt-extra-files", default="", metavar='"A B"', help="further tables to filter")
    parser.add_argument("--spk-extra-files", default="", metavar='"A B"', help="the same, by speaker")
    options.add_paths(parser, "data_dir")


def run(args: Namespace) -> None:
    fix_data_dir(args.data_dir, args.utt_extra_files.split(), args.spk_extra_files.split())
