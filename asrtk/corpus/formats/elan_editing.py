"""Adding tiers, annotations and links to the XML of an ELAN file."""

import mimetypes
import os
import re
from collections.abc import Container, Iterator, Mapping, Sequence
from itertools import count
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from asrtk.corpus.audio_index import AudioIndex
from asrtk.corpus.formats.elan import TIMED_MARKS, URL_KEYS, base_name, linked_paths
from asrtk.corpus.formats.tiers import DOUBTFUL_PHONES, DOUBTS, DRAFT_MARKS, OWN_KINDS, PHONES, in_order
from asrtk.text.timed import TimedLabel

ASSOCIATION, INCLUDED = "Symbolic_Association", "Included_In"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_BEFORE_TYPES = ("LICENSE", "HEADER", "TIME_ORDER", "TIER")  # the schema fixes the order of a file's elements


class ElanEditor:
    def __init__(self, root: Element) -> None:
        self.root = root
        self._ids = self._unused_ids()
        slots = {slot.get("TIME_SLOT_ID") for slot in root.iterfind("TIME_ORDER/TIME_SLOT")}
        self._slot_ids = (name for number in count(1) if (name := f"ts{number}") not in slots)

    def _unused_ids(self) -> Iterator[str]:
        """For annotations. ELAN's own counter follows them."""
        ids = (child.get("ANNOTATION_ID", "") for child in self.root.iterfind("TIER/ANNOTATION/*"))
        counters = self.root.findall("HEADER/PROPERTY[@NAME='lastUsedAnnotationId']")
        for number in count(1 + max((int(name[1:]) for name in ids if re.fullmatch(r"a\d{1,15}", name)), default=0)):
            for counter in counters:
                counter.text = str(number)
            yield f"a{number}"

    def add_tier(self, name: str, kind: str, parent: Element | None = None, constraint: str = "") -> Element:
        """With its type and constraint, if the file lacks them. A name that is taken gets a number."""
        name = unused_name(clean(name), {tier.get("TIER_ID", "") for tier in self.root.iterfind("TIER")})
        tier = Element("TIER", LINGUISTIC_TYPE_REF=kind, TIER_ID=name)
        if parent is not None:
            tier.set("PARENT_REF", parent.attrib["TIER_ID"])
        self._insert(tier, _BEFORE_TYPES)
        self.add_type(kind, constraint)
        return tier

    def rename_tiers(self, new_names: Mapping[str, str]) -> None:
        for tier in self.root.iterfind("TIER"):
            for key in tier.attrib.keys() & {"TIER_ID", "PARENT_REF"}:
                tier.set(key, new_names.get(tier.attrib[key], tier.attrib[key]))

    def add_type(self, kind: str, constraint: str) -> None:
        if self.type_of(kind) is None:
            settings = {"TIME_ALIGNABLE": str(constraint != ASSOCIATION).lower(), "GRAPHIC_REFERENCES": "false"}
            settings |= {"CONSTRAINTS": constraint} if constraint else {}
            self._insert(
                Element("LINGUISTIC_TYPE", settings, LINGUISTIC_TYPE_ID=kind), (*_BEFORE_TYPES, "LINGUISTIC_TYPE")
            )
        if constraint and self.root.find(f"CONSTRAINT[@STEREOTYPE='{constraint}']") is None:
            described = Element("CONSTRAINT", DESCRIPTION=constraint.replace("_", " "), STEREOTYPE=constraint)
            self._insert(described, ("LINGUISTIC_TYPE", "LOCALE", "LANGUAGE", "CONSTRAINT"))

    def type_of(self, kind: str) -> Element | None:
        return next((t for t in self.root.iterfind("LINGUISTIC_TYPE") if t.get("LINGUISTIC_TYPE_ID") == kind), None)

    def constraint_of(self, tier: Element) -> str:
        kind = self.type_of(tier.get("LINGUISTIC_TYPE_REF", ""))
        return "" if kind is None else kind.get("CONSTRAINTS", "")

    def own_tier(self, kind: str, parent: Element, constraint: str = ASSOCIATION) -> Element:
        """The tier of one of asrtk's kinds under `parent`, which is added if there is none."""
        for tier in self.root.iterfind("TIER"):
            if (tier.get("LINGUISTIC_TYPE_REF"), tier.get("PARENT_REF")) == (kind, parent.get("TIER_ID")):
                return tier
        _, at, speaker = parent.attrib["TIER_ID"].partition("@")
        return self.add_tier(OWN_KINDS[kind] + at + speaker, kind, parent, constraint)

    def _insert(self, element: Element, after: Sequence[str]) -> None:
        self.root.insert(max(place for place, other in enumerate(self.root) if other.tag in after) + 1, element)

    def add_slot(self, seconds: float) -> str:
        if (order := self.root.find("TIME_ORDER")) is None:
            self._insert(order := Element("TIME_ORDER"), ("LICENSE", "HEADER"))
        name = next(self._slot_ids)
        SubElement(order, "TIME_SLOT", TIME_SLOT_ID=name, TIME_VALUE=str(round(seconds * 1000)))
        return name

    def add_timed(self, tier: Element, text: str, slots: Sequence[str]) -> str:
        """It gives the annotation's id, as the next does."""
        return self._add(tier, "ALIGNABLE_ANNOTATION", text, TIME_SLOT_REF1=slots[0], TIME_SLOT_REF2=slots[1])

    def add_reference(self, tier: Element, text: str, parent_id: str) -> str:
        return self._add(tier, "REF_ANNOTATION", text, ANNOTATION_REF=parent_id)

    def _add(self, tier: Element, tag: str, text: str, **attributes: str) -> str:
        annotation = SubElement(SubElement(tier, "ANNOTATION"), tag, attributes, ANNOTATION_ID=next(self._ids))
        SubElement(annotation, "ANNOTATION_VALUE").text = clean(text)
        return annotation.attrib["ANNOTATION_ID"]

    def add_doubts(self, tier: Element, annotation_id: str, phrase: TimedLabel) -> None:
        if phrase.doubtful:
            self.add_reference(self.own_tier(DOUBTS, tier), " ".join(w.text for w in phrase.doubtful), annotation_id)

    def add_phone_tiers(self, word_tier: Element) -> tuple[Element, Element]:
        """Return new tiers for the phones of those words, and for the doubtful ones among them."""
        _, at, speaker = word_tier.attrib["TIER_ID"].partition("@")
        phones = self.add_tier(OWN_KINDS[PHONES] + at + speaker, PHONES, word_tier, INCLUDED)
        return phones, self.add_tier(OWN_KINDS[DOUBTFUL_PHONES] + at + speaker, DOUBTFUL_PHONES, phones, ASSOCIATION)

    def add_phones(self, tiers: tuple[Element, Element], word: TimedLabel, placed: TimedLabel) -> None:
        """`placed` has the times that the word got on its tier, which its phones must not leave."""
        phones = in_order(word.phones, placed.end, placed.start)
        for phone, rated in zip(phones, word.phones, strict=False):
            phone_id = self.add_timed(tiers[0], phone.text, (self.add_slot(phone.start), self.add_slot(phone.end)))
            if rated.is_doubtful:
                self.add_reference(tiers[1], phone.text, phone_id)

    def add_marks(self, tier: Element, marks: Sequence[TimedLabel]) -> None:
        """The model's text for segments of `tier`, on a tier of their own, where they overlap no earlier mark."""
        if marks:
            _, at, speaker = tier.attrib["TIER_ID"].partition("@")
            own = self.add_tier(DRAFT_MARKS + at + speaker, TIMED_MARKS)
            for mark in marks:
                self.add_timed(own, mark.text, (self.add_slot(mark.start), self.add_slot(mark.end)))

    def link(self, audio: Path, out: Path | None, descriptor: Element | None = None) -> None:
        """Add or mend a link, for a file that will lie at `out`, or else beside the recording, wherever that is.

        ELAN puts file:// before a plain path, and takes it off again to open it. It would read %20 as three characters,
        so the link must not be encoded as a true URI is.
        """
        if descriptor is None:
            descriptor = Element("MEDIA_DESCRIPTOR", MIME_TYPE=_mime_type(audio))
            for header in self.root.iterfind("HEADER"):
                header.insert(0, descriptor)
        whole = audio.resolve() if out else Path(audio.name)
        is_near = out is not None and whole.drive == out.resolve().drive
        relative = Path(os.path.relpath(whole, out.resolve().parent)).as_posix() if out and is_near else audio.name
        urls = (
            f"file:///{whole.as_posix().removeprefix('/')}",
            relative if relative.startswith("../") else f"./{relative}",
        )
        old_url = descriptor.get("MEDIA_URL")
        for key, url in zip(URL_KEYS[descriptor.tag], urls, strict=True):
            descriptor.set(key, _NOT_XML.sub("?", url))
        for other in self.root.iterfind("HEADER/*") if old_url else ():
            for key in (key for key in ("EXTRACTED_FROM", "ASSOCIATED_WITH") if other.get(key) == old_url):
                other.set(key, descriptor.attrib["MEDIA_URL"])

    def mend_links(self, original: Path, index: AudioIndex, out: Path) -> None:
        """For a copy at `out`: each link leads to the file that it meant beside the original, if that is there."""
        for link in (link for tag in URL_KEYS for link in self.root.iterfind(f"HEADER/{tag}")):
            names = [*linked_paths(link), *map(base_name, linked_paths(link))]
            if found := next(filter(None, (index.at(name, original.parent) for name in names)), None):
                self.link(found, out, link)

    def serialised(self) -> bytes:
        for order in self.root.iterfind("TIME_ORDER"):
            _sort_slots(order)
        ElementTree.indent(self.root, "    ")
        return ElementTree.tostring(self.root, encoding="UTF-8", xml_declaration=True) + b"\n"


def _sort_slots(order: Element) -> None:
    """ELAN orders slots with no time by their place in the file, so each of those stays after its predecessor."""
    times = {}
    time = 0.0
    for slot in order:
        times[slot] = time = float(slot.get("TIME_VALUE", time))
    order[:] = sorted(order, key=times.__getitem__)


def unused_name(name: str, taken: Container[str]) -> str:
    return next(one for number in count(1) if (one := f"{name}-{number}" if number > 1 else name) not in taken)


def clean(text: str) -> str:
    return _NOT_XML.sub("", text)


def _mime_type(audio: Path) -> str:
    if audio.suffix.lower() == ".wav":
        return "audio/x-wav"
    return "video/*" if (mimetypes.guess_type(audio.name)[0] or "").startswith("video") else "audio/*"
