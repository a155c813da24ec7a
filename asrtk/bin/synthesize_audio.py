"""Have espeak-ng or another program speak a Kaldi text file, into a data directory of audio."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.steps.other_voice import synthesize_audio
from asrtk.tts.script import Texts


def add_arguments(parser: ArgumentParser) -> None:
    options.add_config(parser)
    options.add_seed(parser)
    options.add_unpaired_text(parser)
    parser.add_argument("--nj", type=options.positive_int, default=1, help="sentences spoken at a time")
    parser.add_argument("engine", metavar="ENGINE", help="espeak:LANGUAGE, or command for the config's program")
    options.add_paths(parser, "lang_dir", "transcripts", "data_dir")


def run(args: Namespace) -> None:
    texts = Texts(args.transcripts, options.unpaired_text(args), args.exclude)
    synthesize_audio(args.engine, args.lang_dir, texts, args.data_dir, args.conf, args.set, args.seed, args.nj)
