"""Print the spk2utt of a utt2spk file, in the order in which it names its speakers."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.errors import UserError
from asrtk.kaldi.tables import read_rows


def add_arguments(parser: ArgumentParser) -> None:
    options.add_input(parser, "utt2spk")


def run(args: Namespace) -> None:
    speakers: dict[str, list[str]] = {}
    for line, utterance, speaker in read_rows(args.utt2spk):
        if len(speaker.split()) != 1:
            raise UserError(f"{args.utt2spk}, line {line}: not an utterance and a speaker.", "Correct the line.")
        speakers.setdefault(speaker, []).append(utterance)
    for speaker, utterances in speakers.items():
        print(speaker, *utterances)
