"""Filling the blank segments of an ELAN file."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from asrtk.corpus.formats.elan import ElanFile, Slot
from asrtk.corpus.formats.elan_editing import ASSOCIATION, ElanEditor, clean
from asrtk.corpus.formats.tiers import CONFIDENCES, DRAFT_DECIMALS, OWN_KINDS, Tier
from asrtk.text.timed import TimedLabel


def blank_slots(file: ElanFile, tiers: Sequence[Tier]) -> list[Slot]:
    """The segments of these tiers to fill. A child tier gets one for each of its parent's that it lacks."""
    slots = [slot for tier in tiers for slot in (*file.slots[tier.name], *_add_missing(file, tier))]
    return [slot for slot in slots if not slot.annotation.text]


def fill_slots(file: ElanFile, slots: Sequence[Slot], phrases: Sequence[TimedLabel]) -> None:
    """Each text gets a draft mark, and notes in place of any that an earlier draft left."""
    editor = ElanEditor(file.root)
    filled = [(slot, phrase) for slot, phrase in zip(slots, phrases, strict=True) if phrase.text]
    ids = {slot.annotation_id for slot, _ in filled}
    for tier in file.elements.values():
        for old in tier.findall("ANNOTATION") if tier.get("LINGUISTIC_TYPE_REF") in OWN_KINDS else ():
            if any(note.get("ANNOTATION_REF") in ids for note in old):
                tier.remove(old)
    marks = defaultdict(list)
    for slot, phrase in filled:
        tier = file.elements[slot.tier]
        slot.values[0].text = clean(phrase.text)
        editor.add_doubts(tier, slot.annotation_id, phrase)
        editor.add_reference(
            editor.own_tier(CONFIDENCES, tier), f"{phrase.confidence:.{DRAFT_DECIMALS}f}", slot.annotation_id
        )
        marks[tier].append(replace(slot.annotation, text=phrase.text))
    for tier, own in marks.items():
        editor.add_marks(tier, own)


def _add_missing(file: ElanFile, tier: Tier) -> list[Slot]:
    editor = ElanEditor(file.root)
    element = file.elements[tier.name]
    slots = []
    if not tier.is_child or editor.constraint_of(element) != ASSOCIATION:
        return []
    taken = {child.get("ANNOTATION_REF") for child in element.iterfind("ANNOTATION/*")}
    for parent in file.elements[element.attrib["PARENT_REF"]].iterfind("ANNOTATION/*[@ANNOTATION_ID]"):
        if (name := parent.attrib["ANNOTATION_ID"]) not in taken and (span := file.span_of(name)):
            own = editor.add_reference(element, "", name)
            slots.append(Slot(TimedLabel(*span, ""), element[-1].findall("*/ANNOTATION_VALUE"), tier.name, own))
    return slots
