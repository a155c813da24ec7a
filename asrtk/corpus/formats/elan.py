"""Reading ELAN's annotation files."""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from asrtk.corpus.audio_index import AudioIndex
from asrtk.corpus.formats.tiers import DRAFT_MARKS, MAX_ANNOTATION_BYTES, Tier, with_own_kinds
from asrtk.errors import UserError
from asrtk.files import require_size
from asrtk.stamps import require_files
from asrtk.text.timed import TimedLabel

URL_KEYS = {
    "MEDIA_DESCRIPTOR": ("MEDIA_URL", "RELATIVE_MEDIA_URL"),
    "LINKED_FILE_DESCRIPTOR": ("LINK_URL", "RELATIVE_LINK_URL"),
}
MAX_DEPTH = 20  # of XML elements, and of tiers under tiers
# The type of the marks. They lie on a tier with no parent, since Merge, Split and moving lose or copy a child's text.
TIMED_MARKS = "asrtk-draft-marks"
_REMEDY = "Open it in ELAN, and save it again."


class Slot(NamedTuple):
    """An annotation, with the elements that hold its text: several where a tier subdivides its parent."""

    annotation: TimedLabel
    values: list[Element]
    tier: str
    annotation_id: str  # of the first


class _GuardedBuilder(ElementTree.TreeBuilder):
    """Refuses deep nesting, and the entities with which a small file grows huge."""

    depth = 0

    def start(self, tag: Any, attributes: Any) -> Element:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise ValueError(f"it is nested deeper than the limit of {MAX_DEPTH}")
        return super().start(tag, attributes)

    def end(self, tag: Any) -> Element:
        self.depth -= 1
        return super().end(tag)

    def doctype(self, *_: Any) -> None:
        raise ValueError("it has a DOCTYPE")


class ElanFile:
    """Times are those of the annotations. `media` gives what to add for times in the recording."""

    def __init__(self, path: Path) -> None:
        require_size(path, MAX_ANNOTATION_BYTES)
        require_files([path], "Check the path.")
        self.path = path
        try:
            parser = ElementTree.XMLParser(target=_GuardedBuilder(insert_comments=True))
            parser.feed(path.read_bytes())
            self.root = parser.close()
            if self.root.tag != "ANNOTATION_DOCUMENT":
                raise ValueError("it is no ANNOTATION_DOCUMENT")
            self.elements = {tier.attrib["TIER_ID"]: tier for tier in self.root.findall("TIER")}
            self._times = {
                slot.attrib["TIME_SLOT_ID"]: _seconds(slot.attrib["TIME_VALUE"])
                for slot in self.root.iterfind("TIME_ORDER/TIME_SLOT[@TIME_VALUE]")
            }
            self._links = [
                (link, _seconds(link.get("TIME_ORIGIN") or "0"))
                for link in self.root.iterfind("HEADER/MEDIA_DESCRIPTOR")
            ]
            self._spans: dict[str, tuple[float, float]] = {}  # by annotation id
            ancestry = {name: self._ancestry(name) for name in self.elements}
            self.slots = {name: self._read_tier(name) for name in sorted(ancestry, key=lambda n: len(ancestry[n]))}
        except KeyError as error:
            raise UserError(f"{path} is not a valid ELAN file: it lacks {error}.", _REMEDY) from None
        except (ElementTree.ParseError, LookupError, OverflowError, ValueError) as error:
            raise UserError(f"{path} is not a valid ELAN file: {error}.", _REMEDY) from None
        self.tiers = with_own_kinds([self._tier(name, tiers) for name, tiers in ancestry.items()])

    def _tier(self, name: str, ancestry: list[Element]) -> Tier:
        kind = ancestry[0].get("LINGUISTIC_TYPE_REF", "")
        return Tier(
            name,
            [slot.annotation for slot in self.slots[name]],
            DRAFT_MARKS if kind == TIMED_MARKS else kind,
            next(filter(None, (tier.get("PARTICIPANT", "").strip() for tier in ancestry)), ""),
            is_child=len(ancestry) > 1,
        )

    def media(self, index: AudioIndex) -> tuple[Path, float]:
        """The recording, and its TIME_ORIGIN in seconds: by a link, by a link's base name, or by this file's stem."""
        found, link = self.linked_media(index)
        return found, next((origin for element, origin in self._links if element is link), 0.0)

    def linked_media(self, index: AudioIndex) -> tuple[Path, Element | None]:
        """The recording, and the link that stands for it."""
        links = sorted((link for link, _ in self._links), key=lambda link: link.get("MIME_TYPE", "")[:5] != "audio")
        names = [(name, link) for link in links for name in linked_paths(link)]
        bare = [(base_name(name), link) for name, link in names]
        for find, candidates in ((index.at, names), (index.named, names + bare)):
            for name, link in candidates:
                if found := find(name, self.path.parent):
                    return found, link
        if found := index.beside(self.path):
            return found, links[0] if links else None
        raise UserError(f"{self.path}: its recording was not found.", f"Put it beside, as {self.path.stem}.wav.")

    def _ancestry(self, name: str) -> list[Element]:
        tiers = [self.elements[name]]
        while parent := tiers[-1].get("PARENT_REF"):
            tiers.append(self.elements[parent])
            if len(tiers) > MAX_DEPTH:
                raise ValueError(f"its tiers are nested deeper than the limit of {MAX_DEPTH}")
        return tiers

    def _read_tier(self, name: str) -> list[Slot]:
        """Annotations without times of their own are joined, in order, over the stretch that they share."""
        groups: dict[tuple[float, float], list[Element]] = defaultdict(list)
        timed = self.elements[name].findall("ANNOTATION/ALIGNABLE_ANNOTATION")
        by_start = {element.attrib["TIME_SLOT_REF1"]: element for element in timed}
        for element in timed:
            if (first := element.attrib["TIME_SLOT_REF1"]) in self._times:
                run = [element]
                while (last := run[-1].attrib["TIME_SLOT_REF2"]) not in self._times and last in by_start:
                    run.append(by_start.pop(last))
                groups[self._times[first], self._times.get(last, self._times[first])] += run
        placed = {element for run in groups.values() for element in run}
        if unplaced := [element for element in timed if element not in placed]:
            groups[0.0, 0.0] += unplaced  # no length, so an import lists them
        for element in _chained(self.elements[name].findall("ANNOTATION/REF_ANNOTATION")):
            groups[self._spans[element.attrib["ANNOTATION_REF"]]].append(element)
        slots = []
        for span, run in sorted(groups.items(), key=lambda item: item[0]):
            self._spans |= dict.fromkeys((element.attrib["ANNOTATION_ID"] for element in run), span)
            values = [_value_of(element) for element in run]
            text = " ".join(" ".join(value.text or "" for value in values).split())
            slots.append(Slot(TimedLabel(*span, text), values, name, run[0].attrib["ANNOTATION_ID"]))
        return slots

    def timed_spans(self, name: str) -> list[tuple[float, float]]:
        """The segments of a tier's top ancestor, which no new one may overlap."""
        return [
            (slot.annotation.start, slot.annotation.end)
            for slot in self.slots[self._ancestry(name)[-1].attrib["TIER_ID"]]
        ]

    @property
    def time_origin(self) -> float:
        """Of the first link, for where the recording is not at hand."""
        return next((origin for _, origin in self._links), 0.0)

    def span_of(self, annotation_id: str) -> tuple[float, float]:
        return self._spans[annotation_id]


def linked_paths(link: Element) -> list[str]:
    """What a link to a medium or another file may mean, the likeliest first."""
    return [
        decode(re.sub(r"^file:(//(?=/))?(/(?=\w:))?", "", link.get(key, "")))
        for key in URL_KEYS[link.tag][::-1]
        for decode in (str, unquote)  # ELAN writes a plain path, and other programs a true URI
    ]


def base_name(path: str) -> str:
    return path.replace("\\", "/").rpartition("/")[2]


def _seconds(milliseconds: str) -> float:
    """ELAN writes whole numbers, and scripts often decimals."""
    try:
        return round(float(milliseconds)) / 1000
    except (OverflowError, ValueError):
        raise ValueError(f"its time {milliseconds[:30]!r} is no number of milliseconds") from None


def _value_of(annotation: Element) -> Element:
    value = annotation.find("ANNOTATION_VALUE")
    return ElementTree.SubElement(annotation, "ANNOTATION_VALUE") if value is None else value


def _chained(elements: list[Element]) -> list[Element]:
    """In the order that PREVIOUS_ANNOTATION gives, which need not be the file's."""
    following = {element.get("PREVIOUS_ANNOTATION"): element for element in elements}
    ordered = []
    for element in elements:
        if element.get("PREVIOUS_ANNOTATION") is None:
            ordered.append(element)
            while (after := following.pop(ordered[-1].attrib["ANNOTATION_ID"], None)) is not None:
                ordered.append(after)
    return list(dict.fromkeys([*ordered, *elements]))
