"""Stream a data directory on one thread, and print the error rates, speed and word delay at each chunk size."""

from argparse import ArgumentParser, Namespace

import torch

from asrtk.bin import options
from asrtk.inference.recogniser import Recogniser
from asrtk.kaldi.datadir import DataDir
from asrtk.models.directory import find_model_dir
from asrtk.runs.heard import require_fair_test, trained_on
from asrtk.steps.stream_report import report_stream


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--chunk-ms", type=options.positive_int, action="append", help="repeatable; 150 to 1200 if none"
    )
    parser.add_argument("--no-lm", action="store_true", help="leave out the model's own LM")
    options.add_paths(parser, "model_dir", "data_dir", "ali_dir")


def run(args: Namespace) -> None:
    torch.set_num_threads(1)
    recogniser = Recogniser.load(args.model_dir, lm=not args.no_lm)
    data = DataDir.load(args.data_dir, need_text=True)
    require_fair_test(args.data_dir / "text", data.utterances, trained_on(find_model_dir(args.model_dir), data))
    print("\n".join(report_stream(recogniser, args.data_dir, args.ali_dir, args.chunk_ms or [150, 300, 600, 1200])))
