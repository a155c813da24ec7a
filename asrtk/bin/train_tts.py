"""Train the duration TTS on speech and its forced alignment."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.config import BASE_CONFIG_DIR
from asrtk.steps.tts import train_tts


def add_arguments(parser: ArgumentParser) -> None:
    options.add_config(parser)
    options.add_text_config(parser)
    options.add_seed(parser)
    options.add_device(parser)
    options.add_paths(parser, "data_dir", "ali_dir", "exp_dir")


def run(args: Namespace) -> None:
    conf = args.conf or BASE_CONFIG_DIR / "tts.yaml"
    train_tts(args.data_dir, args.ali_dir, args.exp_dir, conf, args.set, args.text_conf, args.seed, args.device)
