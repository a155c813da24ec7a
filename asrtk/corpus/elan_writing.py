"""Writing ELAN's annotation files: a new one, or a copy with its blank segments filled."""

import mimetypes
import os
import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import count
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from asrtk.corpus.elan import ElanFile, Slot
from asrtk.corpus.tiers import (
    CONFIDENCES,
    DRAFT_MARKS,
    TRANSCRIPT,
    WORD_TIMES,
    Annotation,
    Tier,
    choose_tiers,
    in_doubt,
    in_order,
)

_SCHEMA = "{http://www.w3.org/2001/XMLSchema-instance}noNamespaceSchemaLocation"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ASSOCIATION = "Symbolic_Association"
_BEFORE_TYPES = ("LICENSE", "HEADER", "TIME_ORDER", "TIER")  # the schema fixes the order of a file's elements


def new_elan(
    phrases: Sequence[tuple[Annotation, list[Annotation], list[Annotation]]], seconds: float, audio: Path, out: Path
) -> bytes:
    """A tier of phrases, and under it their draft marks, words and confidences. `out` is where the file will lie."""
    date = datetime.now().astimezone().isoformat(timespec="seconds")
    root = Element("ANNOTATION_DOCUMENT", AUTHOR="asrtk", DATE=date, FORMAT="3.0", VERSION="3.0")
    root.set(_SCHEMA, "http://www.mpi.nl/tools/elan/EAFv3.0.xsd")
    header, order = SubElement(root, "HEADER", MEDIA_FILE="", TIME_UNITS="milliseconds"), SubElement(root, "TIME_ORDER")
    _link(SubElement(header, "MEDIA_DESCRIPTOR", MIME_TYPE=_mime_type(audio)), audio, out)
    tiers = [
        _add_tier(root, TRANSCRIPT, TRANSCRIPT),
        _add_tier(root, "words", WORD_TIMES, TRANSCRIPT, "Included_In"),
        _add_tier(root, "confidence", CONFIDENCES, "words", _ASSOCIATION),
        _add_tier(root, DRAFT_MARKS, DRAFT_MARKS, TRANSCRIPT, _ASSOCIATION),
    ]
    ids = (f"a{number}" for number in count(1))

    def slot(time: float) -> str:
        name = f"ts{len(order) + 1}"
        SubElement(order, "TIME_SLOT", TIME_SLOT_ID=name, TIME_VALUE=str(round(time * 1000)))
        return name

    end = 0.0
    for phrase, words, confidences in phrases:
        limit = min(seconds, phrase.end)
        words, confidences = in_order(words, limit, end), in_order(confidences, limit, end)
        if not words:
            continue
        start, end = slot(min(max(end, phrase.start), words[0].start)), int(limit * 1000 + 1e-6) / 1000
        for word, confidence in zip(words, confidences, strict=True):
            times = {"TIME_SLOT_REF1": slot(word.start), "TIME_SLOT_REF2": slot(word.end)}
            _add(tiers[1], "ALIGNABLE_ANNOTATION", word.text, ANNOTATION_ID=(word_id := next(ids)), **times)
            _add(tiers[2], "REF_ANNOTATION", confidence.text, ANNOTATION_ID=next(ids), ANNOTATION_REF=word_id)
        times = {"TIME_SLOT_REF1": start, "TIME_SLOT_REF2": slot(end)}
        _add(tiers[0], "ALIGNABLE_ANNOTATION", phrase.text, ANNOTATION_ID=(phrase_id := next(ids)), **times)
        _add(tiers[3], "REF_ANNOTATION", phrase.text, ANNOTATION_ID=next(ids), ANNOTATION_REF=phrase_id)
    SubElement(header, "PROPERTY", NAME="lastUsedAnnotationId").text = str(int(next(ids)[1:]) - 1)
    ElementTree.indent(root, "    ")
    return _serialised(root)


def blank_slots(file: ElanFile, patterns: Sequence[str]) -> list[Slot]:
    """The segments to fill. A child tier gets one for each of its parent's that it lacks."""

    def is_open(tier: Tier) -> bool:
        return any(not annotation.text for annotation in tier.annotations)

    tiers = choose_tiers(file.tiers, patterns, file.path, is_open)
    if not tiers and not patterns:
        tiers = choose_tiers(file.tiers, [], file.path, lambda tier: tier.is_child and not tier.annotations)
    slots = [slot for tier in tiers for slot in (*file.slots[tier.name], *_add_missing(file, tier))]
    if not (blanks := [slot for slot in slots if not slot.annotation.text]):
        raise in_doubt(f"{file.path} has no blank segment to fill{' on that tier' * bool(patterns)}:", file.tiers)
    return blanks


def filled_elan(
    file: ElanFile, slots: Sequence[Slot], texts: Sequence[str], media: tuple[Path, Element | None], out: Path
) -> bytes:
    """Each text gets a draft mark. `media` is the recording and its link, which is mended so that the copy finds it."""
    ids = _new_ids(file)
    marks = {
        tier.get("PARENT_REF"): tier
        for tier in file.elements.values()
        if tier.get("LINGUISTIC_TYPE_REF") == DRAFT_MARKS
    }
    old_marks = {mark.get("ANNOTATION_REF"): mark for tier in marks.values() for mark in tier.iterfind("ANNOTATION/*")}
    for slot, text in zip(slots, texts, strict=True):
        if not text:
            continue
        slot.values[0].text = text = _NOT_XML.sub("", text)
        if slot.tier not in marks:
            name = DRAFT_MARKS if DRAFT_MARKS not in file.elements and not marks else f"{DRAFT_MARKS}-{slot.tier}"
            marks[slot.tier] = _add_tier(file.root, name, DRAFT_MARKS, slot.tier, _ASSOCIATION)
        if (old := old_marks.get(slot.annotation_id)) is not None and (value := old.find("*")) is not None:
            value.text = text
        else:
            _add(marks[slot.tier], "REF_ANNOTATION", text, ANNOTATION_ID=next(ids), ANNOTATION_REF=slot.annotation_id)
    audio, link = media
    if link is None and (header := file.root.find("HEADER")) is not None:
        header.insert(0, link := Element("MEDIA_DESCRIPTOR", MIME_TYPE=_mime_type(audio)))
    if link is not None:
        _link(link, audio, out)
    return _serialised(file.root)


def _add_missing(file: ElanFile, tier: Tier) -> list[Slot]:
    kinds = file.root.iterfind(f"LINGUISTIC_TYPE[@CONSTRAINTS='{_ASSOCIATION}']")
    if not tier.is_child or tier.kind not in {kind.get("LINGUISTIC_TYPE_ID") for kind in kinds}:
        return []
    element, slots, ids = file.elements[tier.name], [], _new_ids(file)
    taken = {child.get("ANNOTATION_REF") for child in element.iterfind("ANNOTATION/*")}
    for parent in file.elements[element.attrib["PARENT_REF"]].iterfind("ANNOTATION/*[@ANNOTATION_ID]"):
        if (name := parent.attrib["ANNOTATION_ID"]) not in taken and (span := file.span_of(name)):
            value = _add(element, "REF_ANNOTATION", "", ANNOTATION_ID=(own := next(ids)), ANNOTATION_REF=name)
            slots.append(Slot(Annotation(*span, ""), [value], tier.name, own))
    return slots


def _new_ids(file: ElanFile) -> Iterator[str]:
    """Unused ids for annotations. ELAN's own counter follows them."""
    ids = (child.get("ANNOTATION_ID", "") for child in file.root.iterfind("TIER/ANNOTATION/*"))
    counters = file.root.findall("HEADER/PROPERTY[@NAME='lastUsedAnnotationId']")
    for number in count(1 + max((int(name[1:]) for name in ids if re.fullmatch(r"a\d{1,15}", name)), default=0)):
        for counter in counters:
            counter.text = str(number)
        yield f"a{number}"


def _add_tier(root: Element, name: str, kind: str, parent: str = "", constraint: str = "") -> Element:
    """With its type and constraint, if the file lacks them."""

    def insert(element: Element, after: Sequence[str]) -> None:
        root.insert(max(place for place, other in enumerate(root) if other.tag in after) + 1, element)

    tier = Element("TIER", {"PARENT_REF": parent} if parent else {}, LINGUISTIC_TYPE_REF=kind, TIER_ID=name)
    insert(tier, _BEFORE_TYPES)
    if root.find(f"LINGUISTIC_TYPE[@LINGUISTIC_TYPE_ID='{kind}']") is None:
        settings = {"TIME_ALIGNABLE": str(constraint != _ASSOCIATION).lower(), "GRAPHIC_REFERENCES": "false"}
        settings |= {"CONSTRAINTS": constraint} if constraint else {}
        insert(Element("LINGUISTIC_TYPE", settings, LINGUISTIC_TYPE_ID=kind), (*_BEFORE_TYPES, "LINGUISTIC_TYPE"))
    if constraint and root.find(f"CONSTRAINT[@STEREOTYPE='{constraint}']") is None:
        described = Element("CONSTRAINT", DESCRIPTION=constraint.replace("_", " "), STEREOTYPE=constraint)
        insert(described, ("LINGUISTIC_TYPE", "LOCALE", "LANGUAGE", "CONSTRAINT"))
    return tier


def _add(tier: Element, tag: str, text: str, **attributes: str) -> Element:
    value = SubElement(SubElement(SubElement(tier, "ANNOTATION"), tag, attributes), "ANNOTATION_VALUE")
    value.text = _NOT_XML.sub("", text)
    return value


def _link(descriptor: Element, audio: Path, out: Path) -> None:
    """ELAN writes names as they are, and reads %20 as those three characters."""
    relative = os.path.relpath(audio.resolve(), out.resolve().parent)
    descriptor.set("MEDIA_URL", _NOT_XML.sub("?", f"file://{audio.resolve()}"))
    descriptor.set("RELATIVE_MEDIA_URL", _NOT_XML.sub("?", relative if relative.startswith("../") else f"./{relative}"))


def _mime_type(audio: Path) -> str:
    if audio.suffix.lower() == ".wav":
        return "audio/x-wav"
    return "video/*" if (mimetypes.guess_type(audio.name)[0] or "").startswith("video") else "audio/*"


def _serialised(root: Element) -> bytes:
    return ElementTree.tostring(root, encoding="UTF-8", xml_declaration=True) + b"\n"
