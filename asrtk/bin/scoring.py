"""Commands that count errors, and compare systems."""

import re
from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.bin.command import Command, RecipeStep
from asrtk.errors import UserError
from asrtk.files import read_lines
from asrtk.kaldi.tables import read_table
from asrtk.scoring.bootstrap import error_rate, paired_difference
from asrtk.scoring.error_page import PAGE
from asrtk.scoring.errors import METRICS, Metric
from asrtk.steps.results import write_results
from asrtk.steps.score import Scoring, report_files, score_decode

_RATE = re.compile(r"%[WC]ER (\d+(?:\.\d+)?)")


class Score(Command):
    """Count the errors of a hypothesis against a reference, and print the three lines of compute-wer.

    Both are Kaldi text files, or ELAN, Praat or SRT files, or folders of those. Their segments need not match.
    For those it adds the WER as written, the F1 of the breaks between segments, and the diarisation error rate.
    """

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_scoring(parser)
        parser.add_argument("--utt2spk", type=Path, help="speakers for the report; by default the file beside REF")
        options.add_paths(parser, "ref", "hyp")
        parser.add_argument("out_dir", type=Path, nargs="?", metavar="OUT_DIR", help="where to write the details")

    def run(self, args: Namespace) -> None:
        (scores,) = scoring(args).of(args.ref, [args.hyp])
        if args.out_dir:
            utt2spk = args.utt2spk or args.ref.parent / "utt2spk"
            report_files(scores, read_table(utt2spk) if args.utt2spk or utt2spk.is_file() else {}, args.out_dir)
        print(*scores.summary(), *scoring(args).left_to_correct(args.ref, args.hyp), sep="\n")


def scoring(args: Namespace) -> Scoring:
    return Scoring(args.metric, args.mode, args.as_written, args.text_conf, args.tier, args.without_tone)


class Compare(Command):
    """Test whether two systems differ on one reference, by a paired bootstrap over utterances."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_scoring(parser)
        options.add_paths(parser, "ref", "hyp_a", "hyp_b")

    def run(self, args: Namespace) -> None:
        a, b = (scores.counts for scores in scoring(args).of(args.ref, [args.hyp_a, args.hyp_b]))
        change, p_value = paired_difference(a, b)
        for name, rate in (("A", error_rate(a)), ("B", error_rate(b))):
            print(f"{name}: %{args.metric.upper()} {rate.value:.2f}, 95% interval {rate.low:.2f} to {rate.high:.2f}")
        print(f"B - A: {change.value:+.2f}, 95% interval {change.low:+.2f} to {change.high:+.2f}, p = {p_value:.2g}")


class ScoreDecode(Command):
    """Write the WER and CER of a decoding directory, with their details and an HTML report."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--metric", choices=METRICS, default="wer", help="the one that the HTML report shows")
        options.add_paths(parser, "model_dir", "data_dir", "decode_dir")

    def run(self, args: Namespace) -> None:
        _score_decode(args.model_dir, args.data_dir, args.decode_dir, args.metric)


class ScoreStep(RecipeStep):
    """Write the error rates and reports of what decode.sh decoded."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--metric", choices=METRICS, default="wer", help="the one that the HTML report shows")
        options.add_sets(parser)
        options.add_paths(parser, "exp_dir")

    def run(self, args: Namespace) -> None:
        for name in args.sets:
            for suffix in ("", "_no_lm") if args.without_lm else ("",):
                decode_dir = args.exp_dir / f"decode_{name}{suffix}"
                _score_decode(args.exp_dir / "model", Path("data", name), decode_dir, args.metric)


def _score_decode(model_dir: Path, data_dir: Path, decode_dir: Path, shown: Metric) -> None:
    score_decode(model_dir, data_dir, decode_dir, shown)
    for metric in METRICS:
        print(next(read_lines(decode_dir / metric))[1], decode_dir / metric)
    print(f"To see and hear the errors, open {decode_dir / PAGE}")


class BestWer(Command):
    """Print the line with the lowest error rate, from the output of a command such as: grep WER exp/*/decode_dev/wer"""

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_input(parser, "lines")

    def run(self, args: Namespace) -> None:
        if not (found := [match for _, line in read_lines(args.lines) if (match := _RATE.search(line))]):
            raise UserError("No line holds a %WER or %CER.", "Pipe in the output of: grep WER exp/*/decode_dev/wer")
        best = min(found, key=lambda match: float(match[1]))
        print(f"{best.string[best.start() :]} {best.string[: best.start()].strip().removesuffix(':')}".rstrip())


class Results(Command):
    """Write and print EXP_DIR/RESULTS.md: every scored experiment, each compared with a baseline."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--metric", choices=METRICS, default="wer", help="the rate to compare")
        parser.add_argument("--baseline", default="rnnt", metavar="TAGS", help="one, or several with spaces between")
        options.add_paths(parser, "exp_dir")

    def run(self, args: Namespace) -> None:
        print(*write_results(args.exp_dir, args.metric, args.baseline.split()), sep="\n")
