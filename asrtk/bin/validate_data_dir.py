"""Check that the tables of a data directory agree, and that its audio files exist."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.kaldi.datadir import DataDir


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--no-text", action="store_true", help="transcripts are not required")
    parser.add_argument("--no-wav", action="store_true", help="do not look for the audio files")
    parser.add_argument("--no-feats", action="store_true", help="accepted as in Kaldi; features are never required")
    parser.add_argument("--no-spk-sort", "--non-print", action="store_true", help="likewise; neither is checked")
    options.add_paths(parser, "data_dir")


def run(args: Namespace) -> None:
    data = DataDir.load(args.data_dir, need_text=not args.no_text)
    if not args.no_wav:
        data.refuse(data.audio_problems())
    print(f"{args.data_dir} is valid: {len(data.utterances)} utterances, {len(data.by_speaker())} speakers.")
