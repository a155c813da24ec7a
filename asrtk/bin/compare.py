"""Test whether two systems differ on one reference, by a paired bootstrap over utterances."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.bin.score import scoring
from asrtk.scoring.bootstrap import error_rate, paired_difference


def add_arguments(parser: ArgumentParser) -> None:
    options.add_scoring(parser)
    options.add_paths(parser, "ref", "hyp_a", "hyp_b")


def run(args: Namespace) -> None:
    a, b = (scores.counts for scores in scoring(args).of(args.ref, [args.hyp_a, args.hyp_b]))
    change, p_value = paired_difference(a, b)
    for name, rate in (("A", error_rate(a)), ("B", error_rate(b))):
        print(f"{name}: %{args.metric.upper()} {rate.value:.2f}, 95% interval {rate.low:.2f} to {rate.high:.2f}")
    print(f"B - A: {change.value:+.2f}, 95% interval {change.low:+.2f} to {change.high:+.2f}, p = {p_value:.2g}")
