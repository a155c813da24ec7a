"""A recogniser's pair of LMs, over its tokens and over words, and their files."""

import logging
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from asrtk.errors import UserError
from asrtk.lm.arpa import read_arpa
from asrtk.lm.ngram import MARKERS, UNK, NgramLm
from asrtk.text.normalize import WORD_START
from asrtk.text.tokens import UNKNOWN, Tokenizer

log = logging.getLogger(__name__)

_SPACE_NAMES = (WORD_START, "<space>", "|", "_")  # as other toolkits write the token between words
_TOKEN_SHARE = 0.75


@dataclass(frozen=True)
class LanguageModels:
    tokens: NgramLm | None = None
    words: NgramLm | None = None

    def __bool__(self) -> bool:
        return self.tokens is not None or self.words is not None

    @staticmethod
    def files(directory: Path) -> list[Path]:
        return [directory / "lm_tokens.npz", directory / "lm_words.npz"]

    def save(self, directory: Path) -> None:
        for lm, path in zip((self.tokens, self.words), self.files(directory), strict=True):
            if lm is not None:
                lm.save(path)

    @classmethod
    def load(cls, directory: Path) -> "LanguageModels":
        return cls().completed_from(directory)

    @classmethod
    def files_named(cls, path: Path) -> list[Path]:
        return cls.files(path) if path.is_dir() else [path]

    def completed_from(self, directory: Path) -> "LanguageModels":
        """With the directory's LM of whichever kind this lacks."""
        pairs = zip((self.tokens, self.words), self.files(directory), strict=True)
        return LanguageModels(*(lm or (NgramLm.load(path) if path.exists() else None) for lm, path in pairs))

    @classmethod
    def named(cls, path: Path, tokenizer: Tokenizer) -> "LanguageModels":
        """Those of a directory from train-lm, or the one in a file."""
        if path.is_dir():
            if not (found := cls.load(path)):
                raise UserError(f"There is no language model in {path}.", "Run stage 1, or asrtk train-lm.")
        else:
            lm = NgramLm.load(path) if zipfile.is_zipfile(path) else read_arpa(path)
            found = cls(tokens=lm) if _is_of_tokens(lm, tokenizer) else cls(words=lm)
        if found.tokens is not None:
            lacking = np.flatnonzero(token_ids(found.tokens, tokenizer) == UNK)[UNKNOWN + 1 :]
            if len(lacking):
                names = " ".join(tokenizer.tokens[token] for token in lacking[:20])
                log.warning(
                    "%s lacks %d of the model's tokens, and scores them as <unk>: %s", path, len(lacking), names
                )
        return found


def token_ids(lm: NgramLm, tokenizer: Tokenizer) -> np.ndarray:
    """The LM's id (V,) of each of the model's tokens."""
    space = next((name for name in _SPACE_NAMES if name in lm.ids), WORD_START)
    return np.array([lm.ids.get(space if token == WORD_START else token, UNK) for token in tokenizer.tokens])


def _is_of_tokens(lm: NgramLm, tokenizer: Tokenizer) -> bool:
    """Whether most of its probability goes to the model's tokens. Short words may look like tokens too."""
    probs = np.exp(lm.ngrams.log_probs[1 : len(lm.vocabulary) + 1])
    ids = np.unique(token_ids(lm, tokenizer))
    return bool(probs[ids[ids >= len(MARKERS)]].sum() > _TOKEN_SHARE * probs[len(MARKERS) :].sum())
