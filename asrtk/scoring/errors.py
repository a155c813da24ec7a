"""Counting errors as Kaldi's compute-wer does."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

import kaldialign

from asrtk.errors import UserError
from asrtk.text.normalize import BRACED_TAG, TAG

Metric = Literal["wer", "cer"]
Mode = Literal["strict", "present", "all"]
METRICS: tuple[Metric, ...] = ("wer", "cer")
MAX_UNITS = 20_000  # in one utterance: aligning two takes memory for their product
_CHARACTER = re.compile(rf"{TAG.pattern}|{BRACED_TAG.pattern}|\S")


class Counts(NamedTuple):
    length: int = 0  # of the reference
    insertions: int = 0
    deletions: int = 0
    substitutions: int = 0

    @property
    def errors(self) -> int:
        return self.insertions + self.deletions + self.substitutions

    @property
    def rate(self) -> float:
        """In percent. With no reference at all, each insertion counts as 100."""
        return 100 * self.errors / max(self.length, 1)


def total(counts: Iterable[Counts]) -> Counts:
    return Counts(*map(sum, zip(*counts, strict=True)))


def units_of(text: str, metric: Metric) -> Sequence[str]:
    """Words, or code points without spaces, in NFC. A tag is one unit of either."""
    text = unicodedata.normalize("NFC", text)
    if metric == "wer":
        return text.split()
    return "".join(text.split()) if set("<[{").isdisjoint(text) else [match[0] for match in _CHARACTER.finditer(text)]


def count_errors(reference: Sequence[str], hypothesis: Sequence[str]) -> Counts:
    if not reference:
        return Counts(insertions=len(hypothesis))
    if reference == hypothesis:
        return Counts(len(reference))
    edits = kaldialign.edit_distance(reference, hypothesis)
    return Counts(len(reference), edits["ins"], edits["del"], edits["sub"])


@dataclass(frozen=True)
class Scores:
    metric: Metric
    mode: Mode
    pairs: dict[str, tuple[Sequence[str], Sequence[str]]]  # utterance -> the units of its reference and its hypothesis
    counts: dict[str, Counts]
    missing: list[str]  # utterances with no hypothesis
    extra: list[str]  # hypotheses with no reference

    @classmethod
    def of(
        cls, references: dict[str, str], hypotheses: dict[str, str], metric: Metric, mode: Mode, origin: Path
    ) -> "Scores":
        """A missing hypothesis is an error (strict), left out (present) or empty (all). `origin` is their file."""
        missing = sorted(references.keys() - hypotheses.keys())
        if missing and mode == "strict":
            raise UserError(
                f"{origin} has no line for {missing[0]} ({len(missing)} utterances are missing).",
                "Decode them, or use --mode all to count them as deleted, or --mode present to leave them out.",
            )
        keys = sorted(references.keys() & hypotheses.keys() if mode == "present" else references)
        if not keys:
            raise UserError(f"No utterance of {origin} has a reference.", "Check that both files use the same ids.")
        pairs = {key: (units_of(references[key], metric), units_of(hypotheses.get(key, ""), metric)) for key in keys}
        for key, pair in pairs.items():
            if max(map(len, pair)) > MAX_UNITS:
                raise UserError(f"{key} has over {MAX_UNITS:,} words or characters to score.", "Score it in parts.")
        counts = {key: count_errors(*pair) for key, pair in pairs.items()}
        return cls(metric, mode, pairs, counts, missing, sorted(hypotheses.keys() - references.keys()))

    @property
    def total(self) -> Counts:
        return total(self.counts.values())

    def summary(self) -> list[str]:
        """compute-wer's three lines."""
        counts, sentences = self.total, len(self.counts)
        wrong = sum(utterance.errors > 0 for utterance in self.counts.values())
        return [
            f"%{self.metric.upper()} {counts.rate:.2f} [ {counts.errors} / {counts.length}, {counts.insertions} ins, "
            f"{counts.deletions} del, {counts.substitutions} sub ]{' [PARTIAL]' if self.missing else ''}",
            f"%SER {100 * wrong / sentences:.2f} [ {wrong} / {sentences} ]",
            f"Scored {sentences} sentences, {len(self.missing)} not present in hyp.",
        ]
