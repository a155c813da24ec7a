"""Download a tar archive or a Debian package and unpack it. A SOURCE that is a file on disk is only unpacked."""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.corpus.download import download, download_with_apt
from asrtk.corpus.unpack import require_contents, unpack


def add_arguments(parser: ArgumentParser) -> None:
    digests = parser.add_mutually_exclusive_group()
    digests.add_argument("--sha256", help="the expected digest of a download by address")
    digests.add_argument("--md5", help="the same, where the publisher gives only this")
    parser.add_argument(
        "--holds", nargs=2, metavar=("GLOB", "SHA256"), help="for an archive that may change: a digest of these files"
    )
    parser.add_argument(
        "source", metavar="SOURCE", help="an address, a file, or pool/.../NAME.deb for a Debian package"
    )
    options.add_paths(parser, "out_dir")


def run(args: Namespace) -> None:
    archive = args.out_dir.with_name(f"{args.out_dir.name}.download")
    digest = ("md5", args.md5) if args.md5 else ("sha256", args.sha256)
    if Path(args.source).is_file():
        archive = Path(args.source)
    elif not args.source.startswith("pool/"):
        download(args.source, archive, *digest)
    elif mirror := os.environ.get("ASRTK_DEBIAN_MIRROR"):
        download(mirror.rstrip("/") + "/" + args.source, archive, *digest)
    else:
        download_with_apt(Path(args.source).name.split("_")[0], archive)
    unpack(archive, args.out_dir)
    if args.holds:
        require_contents(args.out_dir, *args.holds)
