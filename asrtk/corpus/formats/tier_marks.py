"""What the tiers that asrtk adds to a file say of a model's part in it."""

from collections.abc import Sequence

from asrtk.corpus.formats.tiers import (
    CONFIDENCES,
    DRAFT_DECIMALS,
    DRAFT_MARKS,
    FIRST_RELEASE_DECIMALS,
    WORD_TIMES,
    Tier,
    confidence_decimals,
)
from asrtk.corpus.provenance import DraftRecord
from asrtk.text.timed import TimedLabel


def record_of_tiers(tiers: Sequence[Tier], is_checked: bool) -> DraftRecord:
    mark_tiers = [tier for tier in tiers if tier.kind == DRAFT_MARKS]
    word_tiers = [tier.annotations for tier in tiers if tier.kind == WORD_TIMES]
    confidences = [one for tier in tiers if tier.kind == CONFIDENCES for one in tier.annotations if one.text]
    marks = [tier.annotations for tier in mark_tiers]
    drafted = [one for one in confidences if confidence_decimals(one.text) == DRAFT_DECIMALS]
    if not mark_tiers and any(confidence_decimals(one.text) == FIRST_RELEASE_DECIMALS for one in confidences):
        marks = word_tiers  # version 0.1 wrote no marks, but its words say as much
    elif mark_tiers and not drafted:  # as version 0.2 wrote it
        drafted = [word for words in word_tiers for word in words]
        marks += _words_without(confidences, word_tiers)
    return DraftRecord(marks, drafted, is_checked=is_checked)


def _words_without(confidences: Sequence[TimedLabel], word_tiers: Sequence[list[TimedLabel]]) -> list[list[TimedLabel]]:
    """ELAN's Merge and Split drop grandchildren, as those confidences are and as that version's marks could be."""
    rated = {one.start for one in confidences}
    return (
        [[word for word in words if word.start not in rated] for words in word_tiers] if confidences else [*word_tiers]
    )
