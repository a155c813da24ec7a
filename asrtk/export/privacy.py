"""What an exported folder keeps of the training text and of this machine.

Single words stay, but nothing from which they could be chained into a sentence.
"""

from dataclasses import replace
from pathlib import PurePath
from typing import Literal

import numpy as np

from asrtk.features.frontend import FrontEnd
from asrtk.lm.models import LanguageModels, token_ids
from asrtk.lm.ngram import MARKERS, NgramLm
from asrtk.lm.pruning import ngram_tables, pruned
from asrtk.text.normalize import WORD_START
from asrtk.text.scripts import is_unspaced
from asrtk.text.tokens import Tokenizer
from asrtk.written.classifier import Classifier
from asrtk.written.model import WrittenModel

KeptText = Literal["sentences", "shared", "words"]  # all of it, what several sentences share, or single words alone
SEVERAL = 3  # sentences
LETTER_RUN = 4  # the longest run that stays with single words


def public_name(source: str, revision: str) -> str:
    """An encoder's name on the Hub, or only the last part of its folder's path."""
    return PurePath(source).name if revision.startswith("sha256:") else source


def exported_front_end(front_end: FrontEnd) -> FrontEnd:
    """Without the encoder's weights, which become a graph, and without the path that they came from."""
    features = front_end.features
    if encoder := features.encoder:
        features = replace(features, encoder=replace(encoder, source=public_name(encoder.source, encoder.revision)))
    return FrontEnd(replace(front_end.config, features=features), front_end.cmvn)


def exported_lms(lms: LanguageModels, tokenizer: Tokenizer, kept: KeptText) -> LanguageModels:
    return LanguageModels(
        lms.tokens and pruned(lms.tokens, _shared(lms.tokens, kept) | _inside_words(lms.tokens, tokenizer, kept)),
        lms.words and pruned(lms.words, _shared(lms.words, kept) | _single_words(lms.words)),
    )


def exported_written(written: WrittenModel, kept: KeptText) -> WrittenModel:
    """Cues that stood in one example alone get the same weights, which would pair each rare word with the next."""
    if kept == "sentences":
        return written

    def shared(classifier: Classifier) -> Classifier:
        return classifier.keeping(classifier.example_counts >= SEVERAL)

    punctuator, cutter, from_text = written.punctuator, written.cutter, written.from_text
    if punctuator:
        is_word = np.array([not _may_be_phrase(name.partition(" ")[2]) for name in punctuator.cases.names], dtype=bool)
        punctuator = replace(
            punctuator,
            breaks=shared(punctuator.breaks),
            marks=shared(punctuator.marks),
            cases=punctuator.cases.keeping(is_word),
            forms={word: form for word, form in punctuator.forms.items() if not _may_be_phrase(word)},
        )
    return WrittenModel(
        punctuator, cutter and replace(cutter, gaps=shared(cutter.gaps)), from_text and shared(from_text)
    )


def _shared(lm: NgramLm, kept: KeptText) -> np.ndarray:
    """(M,). An LM from an ARPA file or from version 0.2 has no counts, so nothing in it is known to be shared."""
    if kept == "shared" and lm.sentence_counts is not None:
        return lm.sentence_counts >= SEVERAL
    return np.full(len(lm.ngrams.log_probs), kept == "sentences")


def _single_words(lm: NgramLm) -> np.ndarray:
    """(M,)"""
    is_kept = np.zeros(len(lm.ngrams.log_probs), dtype=bool)
    is_kept[1 : len(lm.vocabulary) + 1] = [not _may_be_phrase(word) for word in lm.vocabulary]
    return is_kept


def _may_be_phrase(word: str) -> bool:
    """In a script without spaces, what stands between two spaces is often a whole sentence."""
    return sum(map(is_unspaced, word)) > 1


def _inside_words(lm: NgramLm, tokenizer: Tokenizer, kept: KeptText) -> np.ndarray:
    """(M,): the unigrams, and the runs of tokens that lie within one word and the spaces around it."""
    spellings = dict(zip(token_ids(lm, tokenizer).tolist(), tokenizer.tokens, strict=True))
    names = [spellings.get(number, "") if number >= len(MARKERS) else "" for number in range(len(lm.vocabulary))]
    may_start = np.array([bool(name) and not any(map(is_unspaced, name)) for name in names])
    may_go_on = may_start & np.array([not name.startswith(WORD_START) for name in names])
    may_end = may_go_on | np.array([name == WORD_START for name in names])
    longest = LETTER_RUN if kept == "words" else lm.order
    is_kept = np.zeros(len(lm.ngrams.log_probs), dtype=bool)
    for level, table in ngram_tables(lm):
        is_inside = may_start[table[:, 0]] & may_go_on[table[:, 1:-1]].all(axis=1) & may_end[table[:, -1]]
        is_kept[level] = True if table.shape[1] == 1 else is_inside & (table.shape[1] <= longest)
    return is_kept
