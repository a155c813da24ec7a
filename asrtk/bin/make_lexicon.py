"""Write a lexicon of the words of some texts, with espeak-ng's phonemes."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asrtk.bin import options
from asrtk.errors import UserError
from asrtk.files import keep_old
from asrtk.kaldi.tables import read_rows
from asrtk.lm.corpus import read_sentences
from asrtk.text.espeak import pronounce
from asrtk.text.lexicon import write_lexicon
from asrtk.text.tokens import Tokenizer


def add_arguments(parser: ArgumentParser) -> None:
    options.add_transcripts(parser)
    options.add_files(parser, "--text", "plain text, an annotation file or a folder", "PATH")
    options.add_tiers(parser)
    parser.add_argument("language", metavar="LANGUAGE", help="one of espeak-ng's, such as ru")
    parser.add_argument("lang_dir", type=Path, metavar="LANG_DIR", help="data/lang, for its normaliser")
    options.add_paths(parser, "lexicon")


def run(args: Namespace) -> None:
    normalizer = Tokenizer.load(args.lang_dir).normalizer
    words = {word for path in args.transcripts for row in read_rows(path) for word in normalizer.words(row.value)}
    words |= {
        word
        for path in options.unpaired_text(args)
        for _, sentence in read_sentences(path, normalizer)
        for word in sentence
    }
    if not (lexicon := pronounce(sorted(words), args.language)):
        raise UserError("There are no words that espeak-ng can say.", "Pass --transcripts or --text.")
    keep_old(args.lexicon)  # it may have been corrected by hand
    write_lexicon(args.lexicon, lexicon)
