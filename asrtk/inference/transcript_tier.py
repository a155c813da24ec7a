"""Which tiers of an unfinished ELAN file hold the transcript. A blank one may as well be a translation."""

import re
from collections.abc import Callable, Sequence

from asrtk.corpus.formats.elan import ElanFile
from asrtk.corpus.formats.elan_editing import ASSOCIATION, ElanEditor
from asrtk.corpus.formats.elan_phrases import Template
from asrtk.corpus.formats.tiers import OWN_KINDS, Tier, TierInDoubt, choose_tiers, in_doubt
from asrtk.kaldi.edit import evenly_spaced
from asrtk.scoring.errors import count_errors, total, units_of
from asrtk.text.normalize import plain_words
from asrtk.text.timed import TimedLabel

_PROBED_SEGMENTS = 8
_MOST_CER = 50  # of the model against a tier that holds what was said
_LEAST_LEAD = 10  # in CER, over the next such tier
_ID = re.compile(r"\S*\d\S*( \d+)?|\S+ \d+")


def transcript_of(
    file: ElanFile, patterns: Sequence[str], recognise: Callable[[Sequence[TimedLabel]], list[str]]
) -> Template:
    """Those that the user names, or the only ones that could, or those whose text the model hears.

    `recognise` gives the model's text for some segments, which are in order of time.
    """
    if patterns:
        return Template.of(file, patterns)
    candidates = _candidates(file)
    try:
        return Template(file, choose_tiers(candidates, [], file.path, lambda _: True) or Template.of(file, []).tiers)
    except TierInDoubt:
        pass
    rates = sorted((_error_rate(tier, recognise), tier.name) for tier in candidates if tier.has_text())
    if rates and rates[0][0] <= _MOST_CER:
        best = next(tier for tier in candidates if tier.name == rates[0][1])
        own = [tier for tier in candidates if _is_same_kind(tier, best)]
        if all(rate >= rates[0][0] + _LEAST_LEAD for rate, name in rates if name not in {tier.name for tier in own}):
            return Template(file, own)
    raise in_doubt(f"{file.path} has several tiers that may be the transcript:", file.tiers)


def holds_ids(tier: Tier) -> bool:
    texts = [one.text for one in tier.annotations if one.text]
    return 2 * sum(bool(_ID.fullmatch(text)) for text in texts) > len(texts)


def _candidates(file: ElanFile) -> list[Tier]:
    """Not asrtk's own tiers, one of ids, or an unused one that could not take a text for each segment."""
    editor = ElanEditor(file.root)
    in_use = {tier.stem for tier in file.tiers if tier.annotations}

    def is_candidate(tier: Tier) -> bool:
        if tier.kind in OWN_KINDS or holds_ids(tier):
            return False
        is_association = editor.constraint_of(file.elements[tier.name]) == ASSOCIATION
        return is_association or tier.stem in in_use

    return [*filter(is_candidate, file.tiers)]


def _is_same_kind(tier: Tier, other: Tier) -> bool:
    """Whether it holds the same for another speaker."""
    is_parallel = tier.kind == other.kind and tier.is_child == other.is_child and tier.speaker != other.speaker
    has_one_name = tier.stem == other.stem
    return has_one_name or (is_parallel and bool(tier.speaker) and not tier.is_child)


def _error_rate(tier: Tier, recognise: Callable[[Sequence[TimedLabel]], list[str]]) -> float:
    probed = evenly_spaced(sorted(one for one in tier.annotations if one.text), _PROBED_SEGMENTS)
    pairs = zip((one.text for one in probed), recognise(probed), strict=True)
    return total(count_errors(*(units_of(" ".join(plain_words(text)), "cer") for text in pair)) for pair in pairs).rate
