"""Print the utt2spk of a spk2utt file."""

from argparse import ArgumentParser, Namespace

from asrtk.bin import options
from asrtk.errors import UserError
from asrtk.kaldi.tables import read_rows


def add_arguments(parser: ArgumentParser) -> None:
    options.add_input(parser, "spk2utt")


def run(args: Namespace) -> None:
    for line, speaker, utterances in read_rows(args.spk2utt):
        if not utterances:
            raise UserError(f"{args.spk2utt}, line {line}: {speaker} has no utterances.", "Delete the line.")
        for utterance in utterances.split():
            print(utterance, speaker)
