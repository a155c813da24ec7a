"""Join data directories into one."""

import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.errors import UserError
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.edit import combine, without_clashes
from asrtk.kaldi.tables import read_table

log = logging.getLogger(__name__)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--extra-files", default="", metavar='"A B"', help="further tables to join")
    parser.add_argument("--skip-fix", choices=["true", "false"], help="accepted as in Kaldi; nothing needs fixing")
    parser.add_argument("--rename-clashes", action="store_true", help="add a suffix to an id that an earlier one has")
    options.add_paths(parser, "out_dir")
    parser.add_argument("data_dirs", type=Path, nargs="+", metavar="DATA_DIR")


def run(args: Namespace) -> None:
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
