"""Count the errors of a hypothesis against a reference, and print the three lines of compute-wer.

Both are Kaldi text files, or ELAN, Praat or SRT files, or folders of those. Their segments need not match.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.kaldi.tables import read_table
from asrtk.steps.score import Scoring, report_files


def add_arguments(parser: ArgumentParser) -> None:
    options.add_scoring(parser)
    parser.add_argument("--utt2spk", type=Path, help="speakers for the report; by default the file beside REF")
    options.add_paths(parser, "ref", "hyp")
    parser.add_argument("out_dir", type=Path, nargs="?", metavar="OUT_DIR", help="where to write the details")


def scoring(args: Namespace) -> Scoring:
    return Scoring(args.metric, args.mode, args.as_written, args.text_conf, args.tier)


def run(args: Namespace) -> None:
    (scores,) = scoring(args).of(args.ref, [args.hyp])
    if args.out_dir:
        utt2spk = args.utt2spk or args.ref.parent / "utt2spk"
        report_files(scores, read_table(utt2spk) if args.utt2spk or utt2spk.is_file() else {}, args.out_dir)
    print(*scores.summary(), sep="\n")
