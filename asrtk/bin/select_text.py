"""Choose the sentences of a large text that are most like a domain's, or sample new ones."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.config import load_config
from asrtk.lm.selection import SelectionConfig
from asrtk.steps.select_text import select_text


def add_arguments(parser: ArgumentParser) -> None:
    options.add_config(parser)
    options.add_seed(parser)
    options.add_transcripts(parser)
    options.add_files(parser, "--in-domain", "the domain's plain text, beside or in place of transcripts")
    options.add_unpaired_text(parser)
    parser.add_argument("lang_dir", type=Path, metavar="LANG_DIR", help="data/lang, or a model directory")
    options.add_paths(parser, "out_file")


def run(args: Namespace) -> None:
    config, pools = load_config(SelectionConfig, args.conf, args.set), options.unpaired_text(args)
    select_text(args.lang_dir, args.out_file, args.transcripts, args.in_domain, pools, args.exclude, config, args.seed)
