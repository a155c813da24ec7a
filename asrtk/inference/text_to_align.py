"""A user's transcript on its way through `align-text`, the page or the Python API."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from asrtk.alignment.long_text import TextAlignment, align_lines
from asrtk.alignment.typed import typed_lines
from asrtk.corpus.formats.documents import MAX_TYPED_BYTES, Document, open_document
from asrtk.corpus.formats.turns import TypedText, typed_text
from asrtk.errors import UserError, require
from asrtk.inference.hypothesis import Hypothesis
from asrtk.text.tokens import Tokenizer

_LEAST_SHARE = 0.25  # of the text or of the speech
_SURE_LINES = 20  # so many matches are not the greetings that any two recordings share


@dataclass(frozen=True)
class TextToAlign:
    typed: TypedText
    tokenizer: Tokenizer

    @classmethod
    def read(cls, text: str | os.PathLike[str], tokenizer: Tokenizer, tiers: Sequence[str] = ()) -> "TextToAlign":
        """`text` is the transcript itself, or a `Path` to it."""
        name = "The transcript" if isinstance(text, str) else text
        typed = typed_text(Document(Path(), typed=text) if isinstance(text, str) else open_document(Path(text)), tiers)
        require(len(typed.text) <= MAX_TYPED_BYTES, f"{name} is over the limit of {MAX_TYPED_BYTES:,} characters.")
        if typed.provenance == "draft":
            raise UserError(
                f"{name} is a model's draft, and would pass for a person's text once it was aligned.",
                "If you have checked it, put .checked in the file's name, as in story.checked.txt.",
            )
        if tokenizer.alphabet.isdisjoint("".join(tokenizer.normalizer.words(typed.text))):
            raise UserError(f"{name} has no letter that the model knows.", "Check the file, and its --encoding.")
        return cls(typed, tokenizer)

    def aligned_with(self, hypothesis: Hypothesis) -> TextAlignment:
        """It has no phrases if the two share no more than any text and speech of the language might."""
        lines = typed_lines(self.typed.text)
        alignment = align_lines(lines, hypothesis.words, hypothesis.seconds, self.tokenizer)
        if _is_coincidence(alignment):
            alignment = align_lines([], hypothesis.words, hypothesis.seconds, self.tokenizer)
            alignment = replace(alignment, unplaced=lines)
        return replace(alignment, unchecked=self.typed.drafts, began_as_draft=self.typed.provenance != "typed")


def _is_coincidence(alignment: TextAlignment) -> bool:
    placed, missing = (sum(len(line.text) for line in lines) for lines in (alignment.phrases, alignment.unplaced))
    timed = sum(phrase.end - phrase.start for phrase in alignment.phrases)
    untimed = sum(end - start for start, end in alignment.untranscribed)
    is_little = placed < _LEAST_SHARE * (placed + missing) and timed < _LEAST_SHARE * (timed + untimed)
    return is_little and len(alignment.phrases) < _SURE_LINES


def require_a_match(alignment: TextAlignment, text: object, audio: object) -> None:
    if not alignment.phrases:
        raise UserError(
            f"No line of {text} was found in {audio}: none matches better than chance would give among that much text.",
            "Check that they belong together, and that the model is for this language.",
        )
