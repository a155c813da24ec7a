"""Commands on data directories and their tables, which the scripts with Kaldi's names call."""

import logging
import unicodedata
from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.bin.command import Command
from asrtk.errors import UserError
from asrtk.files import read_lines
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.edit import combine, evenly_spaced, perturb_speed, renamed, split_evenly, without_clashes
from asrtk.kaldi.fix import fix_data_dir
from asrtk.kaldi.tables import read_rows, read_table
from asrtk.kaldi.utterance_audio import utterance_seconds
from asrtk.seeds import derive_seed

_WAYS = {
    "--first": "the first COUNT",
    "--last": "the last COUNT",
    "--shortest": "the shortest COUNT",
    "--speakers": "whole speakers, until there are COUNT utterances",
    "--per-spk": "COUNT of each speaker",
}
_AFFIXES = ("--utt-prefix", "--utt-suffix", "--spk-prefix", "--spk-suffix")
log = logging.getLogger(__name__)


class ValidateDataDir(Command):
    """Check that the tables of a data directory agree, and that its audio files exist."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--no-text", action="store_true", help="transcripts are not required")
        parser.add_argument("--no-wav", action="store_true", help="do not look for the audio files")
        parser.add_argument("--no-feats", action="store_true", help="accepted as in Kaldi; features are never required")
        parser.add_argument("--no-spk-sort", "--non-print", action="store_true", help="likewise; neither is checked")
        options.add_paths(parser, "data_dir")

    def run(self, args: Namespace) -> None:
        data = DataDir.load(args.data_dir, need_text=not args.no_text)
        if not args.no_wav:
            data.refuse(data.audio_problems())
        print(f"{args.data_dir} is valid: {len(data.utterances)} utterances, {len(data.by_speaker())} speakers.")


class FixDataDir(Command):
    """Sort a data directory and drop what its tables disagree on. The old tables are kept in its .backup folder."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--utt-extra-files", default="", metavar='"A B"', help="further tables to filter")
        parser.add_argument("--spk-extra-files", default="", metavar='"A B"', help="the same, by speaker")
        options.add_paths(parser, "data_dir")

    def run(self, args: Namespace) -> None:
        fix_data_dir(args.data_dir, args.utt_extra_files.split(), args.spk_extra_files.split())


class SubsetDataDir(Command):
    """Copy a part of a data directory as clean, sorted tables: by default COUNT evenly spaced utterances, or all."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        way = parser.add_mutually_exclusive_group()
        for flag, summary in _WAYS.items():
            way.add_argument(flag, dest="way", action="store_const", const=flag, help=summary)
        way.add_argument("--utt-list", type=Path, metavar="FILE", help="the utterances that start its lines")
        way.add_argument("--spk-list", type=Path, metavar="FILE", help="the speakers that start its lines")
        way.add_argument("--count", dest="most", type=options.positive_int, help="at most this many, evenly spaced")
        options.add_paths(parser, "data_dir")
        parser.add_argument("count", type=options.positive_int, nargs="?", metavar="COUNT")
        options.add_paths(parser, "out_dir")

    def run(self, args: Namespace) -> None:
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


class CopyDataDir(Command):
    """Copy a data directory's tables, with other ids if wanted. Audio and archives stay where they are."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        for flag in _AFFIXES:
            parser.add_argument(flag, default="", metavar="TEXT")
        parser.add_argument("--validate-opts", help="accepted as in Kaldi; the tables are always checked")
        options.add_paths(parser, "data_dir", "out_dir")

    def run(self, args: Namespace) -> None:
        if args.out_dir.resolve() == args.data_dir.resolve():
            raise UserError(f"The copy would overwrite {args.data_dir}.", "Name another output directory.")
        if any(map(str.isspace, args.utt_prefix + args.utt_suffix + args.spk_prefix + args.spk_suffix)):
            raise UserError("An id cannot hold a space.", "Use _ or - in the prefix or suffix.")
        renamed(
            DataDir.load(args.data_dir),
            lambda key: args.utt_prefix + key + args.utt_suffix,
            lambda speaker: args.spk_prefix + speaker + args.spk_suffix,
        ).write(args.out_dir)


class CombineData(Command):
    """Join data directories into one."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--extra-files", default="", metavar='"A B"', help="further tables to join")
        parser.add_argument("--skip-fix", choices=["true", "false"], help="accepted as in Kaldi; nothing needs fixing")
        parser.add_argument(
            "--rename-clashes", action="store_true", help="add a suffix to an id that an earlier one has"
        )
        options.add_paths(parser, "out_dir")
        parser.add_argument("data_dirs", type=Path, nargs="+", metavar="DATA_DIR")

    def run(self, args: Namespace) -> None:
        if any(path.resolve() == args.out_dir.resolve() for path in args.data_dirs):
            raise UserError(f"{args.out_dir} is one of the directories to join.", "The first argument is the new one.")
        parts = [DataDir.load(path) for path in args.data_dirs]
        for part in parts:
            part.tables |= {
                name: read_table(part.path / name) for name in args.extra_files.split() if (part.path / name).is_file()
            }
        data = combine(without_clashes(parts) if args.rename_clashes else parts)
        if lacking := sorted({name for part in parts for name in part.tables} - data.tables.keys()):
            log.warning("Not all of the directories have %s, so %s does not.", " or ".join(lacking), args.out_dir)
        data.write(args.out_dir)


class SplitData(Command):
    """Split a data directory for parallel jobs, into DATA_DIR/splitN/1, 2, ..., keeping each speaker in one part."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--per-utt", action="store_true", help="part speakers too, into DATA_DIR/splitNutt")
        options.add_paths(parser, "data_dir")
        parser.add_argument("count", type=options.positive_int, metavar="N")

    def run(self, args: Namespace) -> None:
        folder = args.data_dir / f"split{args.count}{'utt' * args.per_utt}"
        for number, part in enumerate(split_evenly(DataDir.load(args.data_dir), args.count, args.per_utt), 1):
            part.write(folder / str(number))


class PerturbSpeed(Command):
    """Copy a data directory at several speeds. No audio is written: wav.scp says how to make it."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--speeds",
            type=lambda text: [options.speed_factor(word) for word in text.split()],
            default="0.9 1.0 1.1",
            help='default: "%(default)s"',
        )
        parser.add_argument("--always-include-prefix", choices=["true", "false"], default="false", help="at 1.0 too")
        options.add_paths(parser, "data_dir", "out_dir")

    def run(self, args: Namespace) -> None:
        if args.out_dir.resolve() == args.data_dir.resolve():
            raise UserError(f"The copy would overwrite {args.data_dir}.", "Name another output directory.")
        perturb_speed(DataDir.load(args.data_dir), args.speeds, args.always_include_prefix == "true").write(
            args.out_dir
        )


class FilterScp(Command):
    """Print the lines of a table whose id starts a line of ID_LIST."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--exclude", action="store_true", help="print the other lines")
        parser.add_argument(
            "-f", dest="field", type=options.positive_int, default=1, help="the field that holds the id"
        )
        options.add_paths(parser, "id_list")
        options.add_input(parser, "table")

    def run(self, args: Namespace) -> None:
        listed = {row.key for row in read_rows(args.id_list)}
        for number, line in read_lines(args.table):
            if 0 < len(fields := line.split(None, args.field)) < args.field:
                raise UserError(f"{args.table}, line {number}: there is no field {args.field}.", "Check -f.")
            if fields and (unicodedata.normalize("NFC", fields[args.field - 1]) in listed) != args.exclude:
                print(line)


class Utt2spkToSpk2utt(Command):
    """Print the spk2utt of a utt2spk file, in the order in which it names its speakers."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_input(parser, "utt2spk")

    def run(self, args: Namespace) -> None:
        speakers: dict[str, list[str]] = {}
        for line, utterance, speaker in read_rows(args.utt2spk):
            if len(speaker.split()) != 1:
                raise UserError(f"{args.utt2spk}, line {line}: not an utterance and a speaker.", "Correct the line.")
            speakers.setdefault(speaker, []).append(utterance)
        for speaker, utterances in speakers.items():
            print(speaker, *utterances)


class Spk2uttToUtt2spk(Command):
    """Print the utt2spk of a spk2utt file."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        options.add_input(parser, "spk2utt")

    def run(self, args: Namespace) -> None:
        for line, speaker, utterances in read_rows(args.spk2utt):
            if not utterances:
                raise UserError(f"{args.spk2utt}, line {line}: {speaker} has no utterances.", "Delete the line.")
            for utterance in utterances.split():
                print(utterance, speaker)
