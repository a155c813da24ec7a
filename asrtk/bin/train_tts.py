"""Train a TTS on speech and its forced alignment."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.config import BASE_CONFIG_DIR
from asrtk.steps.tts import Aligned, train_tts


def add_arguments(parser: ArgumentParser) -> None:
    options.add_config(parser)
    options.add_text_config(parser)
    options.add_seed(parser)
    options.add_device(parser)
    parser.add_argument("--init", type=Path, metavar="TTS_DIR", help="a TTS to fine-tune, of any language")
    parser.add_argument("--encoder", type=Path, metavar="DIR", help="speak in this encoder's or model's features")
    parser.add_argument(
        "--mix",
        type=Path,
        nargs=2,
        action="append",
        default=[],
        metavar=("DATA_DIR", "ALI_DIR"),
        help="more speech, at data.synthetic_ratio; repeatable",
    )
    options.add_paths(parser, "data_dir", "ali_dir", "exp_dir")


def run(args: Namespace) -> None:
    conf = args.conf or BASE_CONFIG_DIR / "tts.yaml"
    sets = [Aligned(*pair) for pair in [(args.data_dir, args.ali_dir), *args.mix]]
    train_tts(sets, args.exp_dir, conf, args.set, args.text_conf, args.seed, args.device, args.init, args.encoder)
