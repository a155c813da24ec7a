"""Phrases as tiers: for each speaker the transcript, and its words, confidences, doubts and draft marks."""

from collections.abc import Iterable, Sequence

from asrtk.corpus.tiers import (
    ALIGNED_DECIMALS,
    CONFIDENCES,
    DOUBTS,
    DRAFT_DECIMALS,
    DRAFT_MARKS,
    NO_TEXT,
    OWN_KINDS,
    TRANSCRIPT,
    UNNAMED_SPEAKER,
    WORD_TIMES,
    Annotation,
    Tier,
)
from asrtk.text.timed import Phrase, Word

NO_TEXT_LABEL = "speech with no text"


def by_speaker(phrases: Sequence[Phrase]) -> dict[str, list[Phrase]]:
    """In the order in which they first speak. Beside named speakers, the phrases of nobody get a name too."""
    nobody = UNNAMED_SPEAKER.format(0) if any(phrase.speaker for phrase in phrases) else ""
    groups: dict[str, list[Phrase]] = {}
    for phrase in phrases:
        groups.setdefault(phrase.speaker or nobody, []).append(phrase)
    return groups or {"": []}


def tier_name(name: str, speaker: str) -> str:
    return f"{name}@{speaker}" if speaker else name


def timed(parts: Iterable[Word | Phrase]) -> list[Annotation]:
    return [Annotation(part.start, part.end, part.text) for part in parts]


def confidences(words: Iterable[Word], is_draft: bool) -> list[Annotation]:
    decimals = DRAFT_DECIMALS if is_draft else ALIGNED_DECIMALS
    return [Annotation(word.start, word.end, f"{word.confidence:.{decimals}f}") for word in words]


def phrase_tiers(phrases: Sequence[Phrase], is_draft: bool, untranscribed: Sequence[tuple[float, float]]) -> list[Tier]:
    tiers = []
    for speaker, own in by_speaker(phrases).items():
        words = [word for phrase in own for word in phrase.words]
        kinds = {
            WORD_TIMES: timed(words),
            CONFIDENCES: confidences(words, is_draft),
            DOUBTS: timed(word for phrase in own for word in phrase.doubtful),
        } | ({DRAFT_MARKS: timed(own)} if is_draft else {})
        tiers.append(Tier(tier_name(TRANSCRIPT, speaker), timed(own)))
        tiers += [Tier(tier_name(OWN_KINDS[kind], speaker), annotations) for kind, annotations in kinds.items()]
    if untranscribed:
        tiers.append(Tier(OWN_KINDS[NO_TEXT], [Annotation(*span, NO_TEXT_LABEL) for span in untranscribed]))
    return tiers
