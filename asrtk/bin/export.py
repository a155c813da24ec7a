"""Write a transducer or a streaming model as ONNX, with its feature settings and tokens."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.steps.export import export


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="such as chunk_ms=300")
    options.add_paths(parser, "model_dir", "out_dir")


def run(args: Namespace) -> None:
    export(args.model_dir, args.out_dir, args.set)
