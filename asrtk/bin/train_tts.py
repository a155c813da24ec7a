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
    options.add_paths(parser, "train_data", "train_ali", "dev_data", "dev_ali", "exp_dir")


def run(args: Namespace) -> None:
    train, dev = (args.train_data, args.train_ali), (args.dev_data, args.dev_ali)
    conf = args.conf or BASE_CONFIG_DIR / "tts.yaml"
    train_tts(train, dev, args.exp_dir, conf, args.set, args.text_conf, args.seed, args.device)
