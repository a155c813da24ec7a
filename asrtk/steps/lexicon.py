"""A lexicon of the words of some texts, with espeak-ng's phonemes."""

from collections.abc import Sequence
from pathlib import Path

from asrtk.errors import UserError
from asrtk.files import keep_old
from asrtk.kaldi.tables import read_rows
from asrtk.lm.corpus import read_sentences
from asrtk.text.espeak import pronounce
from asrtk.text.lexicon import write_lexicon
from asrtk.text.tokens import Tokenizer


def make_lexicon(language: str, lang_dir: Path, transcripts: Path, texts: Sequence[Path], out: Path) -> None:
    normalizer = Tokenizer.load(lang_dir).normalizer
    words = {word for row in read_rows(transcripts) for word in normalizer.words(row.value)}
    for path in texts:
        words.update(word for _, sentence in read_sentences(path, normalizer) for word in sentence)
    lexicon = pronounce(sorted(words), language)
    if not lexicon:
        raise UserError(f"{transcripts} has no words that espeak-ng can say.", "Check the language.")
    keep_old(out)  # it may have been corrected by hand
    write_lexicon(out, lexicon)
