"""Phrases as tiers: for each speaker the transcript, and its words, confidences, doubts and draft marks."""

from collections.abc import Iterable, Sequence

from asrtk.corpus.formats.tiers import (
    ALIGNED_DECIMALS,
    CONFIDENCES,
    DOUBTFUL_PHONES,
    DOUBTS,
    DRAFT_DECIMALS,
    DRAFT_MARKS,
    LINE_NUMBER,
    NO_TEXT,
    NOT_FOUND,
    OWN_KINDS,
    PHONES,
    TRANSCRIPT,
    UNNAMED_SPEAKER,
    WORD_TIMES,
    Tier,
)
from asrtk.text.timed import TimedLabel

NO_TEXT_LABEL = "speech with no text"
_MOST_NUMBERS = 100


def by_speaker(phrases: Sequence[TimedLabel]) -> dict[str, list[TimedLabel]]:
    """Numbered speakers come in their order, and others as they first speak. Beside those, nobody gets a name too."""
    nobody = UNNAMED_SPEAKER.format(0) if any(phrase.speaker for phrase in phrases) else ""
    groups: dict[str, list[TimedLabel]] = {}
    for phrase in phrases:
        groups.setdefault(phrase.speaker or nobody, []).append(phrase)
    numbers = [UNNAMED_SPEAKER.format(number) for number in range(1, _MOST_NUMBERS)]
    numbered = (name for name in numbers if name in groups)
    order = [next(numbered) if name in numbers else name for name in groups]
    return {name: groups[name] for name in order} or {"": []}


def tier_name(name: str, speaker: str) -> str:
    return f"{name}@{speaker}" if speaker else name


def confidences(words: Iterable[TimedLabel], is_draft: bool) -> list[TimedLabel]:
    decimals = DRAFT_DECIMALS if is_draft else ALIGNED_DECIMALS
    return [TimedLabel(word.start, word.end, f"{word.confidence:.{decimals}f}") for word in words]


def translations_of(phrase: TimedLabel) -> list[str]:
    return [text for name, text in phrase.notes if name != LINE_NUMBER]


def phone_labels(words: Iterable[TimedLabel]) -> dict[str, list[TimedLabel]]:
    """Return the annotations of the two tiers that follow that of the words, by their kinds."""
    phones = [phone for word in words for phone in word.phones]
    return {PHONES: phones, DOUBTFUL_PHONES: [phone for phone in phones if phone.is_doubtful]}


def phrase_tiers(
    phrases: Sequence[TimedLabel],
    is_draft: bool,
    untranscribed: Sequence[tuple[float, float]],
    not_found: Sequence[TimedLabel] = (),
) -> list[Tier]:
    tiers = []
    for speaker, own in by_speaker(phrases).items():
        words = [word for phrase in own for word in phrase.words]
        kinds = {
            WORD_TIMES: list(words),
            **(phone_labels(words) if any(word.phones for phrase in phrases for word in phrase.words) else {}),
            CONFIDENCES: confidences(words, is_draft),
            DOUBTS: [word for phrase in own for word in phrase.doubtful],
        } | ({DRAFT_MARKS: [phrase for phrase in own if not phrase.is_checked]} if is_draft else {})
        tiers.append(Tier(tier_name(TRANSCRIPT, speaker), list(own)))
        tiers += [Tier(tier_name(OWN_KINDS[kind], speaker), annotations) for kind, annotations in kinds.items()]
        for name in dict.fromkeys(name for phrase in own for name, _ in phrase.notes):
            notes = [TimedLabel(one.start, one.end, text) for one in own if (text := dict(one.notes).get(name))]
            tiers.append(Tier(tier_name(name, speaker), notes))
    if untranscribed:
        tiers.append(Tier(OWN_KINDS[NO_TEXT], [TimedLabel(*span, NO_TEXT_LABEL) for span in untranscribed]))
    return tiers + ([Tier(NOT_FOUND, [*not_found])] if not_found else [])
