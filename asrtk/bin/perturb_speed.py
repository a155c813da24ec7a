"""Copy a data directory at several speeds. No audio is written: wav.scp says how to make it."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.errors import UserError
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.edit import perturb_speed


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--speeds",
        type=lambda text: [options.speed_factor(word) for word in text.split()],
        default="0.9 1.0 1.1",
        help='default: "%(default)s"',
    )
    parser.add_argument("--always-include-prefix", choices=["true", "false"], default="false", help="at 1.0 too")
    options.add_paths(parser, "data_dir", "out_dir")


def run(args: Namespace) -> None:
    if args.out_dir.resolve() == args.data_dir.resolve():
        raise UserError(f"The copy would overwrite {args.data_dir}.", "Name another output directory.")
    perturb_speed(DataDir.load(args.data_dir), args.speeds, args.always_include_prefix == "true").write(args.out_dir)
