"""Download a tar archive or a Debian package and unpack it. A SOURCE that is a file on disk is only unpacked."""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.corpus.download import download, download_with_apt
from asrtk.corpus.unpack import unpack


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--sha256", help="the expected digest of a download by address")
    parser.add_argument(
        "source", metavar="SOURCE", help="an address, a file, or pool/.../NAME.deb for a Debian package"
    )
    options.add_paths(parser, "out_dir")


def run(args: Namespace) -> None:
    archive = args.out_dir.with_name(f"{args.out_dir.name}.download")
    if Path(args.source).is_file():
        archive = Path(args.source)
    elif not args.source.startswith("pool/"):
        download(args.source, archive, args.sha256)
    elif mirror := os.environ.get("ASRTK_DEBIAN_MIRROR"):
        download(mirror.rstrip("/") + "/" + args.source, archive, args.sha256)
    else:
        download_with_apt(Path(args.source).name.split("_")[0], archive)
    unpack(archive, args.out_dir)
