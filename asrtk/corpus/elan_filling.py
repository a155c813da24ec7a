"""Filling the blank segments of an ELAN file."""

from collections.abc import Sequence

from asrtk.corpus.elan import ElanFile, Slot
from asrtk.corpus.elan_editing import ASSOCIATION, ElanEditor, clean
from asrtk.corpus.tiers import DOUBTS, DRAFT_MARKS, Annotation, Tier, choose_tiers
from asrtk.text.timed import Phrase


def blank_slots(file: ElanFile, patterns: Sequence[str]) -> list[Slot]:
    """The segments to fill. A child tier gets one for each of its parent's that it lacks."""

    def is_open(tier: Tier) -> bool:
        return any(not annotation.text for annotation in tier.annotations)

    tiers = choose_tiers(file.tiers, patterns, file.path, is_open)
    if not tiers and not patterns:
        tiers = choose_tiers(file.tiers, [], file.path, lambda tier: tier.is_child and not tier.annotations)
    slots = [slot for tier in tiers for slot in (*file.slots[tier.name], *_add_missing(file, tier))]
    return [slot for slot in slots if not slot.annotation.text]


def fill_slots(file: ElanFile, slots: Sequence[Slot], phrases: Sequence[Phrase]) -> None:
    """Each text gets a draft mark, in place of any that an earlier draft left."""
    editor = ElanEditor(file.root)
    filled = {slot.annotation_id for slot, phrase in zip(slots, phrases, strict=True) if phrase.text}
    for tier in file.elements.values():
        for old in tier.findall("ANNOTATION") if tier.get("LINGUISTIC_TYPE_REF") in (DRAFT_MARKS, DOUBTS) else ():
            if any(note.get("ANNOTATION_REF") in filled for note in old):
                tier.remove(old)
    for slot, phrase in zip(slots, phrases, strict=True):
        if phrase.text:
            slot.values[0].text = clean(phrase.text)
            editor.add_notes(file.elements[slot.tier], slot.annotation_id, phrase, is_draft=True)


def _add_missing(file: ElanFile, tier: Tier) -> list[Slot]:
    editor, element, slots = ElanEditor(file.root), file.elements[tier.name], []
    if not tier.is_child or editor.constraint_of(element) != ASSOCIATION:
        return []
    taken = {child.get("ANNOTATION_REF") for child in element.iterfind("ANNOTATION/*")}
    for parent in file.elements[element.attrib["PARENT_REF"]].iterfind("ANNOTATION/*[@ANNOTATION_ID]"):
        if (name := parent.attrib["ANNOTATION_ID"]) not in taken and (span := file.span_of(name)):
            own = editor.add_reference(element, "", name)
            slots.append(Slot(Annotation(*span, ""), element[-1].findall("*/ANNOTATION_VALUE"), tier.name, own))
    return slots
