"""Print the directory in which a recipe keeps a pretrained encoder. Two encoders of one base name get one each."""

import os
import re
import zlib
from argparse import ArgumentParser, Namespace
from pathlib import Path

import yaml

from asrtk.bin import options


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("source", metavar="NAME", help="as for import-encoder")
    options.add_paths(parser, "parent_dir")


def run(args: Namespace) -> None:
    name = re.sub(rb"[^A-Za-z0-9_-]", b"_", os.fsencode(os.path.basename(args.source.rstrip("/")))).decode()
    wanted = _identity(args.source)
    own = args.parent_dir / f"{name}-{zlib.crc32(os.fsencode(wanted)):08x}"
    held = _stored_source(args.parent_dir / name)
    is_taken = held is not None and _identity(held) != wanted
    print(own if is_taken or own.is_dir() else args.parent_dir / name)


def _identity(source: str) -> str:
    """A revision on the Hub is part of the base name already."""
    return os.path.realpath(source) if os.path.isdir(source) else source.partition("@")[0]


def _stored_source(directory: Path) -> str | None:
    """Read without the encoder's classes, since they load torch, and every run.sh asks this."""
    if (trainable := directory / "encoder.yaml").is_file():
        return str(yaml.safe_load(trainable.read_bytes())["source"])
    if (frozen := directory / "frontend.yaml").is_file():
        return str(yaml.safe_load(frozen.read_bytes())["features"]["encoder"]["source"])
    return None
