"""Transcribe a data directory with a model, and write the confident utterances as a new one."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.steps.decode import decode
from asrtk.steps.pseudo_label import ConfidenceFilter, pseudo_label


def add_arguments(parser: ArgumentParser) -> None:
    options.add_jobs(parser)
    options.add_device(parser)
    options.add_search(parser)
    usual = ConfidenceFilter()
    parser.add_argument("--min-confidence", type=float, default=usual.min_confidence, help="for each letter, 0 to 1")
    parser.add_argument("--keep", type=float, default=usual.keep, help="the largest share to keep, the surest first")
    parser.add_argument("--dev", type=Path, metavar="DATA_DIR", help="drop what scores lower than nine tenths of this")
    parser.add_argument("--if-none", choices=["fail", "pass"], default="fail", help="if no utterance is kept")
    options.add_paths(parser, "model_dir", "data_dir", "out_dir")


def run(args: Namespace) -> None:
    def decode_into(data_dir: Path, directory: Path) -> None:
        search = args.device, args.lm, args.hotwords, [*args.set, "calibration=[]"]  # the limits are on raw confidences
        decode(args.model_dir, data_dir, directory, options.launcher(args), 1, *search)

    limits = ConfidenceFilter(args.min_confidence, args.keep, args.if_none == "pass")
    pseudo_label(args.data_dir, args.out_dir, limits, decode_into, args.dev)
