"""Commands that index an archive and search it. They run without PyTorch."""

import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Sequence
from pathlib import Path

from asrtk.bin import options
from asrtk.bin.command import Command
from asrtk.errors import UserError
from asrtk.files import read_text
from asrtk.inference.recogniser import Recogniser
from asrtk.keywords.ranking import MAX_HITS, MIN_SCORE
from asrtk.steps.indexing import update_index
from asrtk.steps.searching import FORMATS, search_index

_MAX_QUERY_FILE_BYTES = 1_000_000


class Index(Command):
    """Recognise recordings once, and keep what the model heard, for asrtk search.

    Run it again when there are more, or when one has changed. A person's transcript is searched in the model's place.
    """

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_tiers(parser)
        options.add_channel(parser)
        options.add_device(parser)
        options.add_paths(parser, "model_dir")
        parser.add_argument("paths", type=Path, nargs="+", metavar="PATH", help="a recording, or a folder of them")
        parser.add_argument("index", type=Path, metavar="INDEX", help="a folder, which is made if need be")

    def run(self, args: Namespace) -> None:
        recogniser = Recogniser.load(args.model_dir, args.device)
        failed = False
        for error in update_index(recogniser, args.paths, args.index, args.tier, args.channel):
            print(f"asrtk: {error}", file=sys.stderr)
            failed = True
        if failed:
            sys.exit(1)


class Search(Command):
    """Find a word or a phrase in an index. -kuna or '*kuna' ends a word, wasi- starts one, and -ka- lies anywhere.

    By default it prints a line for each hit, best first: query, recording, start, end, score, source and context.
    """

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--format", type=str.lower, choices=FORMATS, default="text", help="the last two make files")
        parser.add_argument("--out-dir", type=Path, metavar="DIR", help="write files here; - prints")
        options.add_files(parser, "--queries", "a query a line")
        parser.add_argument(
            "--min-score", type=_chance, default=MIN_SCORE, metavar="P", help=f"from 0 to 1; {MIN_SCORE} by default"
        )
        parser.add_argument(
            "--max-hits",
            type=options.positive_int,
            default=MAX_HITS,
            metavar="N",
            help=f"{MAX_HITS} a query by default",
        )
        options.add_paths(parser, "index")
        parser.add_argument("query", nargs="*", metavar="QUERY", help="put a phrase in quotes")

    def parse(self, parser: ArgumentParser, arguments: Sequence[str]) -> Namespace:
        """A suffix is written as an option would be, and a space before it makes argparse take it for a value."""
        is_suffix = [one.startswith("-") and one[1:2] not in ("", "-") and one != "-h" for one in arguments]
        return parser.parse_intermixed_args([" " * own + one for one, own in zip(arguments, is_suffix, strict=True)])

    def run(self, args: Namespace) -> None:
        listed = [line for path in args.queries for line in read_text(path, _MAX_QUERY_FILE_BYTES).split("\n")]
        queries = [query.strip() for query in [*args.query, *listed] if query.strip()]
        if not queries:
            raise UserError("There is nothing to search for.", "Give a query, or --queries FILE.")
        search_index(args.index, queries, args.format, args.out_dir, args.min_score, args.max_hits)


def _chance(text: str) -> float:
    if not 0 <= (value := float(text)) <= 1:
        raise ArgumentTypeError(f"expected a number from 0 to 1, not '{text}'")
    return value
