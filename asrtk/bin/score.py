"""Count the errors of a Kaldi text file against a reference, and print the three lines of compute-wer."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.kaldi.tables import read_table
from asrtk.steps.score import normalizer_for, report_files, score_files


def add_arguments(parser: ArgumentParser) -> None:
    options.add_scoring(parser)
    parser.add_argument("--utt2spk", type=Path, help="speakers for the report; by default the file beside REF")
    options.add_paths(parser, "ref", "hyp")
    parser.add_argument("out_dir", type=Path, nargs="?", metavar="OUT_DIR", help="where to write the details")


def run(args: Namespace) -> None:
    normalizer = None if args.as_written else normalizer_for(args.ref, [args.hyp], args.text_conf)
    scores = score_files(args.ref, args.hyp, args.metric, args.mode, normalizer)
    if args.out_dir:
        utt2spk = args.utt2spk or args.ref.with_name("utt2spk")
        report_files(scores, read_table(utt2spk) if args.utt2spk or utt2spk.is_file() else {}, args.out_dir)
    print(*scores.summary(), sep="\n")
