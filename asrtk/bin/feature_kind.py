"""Print what an encoder or a model reads: filterbanks, a frozen encoder's frames, or a trained encoder's own input."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import yaml

from asrtk.features.config import ENCODER_WEIGHTS


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("directory", metavar="DIR", help="from import-encoder, or a model's. '' means neither.")


def run(args: Namespace) -> None:
    print(_kind(Path(args.directory)) if args.directory else "filterbanks")


def _kind(directory: Path) -> str:
    if (directory / ENCODER_WEIGHTS).is_file():
        return "frozen"
    if not (settings := directory / "model.yaml").is_file():
        return "trained"
    # Read without the model's classes, since they load torch, and every run.sh asks this.
    encoder = yaml.safe_load(settings.read_bytes())["model"].get("encoder", {})
    return "trained" if encoder.get("type") == "pretrained" else "filterbanks"
