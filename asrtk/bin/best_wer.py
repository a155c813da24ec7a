"""Print the line with the lowest error rate, from the output of a command such as: grep WER exp/*/decode_dev/wer"""

import re
from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.errors import UserError
from asrtk.files import read_lines

_RATE = re.compile(r"%[WC]ER (\d+(?:\.\d+)?)")


def add_arguments(parser: ArgumentParser) -> None:
    options.add_input(parser, "lines")


def run(args: Namespace) -> None:
    if not (found := [match for _, line in read_lines(args.lines) if (match := _RATE.search(line))]):
        raise UserError("No line holds a %WER or %CER.", "Pipe in the output of: grep WER exp/*/decode_dev/wer")
    best = min(found, key=lambda match: float(match[1]))
    print(f"{best.string[best.start() :]} {best.string[: best.start()].strip().removesuffix(':')}".rstrip())
