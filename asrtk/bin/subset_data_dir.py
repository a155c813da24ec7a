"""Copy a part of a data directory as clean, sorted tables: by default COUNT evenly spaced utterances, or all."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.errors import UserError
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.edit import evenly_spaced
from asrtk.kaldi.tables import read_rows
from asrtk.kaldi.utterance_audio import utterance_seconds
from asrtk.seeds import derive_seed

_WAYS = {
    "--first": "the first COUNT",
    "--last": "the last COUNT",
    "--shortest": "the shortest COUNT",
    "--speakers": "whole speakers, until there are COUNT utterances",
    "--per-spk": "COUNT of each speaker",
}


def add_arguments(parser: ArgumentParser) -> None:
    way = parser.add_mutually_exclusive_group()
    for flag, summary in _WAYS.items():
        way.add_argument(flag, dest="way", action="store_const", const=flag, help=summary)
    way.add_argument("--utt-list", type=Path, metavar="FILE", help="the utterances that start its lines")
    way.add_argument("--spk-list", type=Path, metavar="FILE", help="the speakers that start its lines")
    way.add_argument("--count", dest="most", type=options.positive_int, help="at most this many, evenly spaced")
    options.add_paths(parser, "data_dir")
    parser.add_argument("count", type=options.positive_int, nargs="?", metavar="COUNT")
    options.add_paths(parser, "out_dir")


def run(args: Namespace) -> None:
    data = DataDir.load(args.data_dir)
    keys = data.utterances
    if args.way and not args.count:
        raise UserError(f"{args.way} needs a count.", "Put it between the two directories.")
    if args.count and args.count > len(keys) and args.way != "--per-spk":
        raise UserError(f"{args.data_dir} has {len(keys)} utterances, not {args.count}.", "Ask for fewer.")
    if listing := args.utt_list or args.spk_list:
        listed = {row.key for row in read_rows(listing)}
        if not (keys := [key for key in keys if (key if args.utt_list else data.speaker(key)) in listed]):
            raise UserError(f"{listing} names nothing that is in {args.data_dir}.", "Check its ids.")
    subset = data.subset(_choose(data, keys, args.way, args.count or args.most or len(keys)))
    subset.refuse(subset.audio_problems())
    subset.write(args.out_dir)


def _choose(data: DataDir, keys: list[str], way: str | None, count: int) -> list[str]:
    if way in ("--first", "--last"):
        return keys[:count] if way == "--first" else keys[-count:]
    if way == "--shortest":
        lengths = data.numbers("utt2num_frames") if "utt2num_frames" in data.tables else utterance_seconds(data)
        return sorted(keys, key=lambda key: lengths.get(key) or float("inf"))[:count]
    if way == "--per-spk":
        return [key for group in data.by_speaker().values() for key in evenly_spaced(group, count)]
    if way == "--speakers":
        chosen: list[str] = []
        for _, group in sorted(data.by_speaker().items(), key=lambda item: derive_seed(item[0])):
            chosen += group if len(chosen) < count else []
        return chosen
    return evenly_spaced(keys, count)
