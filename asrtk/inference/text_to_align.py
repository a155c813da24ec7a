"""A user's transcript on its way through `align-text`, the page or the Python API."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, chain, compress

from asrtk.alignment.long_text import TextAlignment, align_lines
from asrtk.alignment.translations import find_translations
from asrtk.alignment.typed import Line, typed_lines
from asrtk.corpus.formats.documents import MAX_TYPED_BYTES, Document
from asrtk.corpus.formats.elan_editing import unused_name
from asrtk.corpus.formats.tiers import LINE_NUMBER, TRANSLATION
from asrtk.corpus.formats.turns import SpeakerTurn, TypedText, turns_in, typed_text
from asrtk.errors import UserError, require
from asrtk.inference.hypothesis import Hypothesis
from asrtk.text.timed import TimedLabel, phrase_of
from asrtk.text.tokens import Tokenizer

_LEAST_SHARE = 0.25  # of the text or of the speech
_SURE_LINES = 20  # so many matches are not the greetings that any two recordings share


@dataclass(frozen=True)
class TextToAlign:
    typed: TypedText
    tokenizer: Tokenizer

    @classmethod
    def read(
        cls, document: Document, tokenizer: Tokenizer, tiers: Sequence[str] = (), with_drafts: bool = False
    ) -> "TextToAlign":
        """`with_drafts` keeps the lines that are still a model's. Only the others' phrases then get `is_checked`."""
        name = document.path if document.path.name else "The transcript"
        typed = typed_text(document, tiers, with_drafts)
        require(len(typed.text) <= MAX_TYPED_BYTES, f"{name} is over the limit of {MAX_TYPED_BYTES:,} characters.")
        if typed.provenance == "draft" and not with_drafts:
            raise _is_a_draft(name)
        require(bool(typed.text.strip()), f"{name} has no text.")
        if tokenizer.alphabet.isdisjoint("".join(tokenizer.normalizer.words(typed.text))):
            raise UserError(f"{name} has no letter that the model knows.", "Check the file, and its --encoding.")
        return cls(typed, tokenizer)

    def aligned_with(self, hypothesis: Hypothesis) -> TextAlignment:
        """It has no phrases if the two share no more than any text and speech of the language might."""
        lines = typed_lines(self.typed.text)
        alignment = align_lines(lines, hypothesis.words, hypothesis.seconds, self.tokenizer)
        alignment = _with_notes(alignment, lines, self.typed.draft_lines)
        if _is_coincidence(alignment):
            alignment = align_lines([], hypothesis.words, hypothesis.seconds, self.tokenizer)
            alignment = replace(alignment, unplaced=lines)
        return replace(alignment, unchecked=self.typed.drafts, began_as_draft=self.typed.provenance != "typed")


def _with_notes(alignment: TextAlignment, lines: Sequence[Line], draft_lines: Container[int]) -> TextAlignment:
    """Give each phrase its line's number and its translations, which are then no longer among the unplaced lines."""
    unplaced = {id(line) for line in alignment.unplaced}  # two sentences of a paragraph may be equal
    is_found = [id(line) not in unplaced for line in lines]
    translations = find_translations(lines, is_found)
    phrases = []
    for place, phrase in zip(compress(range(len(lines)), is_found), alignment.phrases, strict=True):
        labels = (lines[one].label for one in (place, *chain(*translations.get(place, ()))))
        notes = {LINE_NUMBER: next(filter(None, labels), "")}
        for places in translations.get(place, ()):
            notes[unused_name(TRANSLATION, notes)] = " ".join(lines[one].text for one in places)
        kept = tuple((name, text) for name, text in notes.items() if text)
        phrases.append(replace(phrase, notes=kept, is_checked=lines[place].number not in draft_lines))
    used = {place for own in translations.values() for places in own for place in places}
    left = [place for place in range(len(lines)) if not is_found[place] and place not in used]
    before = [*accumulate(is_found)]
    return replace(
        alignment, phrases=phrases, unplaced=[lines[n] for n in left], phrases_before=[before[n] for n in left]
    )


def _is_coincidence(alignment: TextAlignment) -> bool:
    placed, missing = (sum(len(line.text) for line in lines) for lines in (alignment.phrases, alignment.unplaced))
    timed = sum(phrase.end - phrase.start for phrase in alignment.phrases)
    untimed = sum(end - start for start, end in alignment.untranscribed)
    is_little = placed < _LEAST_SHARE * (placed + missing) and timed < _LEAST_SHARE * (timed + untimed)
    return is_little and len(alignment.phrases) < _SURE_LINES


@dataclass(frozen=True)
class SegmentsToAlign:
    """The segments of a timed file, which keep their times."""

    turns: list[SpeakerTurn]  # those that a person has typed or checked
    unchecked: list[str]

    @classmethod
    def read(cls, document: Document, tiers: Sequence[str] = ()) -> "SegmentsToAlign":
        turns = turns_in(document, tiers)
        own = [turn for turn in turns if not turn.is_draft]
        if turns and not own:
            raise _is_a_draft(document.path)
        require(bool(own), f"{document.path} has no text.")
        return cls(own, [turn.annotation.text for turn in turns if turn.is_draft])

    @property
    def segments(self) -> list[TimedLabel]:
        return [replace(turn.annotation, speaker=turn.speaker) for turn in self.turns]

    def aligned_as(self, phrases: list[TimedLabel], seconds: float, name: object) -> TextAlignment:
        """`phrases` are the `segments`, with their words."""
        if phrase_of([word for phrase in phrases for word in phrase.words]).confidence < _LEAST_SHARE:
            raise UserError(
                f"The segments of {name} do not hold what is said at their times.",
                "If their times are wrong, give them new ones first, by align-text without --phones.",
            )
        began_as_draft = any(turn.provenance != "typed" for turn in self.turns)
        return TextAlignment(phrases, [], [], seconds, self.unchecked, began_as_draft)


def _is_a_draft(name: object) -> UserError:
    return UserError(
        f"{name} is a model's draft, and would pass for a person's text once it was aligned.",
        "If you have checked it, put .checked in the file's name, as in story.checked.txt.",
    )


def require_a_match(alignment: TextAlignment, text: object, audio: object) -> None:
    if not alignment.phrases:
        raise UserError(
            f"No line of {text} was found in {audio}: none matches better than chance would give among that much text.",
            "Check that they belong together, and that the model is for this language.",
        )
