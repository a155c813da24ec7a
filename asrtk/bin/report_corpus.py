"""Write EXP_DIR/corpus_report.md: speech, characters, the expected training time, and doubtful transcripts."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.config import load_config
from asrtk.features.splice import SpliceConfig
from asrtk.runs.start import Start
from asrtk.steps.corpus_report import REPORT, Plan, report_corpus
from asrtk.training.config import TrainConfig

_PRINTED_LINES = 80


def add_arguments(parser: ArgumentParser) -> None:
    options.add_training(parser)
    parser.add_argument("--splice-conf", type=Path, metavar="YAML", help="as for dump")
    parser.add_argument("--untranscribed", type=Path, metavar="DATA_DIR", help="the speech that the rounds will label")
    parser.add_argument("--rounds", type=int, default=0, help="the most that will be run")
    parser.add_argument("--learn-dev", choices=["true", "false"], help="whether the last training learns from dev too")
    parser.add_argument("--tts", choices=["true", "false"], help="whether synthetic speech is mixed in")
    options.add_paths(parser, "lang_dir", "exp_dir")
    parser.add_argument("data_dirs", type=Path, nargs="+", metavar="DATA_DIR", help="the training set, then others")


def run(args: Namespace) -> None:
    config, splice = load_config(TrainConfig, args.conf, args.set), load_config(SpliceConfig, args.splice_conf)
    later = args.untranscribed, args.rounds, args.learn_dev == "true", args.tts == "true"
    plan = Plan(config, splice, Start(args.encoder, args.init), args.device, *later)
    lines = report_corpus(args.data_dirs, args.lang_dir, args.exp_dir, plan)
    print(*lines[:_PRINTED_LINES], "", f"The whole report is in {args.exp_dir / REPORT}.", sep="\n")
