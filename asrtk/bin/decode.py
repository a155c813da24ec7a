"""Recognise a data directory, giving text and words.ctm."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.steps.decode import decode


def add_arguments(parser: ArgumentParser) -> None:
    options.add_jobs(parser)
    options.add_device(parser)
    options.add_search(parser)
    parser.add_argument("--nbest", type=options.positive_int, default=1, help="also list this many hypotheses each")
    options.add_paths(parser, "model_dir", "data_dir", "out_dir")


def run(args: Namespace) -> None:
    decode(
        args.model_dir,
        args.data_dir,
        args.out_dir,
        options.launcher(args),
        args.nbest,
        args.device,
        args.lm,
        args.hotwords,
        args.set,
    )
