"""Print the lines of a table whose id starts a line of ID_LIST."""

import unicodedata
from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.errors import UserError
from asrtk.files import read_lines
from asrtk.kaldi.tables import read_rows


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--exclude", action="store_true", help="print the other lines")
    parser.add_argument("-f", dest="field", type=options.positive_int, default=1, help="the field that holds the id")
    options.add_paths(parser, "id_list")
    options.add_input(parser, "table")


def run(args: Namespace) -> None:
    listed = {row.key for row in read_rows(args.id_list)}
    for number, line in read_lines(args.table):
        if 0 < len(fields := line.split(None, args.field)) < args.field:
            raise UserError(f"{args.table}, line {number}: there is no field {args.field}.", "Check -f.")
        if fields and (unicodedata.normalize("NFC", fields[args.field - 1]) in listed) != args.exclude:
            print(line)
