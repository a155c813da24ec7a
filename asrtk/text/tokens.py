"""The recogniser's output units: characters, words or sentencepiece pieces."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple

import sentencepiece

from asrtk.config import load_stored, save_config
from asrtk.errors import UserError, require
from asrtk.files import read_lines, write_lines
from asrtk.text.normalize import TAG, WORD_START, Normalizer, NormalizerConfig, symbols

FORMAT_VERSION = 2
BLANK, UNKNOWN = 0, 1
_RESERVED = ["<blk>", "<unk>"]


@dataclass(frozen=True)
class TextConfig:
    units: Literal["char", "word", "bpe", "unigram"] = "char"
    vocab_size: int = 200  # for bpe and unigram
    normalize: NormalizerConfig = field(default_factory=NormalizerConfig)

    def __post_init__(self) -> None:
        require(self.vocab_size > len(_RESERVED), f"vocab_size must be above {len(_RESERVED)}.")

    @property
    def uses_pieces(self) -> bool:
        return self.units in ("bpe", "unigram")


class Piece(NamedTuple):
    """A token, and the symbols [start, end) of the word that it spells. A space spells none of the next word."""

    token: int
    word: int
    start: int
    end: int


class Tokenizer:
    def __init__(self, config: TextConfig, tokens: list[str], piece_model: bytes = b"") -> None:
        self.config = config
        self.tokens = tokens
        self.normalizer = Normalizer(config.normalize)
        self._ids = {token: index for index, token in enumerate(tokens) if index != BLANK}
        self._piece_model = piece_model
        self._pieces = sentencepiece.SentencePieceProcessor(model_proto=piece_model) if piece_model else None

    def __len__(self) -> int:
        return len(self.tokens)

    @cached_property
    def alphabet(self) -> set[str]:
        """The symbols that its tokens spell."""
        return {symbol for token in self.tokens[UNKNOWN + 1 :] for symbol in symbols(token.removeprefix(WORD_START))}

    @classmethod
    def train(cls, config: TextConfig, sentences: Sequence[list[str]]) -> "Tokenizer":
        """Choose tokens for normalised sentences."""
        words = {word for sentence in sentences for word in sentence}
        if not words:
            raise UserError("The training transcripts hold no words.", "Check the text file and conf/text.yaml.")
        if config.uses_pieces:
            model = _train_pieces(config, sentences, sorted(filter(TAG.fullmatch, words - set(_RESERVED))))
            pieces = sentencepiece.SentencePieceProcessor(model_proto=model)
            return cls(config, [pieces.id_to_piece(index) for index in range(len(pieces))], model)
        if config.units == "word":
            return cls(config, _RESERVED + sorted(WORD_START + word for word in words - set(_RESERVED)))
        characters = {symbol for word in words for symbol in symbols(word)}
        return cls(config, [*_RESERVED, WORD_START, *sorted(characters - set(_RESERVED))])

    def split(self, words: Sequence[str]) -> list[Piece]:
        """The tokens of normalised words, each with its place."""
        pieces = []
        for index, word in enumerate(words):
            start = 0
            for spelling in self._spell(word, is_first=index == 0):
                end = start + len(symbols(spelling.removeprefix(WORD_START)))
                pieces.append(Piece(self._ids.get(spelling, UNKNOWN), index, start, end))
                start = end
        return pieces

    def encode(self, words: Sequence[str]) -> list[int]:
        return [piece.token for piece in self.split(words)]

    def encode_word(self, word: str, is_first: bool = False) -> list[int]:
        """The tokens of a word, with the space before it."""
        return [self._ids.get(spelling, UNKNOWN) for spelling in self._spell(word, is_first)]

    def group_words(self, tokens: Sequence[int]) -> list[tuple[str, list[int]]]:
        """Each word that `tokens` spell, with the positions of its tokens. A bare space belongs to no word."""
        words: list[tuple[str, list[int]]] = []
        starts_word = True
        for position, token in enumerate(tokens):
            spelling = self.tokens[token]
            letters = spelling.removeprefix(WORD_START)
            is_tag = TAG.fullmatch(letters) is not None
            if letters and (starts_word or is_tag or letters != spelling):
                words.append((letters, [position]))
            elif letters:
                words[-1] = (words[-1][0] + letters, [*words[-1][1], position])
            starts_word = is_tag or not letters
        return words

    def decode(self, tokens: Sequence[int]) -> str:
        return " ".join(word for word, _ in self.group_words(tokens))

    def _spell(self, word: str, is_first: bool) -> list[str]:
        if self.config.units == "word":
            return [WORD_START + word]
        if self._pieces is None:
            return symbols(word) if is_first else [WORD_START, *symbols(word)]
        if TAG.fullmatch(word):
            return [WORD_START, word]
        return list(self._pieces.encode(word, out_type=str))

    @staticmethod
    def files(directory: Path) -> list[Path]:
        return [directory / name for name in ("tokens.txt", "tokens.yaml", "tokens.model")]

    def save(self, directory: Path) -> None:
        table, settings, model = self.files(directory)
        write_lines(table, (f"{token} {index}" for index, token in enumerate(self.tokens)))
        save_config(self.config, settings, FORMAT_VERSION)
        if self._piece_model:
            model.write_bytes(self._piece_model)

    @classmethod
    def load(cls, directory: Path) -> "Tokenizer":
        table, settings, model = cls.files(directory)
        config = load_stored(TextConfig, settings, FORMAT_VERSION)
        tokens = [line.split()[0] for _, line in read_lines(table) if line.strip()]
        return cls(config, tokens, model.read_bytes() if config.uses_pieces else b"")


def _train_pieces(config: TextConfig, sentences: Sequence[list[str]], tags: list[str]) -> bytes:
    model = io.BytesIO()
    try:
        sentencepiece.SentencePieceTrainer.train(
            sentence_iterator=(" ".join(w for w in sentence if not TAG.fullmatch(w)) for sentence in sentences),
            model_writer=model,
            model_type=config.units,
            vocab_size=config.vocab_size,
            normalization_rule_name="identity",  # the default, NFKC, changes some scripts
            character_coverage=1.0,
            user_defined_symbols=tags,
            max_sentence_length=1 << 20,
            pad_id=BLANK,
            pad_piece=_RESERVED[BLANK],
            unk_id=UNKNOWN,
            bos_id=-1,
            eos_id=-1,
            num_threads=1,
            minloglevel=2,
        )
    except RuntimeError as error:
        cause = f"sentencepiece cannot make {config.vocab_size} pieces from this text."
        if most := re.search(r"<= (\d+)", str(error).split("]")[-1]):
            raise UserError(cause, f"Set vocab_size to {most[1]} or less.") from None
        if least := re.search(r"\d+ vs (\d+)", str(error)):
            raise UserError(cause, f"Set vocab_size to {least[1]} or more.") from None
        raise UserError(cause, f"It says: {error}") from None
    return model.getvalue()
