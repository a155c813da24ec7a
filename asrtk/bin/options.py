"""Options that several commands share."""

import math
import os
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import AbstractContextManager
from pathlib import Path

from asrtk.errors import UserError
from asrtk.files import ENCODING_VARIABLE, other_encoding
from asrtk.jobs.launch import Launcher
from asrtk.recipe.experiment import Experiment, if_made
from asrtk.steps.texts import plain_texts


def positive_int(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError(f"expected a whole number above zero, not '{text}'")
    return int(text)


def count_or_auto(text: str) -> str:
    if text != "auto" and not text.isdecimal():
        raise ArgumentTypeError(f"expected a whole number, or auto, not '{text}'")
    return text


def optional_path(text: str) -> Path | None:
    return Path(text) if text else None


def speed_factor(text: str) -> float:
    if math.isnan(speed := float(text)) or not 0.5 <= speed <= 2:
        raise ArgumentTypeError(f"expected a speed from 0.5 to 2, not '{text}'")
    return speed


def add_config(parser: ArgumentParser) -> None:
    parser.add_argument("--conf", type=Path, metavar="YAML", help="settings")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="override one setting")


def add_text_config(parser: ArgumentParser) -> None:
    parser.add_argument("--text-conf", type=Path, metavar="YAML", help="text settings, for the normaliser")


def add_jobs(parser: ArgumentParser) -> None:
    parser.add_argument("--nj", type=positive_int, default=1, help="parallel jobs")
    parser.add_argument("--cmd", default="", help="job launcher, as in cmd.sh")


def launcher(args: Namespace) -> Launcher:
    return Launcher(args.nj, args.cmd)


def add_device(parser: ArgumentParser) -> None:
    parser.add_argument("--device", default="cpu", help="a torch device, such as cpu or cuda")


def add_search(parser: ArgumentParser) -> None:
    lm = parser.add_mutually_exclusive_group()
    lm.add_argument("--lm", default=True, metavar="PATH", help="an ARPA file, or a directory from train-lm")
    lm.add_argument("--no-lm", dest="lm", action="store_false", help="leave out the model's own LM")
    parser.add_argument("--hotwords", metavar="FILE", help="words or phrases to favour, one a line")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="override a search setting")


def add_channel(parser: ArgumentParser) -> None:
    parser.add_argument("--channel", type=positive_int, metavar="N", help="take this one, from 1, instead of their mix")


def add_tiers(parser: ArgumentParser) -> None:
    parser.add_argument("--tier", action="append", default=[], help="an ELAN or Praat tier: a name, glob or type")


def add_pronunciations(parser: ArgumentParser) -> None:
    parser.add_argument("--lexicon", type=optional_path, metavar="FILE", help="words and their phones")
    parser.add_argument(
        "--orthography", type=optional_path, metavar="FILE", help="spellings and their sounds, for the other words"
    )


def pronunciations(args: Namespace) -> tuple[Path | None, Path | None]:
    """Return the lexicon, and the table of spellings."""
    lexicon, table = (path if path and if_made([path]) else None for path in (args.lexicon, args.orthography))
    return lexicon, table


def add_allow_commands(parser: ArgumentParser) -> None:
    parser.add_argument("--allow-commands", action="store_true", help="run the commands of an imported wav.scp")


def truth(text: str) -> bool:
    if text.lower() not in ("true", "false"):
        raise ArgumentTypeError(f"expected true or false, not '{text}'")
    return text.lower() == "true"


def add_speaker(parser: ArgumentParser) -> None:
    parser.add_argument("--speaker", help="one of the TTS's training speakers; the first by default")


def add_seed(parser: ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0)


def add_training(parser: ArgumentParser) -> None:
    add_config(parser)
    add_device(parser)
    start = parser.add_mutually_exclusive_group()
    start.add_argument("--encoder", type=Path, metavar="DIR", help="a pretrained encoder, from import-encoder")
    start.add_argument("--init", type=Path, metavar="MODEL_DIR", help="a model to fine-tune")


def add_files(parser: ArgumentParser, flag: str, summary: str, metavar: str = "FILE") -> None:
    parser.add_argument(flag, type=Path, action="append", default=[], metavar=metavar, help=f"{summary}; repeatable")


def add_transcripts(parser: ArgumentParser) -> None:
    add_files(parser, "--transcripts", "Kaldi text")


def add_unpaired_text(parser: ArgumentParser) -> None:
    add_files(parser, "--text", "plain text with a sentence a line, a transcript, a dictionary, or a folder", "PATH")
    add_files(parser, "--exclude", "a Kaldi text file whose sentences are left out of --text")
    add_tiers(parser)


def unpaired_text(args: Namespace) -> AbstractContextManager[list[Path]]:
    return plain_texts(text_sources(args), tiers(args))


def text_sources(args: Namespace) -> list[Path]:
    return if_made([path for path in args.text if path != Path("")])  # a recipe without any passes ""


def tiers(args: Namespace) -> list[str]:
    """Under run.sh, the recipe's own are the default."""
    experiment = Experiment.running()
    return args.tier or (experiment.import_config().tiers if experiment else [])


def use_encoding(name: str | None) -> None:
    if name:
        os.environ[ENCODING_VARIABLE] = name
    try:
        "".encode(other_encoding() or "utf-8")
    except (LookupError, UnicodeError):
        raise UserError(f"There is no encoding '{other_encoding()}'.", "Give a name such as cp1251 or gbk.") from None


def add_scoring(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--cer", dest="metric", action="store_const", const="cer", default="wer", help="count characters"
    )
    parser.add_argument(
        "--mode",
        choices=["strict", "present", "all"],
        default="all",
        help="a missing hypothesis is an error, is left out, or counts as deleted (the default)",
    )
    add_tiers(parser)
    parser.add_argument("--without-tone", action="store_true", help="leave tone marks out of both sides")
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--as-written", action="store_true", help="normalise nothing, even for asrtk's own hypotheses")
    form.add_argument("--text-conf", type=Path, metavar="YAML", help="normalise both sides with these text settings")


def add_input(parser: ArgumentParser, name: str) -> None:
    """A file, or standard input if it is left out or is `-`."""
    parser.add_argument(
        name,
        type=lambda text: Path("/dev/stdin" if text == "-" else text),
        nargs="?",
        default="-",
        metavar=name.upper(),
    )


def add_paths(parser: ArgumentParser, *names: str) -> None:
    for name in names:
        parser.add_argument(name, type=Path, metavar=name.upper())


def add_sets(parser: ArgumentParser) -> None:
    parser.add_argument("--sets", type=str.split, default="dev test", metavar='"A B"', help="directories under data/")
    parser.add_argument("--without-lm", type=truth, default=False, metavar="true|false", help="also with no LM")
