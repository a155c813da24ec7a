"""Timed annotations in tiers, as ELAN, Praat and subtitle files hold them, and the choice among tiers."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path

from asrtk.errors import UserError
from asrtk.text.timed import TimedLabel

MAX_ANNOTATION_BYTES = 50_000_000
TRANSCRIPT = "transcript"  # the tier of a new file that holds its phrases
# The kinds of the tiers that asrtk adds beside it, with their names.
WORD_TIMES, CONFIDENCES, DRAFT_MARKS = "asrtk-words", "asrtk-confidence", "asrtk-draft"
DOUBTS, NO_TEXT = "asrtk-doubtful", "asrtk-untranscribed"
# Those of a forced alignment. Its words under a person's own segments say nothing of who wrote them.
ALIGNED_WORDS, PHONES, DOUBTFUL_PHONES = PHONE_KINDS = "asrtk-aligned-words", "asrtk-phones", "asrtk-doubtful-phones"
HITS = "asrtk-hits"  # of a search
NOTES = "asrtk-notes"  # of the next three tiers, which hold what was typed and not said
TRANSLATION, LINE_NUMBER, NOT_FOUND = "translation", "line-number", "not-found"
EARLIER_WORDS = "earlier-words"  # the name that a tier of WORD_TIMES gets, when a forced alignment takes its own
OWN_KINDS = {
    ALIGNED_WORDS: "words",
    PHONES: "phones",
    DOUBTFUL_PHONES: "doubtful-phones",
    NOTES: TRANSLATION,
    HITS: "hits",
    WORD_TIMES: "words",
    CONFIDENCES: "confidence",
    DOUBTS: "doubtful",
    DRAFT_MARKS: DRAFT_MARKS,
    NO_TEXT: "untranscribed",
}
# The decimals of a confidence tell a model's words from aligned ones, even where their marks have been deleted.
DRAFT_DECIMALS, ALIGNED_DECIMALS, FIRST_RELEASE_DECIMALS = 4, 3, 2
UNNAMED_SPEAKER = "speaker{}"  # numbered within one recording
# A code or a kind of tier, which is no person's name.
NO_PERSON = re.compile(
    r"\w{0,2}\d*|(speaker|spk|tier|default|text|orth|trans|phrase|sentence|utt|word|speech|interview)\w*[ _-]?\w?",
    re.IGNORECASE,
)
_SHOWN_TIERS, _SHOWN_CHARS = 30, 50


@dataclass(frozen=True)
class Tier:
    name: str
    annotations: list[TimedLabel]
    kind: str = ""  # ELAN's linguistic type
    participant: str = ""
    is_child: bool = False

    @property
    def stem(self) -> str:
        """The orth of a name such as orth@A, which its speakers' tiers share."""
        return self.name.partition("@")[0]

    @property
    def speaker(self) -> str:
        """The participant, or the A of a name such as orth@A."""
        return self.participant or self.name.partition("@")[2]

    def matches(self, pattern: str) -> bool:
        pattern = _folded(pattern)
        names = map(_folded, (self.name, self.stem, self.kind))
        return any(name and (name == pattern or fnmatchcase(name, pattern)) for name in names)

    def has_text(self) -> bool:
        return any(annotation.text for annotation in self.annotations)


def with_own_kinds(tiers: list[Tier]) -> list[Tier]:
    """Where the types of asrtk's tiers are lost, as in a TextGrid or an export, their names and contents tell them."""
    names = [re.sub(r"-\d+$", "", tier.stem) for tier in tiers]
    tiers = _with_phone_kinds(tiers, names)
    if any(tier.kind in OWN_KINDS.keys() - PHONE_KINDS for tier in tiers):
        return tiers
    rated = (tier for tier, name in zip(tiers, names, strict=True) if name == OWN_KINDS[CONFIDENCES])
    decimals = {confidence_decimals(one.text) for tier in rated for one in tier.annotations} - {0}
    if DRAFT_MARKS not in names and DRAFT_DECIMALS not in decimals and not (TRANSCRIPT in names and decimals):
        return tiers
    kinds = {name: kind for kind, name in OWN_KINDS.items() if kind not in (*PHONE_KINDS, NOTES, HITS)}
    kinds[EARLIER_WORDS] = WORD_TIMES
    kinds[NOT_FOUND] = NOTES
    if TRANSCRIPT in names and ALIGNED_DECIMALS in decimals:
        kinds |= dict.fromkeys((TRANSLATION, LINE_NUMBER), NOTES)
    return [
        tier if tier.kind in PHONE_KINDS else replace(tier, kind=kinds.get(name, tier.kind))
        for tier, name in zip(tiers, names, strict=True)
    ]


def _with_phone_kinds(tiers: list[Tier], names: Sequence[str]) -> list[Tier]:
    """A person's own tiers may be called words and phones too, so ours are known by standing in a row of three."""
    tiers = [*tiers]
    for first in range(len(tiers)):
        if [*names[first : first + len(PHONE_KINDS)]] == [OWN_KINDS[kind] for kind in PHONE_KINDS]:
            for place, kind in enumerate(PHONE_KINDS, first):
                tiers[place] = tiers[place] if tiers[place].kind in OWN_KINDS else replace(tiers[place], kind=kind)
    return tiers


def confidence_decimals(text: str) -> int:
    """0 if it is no confidence."""
    return len(text) - 2 if re.fullmatch(r"[01]\.\d{2,4}", text) else 0


class TierInDoubt(UserError):
    """It stops an import, where another fault in one file would only be listed."""

    samples: Sequence[tuple[str, str]] = ()  # the name and the first text of each tier that has any


def choose_tiers(
    tiers: Sequence[Tier], patterns: Sequence[str], path: Path, is_wanted: Callable[[Tier], bool] = Tier.has_text
) -> list[Tier]:
    """Those that match a pattern. Without one, the wanted tiers, if they are one kind of text by several speakers."""
    tiers = [tier for tier in tiers if tier.kind != DRAFT_MARKS]
    if patterns:
        named = [tier for tier in tiers if _folded(tier.name) in map(_folded, patterns)]
        unmet = [pattern for pattern in patterns if all(_folded(pattern) != _folded(tier.name) for tier in named)]
        matching = [tier for tier in tiers if tier.kind not in OWN_KINDS and any(map(tier.matches, unmet))]
        # A file that asrtk made has none of the user's tier names.
        if (chosen := [tier for tier in tiers if tier in named + matching]) or not _is_ours(tiers):
            return chosen
    wanted = [tier for tier in tiers if is_wanted(tier) and tier.kind not in OWN_KINDS]
    speakers = {tier.speaker for tier in wanted} - {""}
    is_one_kind = len({tier.stem for tier in wanted}) == 1 or (
        len({tier.kind for tier in wanted}) == 1 and not any(tier.is_child for tier in wanted)
    )
    if len(wanted) > 1 and not (is_one_kind and len(speakers) == len(wanted)):
        raise in_doubt(f"{path} has several tiers that may be the transcript:", tiers)
    return wanted


def _is_ours(tiers: Sequence[Tier]) -> bool:
    kinds = {tier.kind for tier in tiers}
    return WORD_TIMES in kinds or {ALIGNED_WORDS, CONFIDENCES} <= kinds


def in_doubt(cause: str, tiers: Sequence[Tier]) -> TierInDoubt:
    lines = [cause]
    samples = []
    for tier in tiers[:_SHOWN_TIERS]:
        sample = next((annotation.text for annotation in tier.annotations if annotation.text), "")
        if sample and tier.kind not in OWN_KINDS:
            samples.append((tier.name, sample[:_SHOWN_CHARS]))
        kind = f", type {tier.kind[:_SHOWN_CHARS]!r}" if tier.kind else ""
        lines.append(
            f"  {tier.name[:_SHOWN_CHARS]!r}{kind}, {len(tier.annotations)} annotations: {sample[:_SHOWN_CHARS]!r}"
        )
    error = TierInDoubt("\n".join(lines), "Choose with --tier NAME, which may be repeated, a glob or a type.")
    error.samples = samples
    return error


def in_order(annotations: Sequence[TimedLabel], seconds: float, earliest: float = 0.0) -> list[TimedLabel]:
    """Whole milliseconds, each annotation at least one long, with no overlap, from `earliest` to `seconds`."""
    placed = []
    floor = round(earliest * 1000)
    limit = int(seconds * 1000 + 1e-6)
    for label in sorted(annotations, key=lambda annotation: annotation.start)[::-1]:
        start_ms = round(label.start * 1000)
        stop = min(limit, max(round(label.end * 1000), start_ms + 1))
        if stop > floor:
            limit = max(floor, min(start_ms, stop - 1))
            placed.append(TimedLabel(limit / 1000, stop / 1000, label.text, is_checked=label.is_checked))
        elif placed:  # no room is left before the next one
            placed[-1] = replace(placed[-1], text=f"{label.text} {placed[-1].text}")
    return placed[::-1]


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
