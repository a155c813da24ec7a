"""Store search settings and an LM in a model directory, for decode and transcribe to use."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.scoring.errors import METRICS
from asrtk.steps.decoding_settings import set_decoding


def add_arguments(parser: ArgumentParser) -> None:
    options.add_config(parser)
    options.add_device(parser)
    parser.add_argument("--lm", type=Path, metavar="PATH", help="a directory from train-lm, or an ARPA file")
    parser.add_argument("--dev", type=Path, metavar="DATA_DIR", help="choose the LM's weights on this data")
    parser.add_argument("--metric", choices=METRICS, default="wer", help="the rate by which to choose")
    options.add_paths(parser, "model_dir")


def run(args: Namespace) -> None:
    set_decoding(args.model_dir, args.conf, args.set, args.lm, args.dev, args.metric, args.device)
