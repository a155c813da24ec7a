"""Cut the long recordings of an import, whose transcripts have no times, into sentences. It needs no model.

RECORD is the split of split-corpus, whose held-out speech it does not learn from.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.steps.corpus import UNTIMED


def add_arguments(parser: ArgumentParser) -> None:
    options.add_jobs(parser)
    options.add_text_config(parser)
    parser.add_argument("--encoder", default="", metavar="DIR", help="use its frames, if it is frozen")
    options.add_paths(parser, "import_dir", "record", "out_dir")


def run(args: Namespace) -> None:
    if (args.import_dir / UNTIMED / "wav.scp").is_file():
        from asrtk.steps.untimed import cut_untimed  # loads torch, which most corpora do not need here

        encoder = Path(args.encoder) if args.encoder else None
        cut_untimed(args.import_dir, args.record, args.out_dir, encoder, args.text_conf, options.launcher(args))
