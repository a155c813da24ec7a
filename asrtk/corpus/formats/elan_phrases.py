"""Writing phrases into an ELAN file: a new one, one with the tiers of the user's own, or one that has some already."""

import copy
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

from asrtk.corpus.audio_index import original_stem
from asrtk.corpus.formats.elan import TIMED_MARKS, ElanFile
from asrtk.corpus.formats.elan_editing import ASSOCIATION, INCLUDED, ElanEditor, clean, unused_name
from asrtk.corpus.formats.phrase_tiers import NO_TEXT_LABEL, by_speaker, confidences, tier_name
from asrtk.corpus.formats.segment_ids import continued_ids, ids_for
from asrtk.corpus.formats.tiers import (
    CONFIDENCES,
    NO_PERSON,
    NO_TEXT,
    NOTES,
    OWN_KINDS,
    TRANSCRIPT,
    UNNAMED_SPEAKER,
    WORD_TIMES,
    Tier,
    choose_tiers,
    in_doubt,
    in_order,
)
from asrtk.text.timed import TimedLabel

_SCHEMA = "{http://www.w3.org/2001/XMLSchema-instance}noNamespaceSchemaLocation"


@dataclass(frozen=True)
class Template:
    """A user's ELAN file or template, and its tiers that hold the transcript, one for each speaker."""

    file: ElanFile
    tiers: list[Tier]
    patterns: Sequence[str] = ()  # by which the user chose those

    @classmethod
    def of(cls, file: ElanFile, patterns: Sequence[str]) -> "Template":
        tiers = choose_tiers(file.tiers, patterns, file.path)
        if not tiers and not patterns:
            tiers = choose_tiers(file.tiers, [], file.path, lambda _: True)
        if not tiers:
            raise in_doubt(f"{file.path} has no such tier:", file.tiers)
        return cls(file, tiers, patterns)

    def segment_ids(self) -> list[str]:
        """Return the texts of the topmost tiers above the transcript's."""
        tops = {tier_chain(self.file.root, tier.name)[0].get("TIER_ID") for tier in self.tiers if tier.is_child}
        return [one.text for tier in self.file.tiers if tier.name in tops for one in tier.annotations if one.text]


def tier_chain(root: Element, name: str) -> list[Element]:
    """Return a tier's ancestors, from the top, and then itself."""
    tier = next(tier for tier in root.iterfind("TIER") if tier.get("TIER_ID") == name)
    return [*tier_chain(root, parent), tier] if (parent := tier.get("PARENT_REF")) else [tier]


class ElanDraft(ElanEditor):
    def __init__(self, root: Element, like: Template | None = None) -> None:
        """`root` has the tiers of `like`."""
        super().__init__(root)
        self._tiers = {tier.name: tier.speaker for tier in like.tiers} if like else {}
        self._nameless: set[str] = set()  # the tiers of people who are not known to speak here
        self._is_hers = like is not None
        # Where the user numbers the segments on a tier above the transcript, new ones are numbered too.
        self._her_ids = like.segment_ids() if like else []
        self._new_ids = continued_ids(self._her_ids)

    @classmethod
    def new(cls, audio: Path, out: Path | None, like: Template | None, speakers: Collection[str]) -> "ElanDraft":
        """It takes the structure of `like`, and of its people only the `speakers`. `out` is where the file will lie."""
        date = datetime.now().astimezone().isoformat(timespec="seconds")
        root = Element("ANNOTATION_DOCUMENT", AUTHOR="asrtk", DATE=date, FORMAT="3.0", VERSION="3.0")
        root.set(_SCHEMA, "http://www.mpi.nl/tools/elan/EAFv3.0.xsd")
        header = SubElement(root, "HEADER", MEDIA_FILE="", TIME_UNITS="milliseconds")
        SubElement(header, "PROPERTY", NAME="lastUsedAnnotationId").text = "0"
        SubElement(root, "TIME_ORDER")
        for element in like.file.root if like else ():
            if element.tag == "TIER":
                if element.get("LINGUISTIC_TYPE_REF") not in (*OWN_KINDS, TIMED_MARKS):
                    SubElement(root, "TIER", element.attrib)
            elif element.tag not in ("LICENSE", "HEADER", "TIME_ORDER", "REF_LINK_SET") and isinstance(
                element.tag, str
            ):
                root.append(copy.deepcopy(element))
        draft = cls(root, like)
        draft.link(audio, out)
        if like:
            draft._new_ids = ids_for(audio.stem, draft._her_ids, original_stem(like.file.path))
            draft._forget_people({name.casefold() for name in (*speakers, *like.patterns)}, like)
        return draft

    def _forget_people(self, known: set[str], like: Template) -> None:
        """Other people's tiers stay, for the unnamed speakers, but without their names."""
        known |= {tier.speaker.casefold() for tier in like.tiers if tier.name.casefold() in known}
        codes: dict[str, str] = {}
        new_names = {}
        for tier in like.file.tiers:
            base, at, suffix = tier.name.partition("@")
            if not tier.speaker or not known.isdisjoint({tier.speaker.casefold(), suffix.casefold()} - {""}):
                continue
            code = codes.setdefault(tier.speaker, chr(ord("A") + len(codes) % 26) * (1 + len(codes) // 26))
            for name in sorted({tier.speaker, *tier.speaker.split()}, key=len, reverse=True):
                base = base if NO_PERSON.fullmatch(name) else re.sub(re.escape(name), code, base, flags=re.IGNORECASE)
            new_names[tier.name] = base + at + (suffix if re.fullmatch(r"\w?\d*", suffix) else code)
        taken = {tier.name for tier in like.file.tiers} - new_names.keys()
        for old, new in new_names.items():
            new_names[old] = unused_name(new, taken)
            taken.add(new_names[old])
        for element in self.root.iterfind("TIER"):
            element.attrib.pop("ANNOTATOR", None)
            if element.attrib["TIER_ID"] in new_names:
                element.attrib.pop("PARTICIPANT", None)
        self.rename_tiers(new_names)
        self._tiers = {new_names.get(name, name): "" if name in new_names else who for name, who in self._tiers.items()}
        self._nameless = {*new_names.values()}

    def add_phrases(self, phrases: Sequence[TimedLabel], seconds: float, is_draft: bool) -> None:
        """A speaker gets the tier of that name or participant. The others take the free ones in turn, or new ones."""
        groups = by_speaker(phrases)
        chosen = {
            speaker: name
            for name, participant in self._tiers.items()
            for speaker in groups
            if speaker and speaker.casefold() in (name.casefold(), participant.casefold())
        }
        free = (name for name in self._tiers if name not in chosen.values())
        in_time = sorted((phrase.start, phrase.speaker) for phrase in phrases)
        ids = dict(zip(in_time, self._new_ids, strict=False)) if self._her_ids else {}
        for speaker, own in groups.items():
            # A name that a person typed is never put on another participant's tier.
            name = chosen.get(speaker) or (next(free, "") if is_draft or not speaker else "")
            chain = tier_chain(self.root, name) if name else self._new_chain(speaker)
            for tier in chain if name in self._nameless else ():
                tier.set("PARTICIPANT", clean(speaker) or UNNAMED_SPEAKER.format(1))
            self._add_to(chain, own, ids, seconds, is_draft)

    def mark_untranscribed(self, stretches: Sequence[tuple[float, float]], seconds: float) -> None:
        self.add_labels(OWN_KINDS[NO_TEXT], NO_TEXT, [TimedLabel(*span, NO_TEXT_LABEL) for span in stretches], seconds)

    def add_labels(self, name: str, kind: str, labels: Sequence[TimedLabel], seconds: float) -> None:
        """On a new tier with no parent, if there are any."""
        if labels:
            tier = self.add_tier(name, kind)
            for label in in_order(labels, seconds):
                self.add_timed(tier, label.text, self._slots(label.start, label.end))

    def _new_chain(self, speaker: str) -> list[Element]:
        layout = [(TRANSCRIPT, TRANSCRIPT)]
        if self._tiers:
            model = tier_chain(self.root, next(iter(self._tiers)))
            layout = [(t.attrib["TIER_ID"].partition("@")[0], t.get("LINGUISTIC_TYPE_REF", "")) for t in model]
        chain: list[Element] = []
        for name, kind in layout:
            chain.append(self.add_tier(tier_name(name, speaker), kind, chain[-1] if chain else None))
            if speaker:
                chain[-1].set("PARTICIPANT", clean(speaker))
        return chain

    def _slots(self, start: float, end: float) -> tuple[str, str]:
        return self.add_slot(start), self.add_slot(end)

    def _add_to(
        self,
        chain: list[Element],
        phrases: Sequence[TimedLabel],
        ids: Mapping[tuple[float, str], str],
        seconds: float,
        is_draft: bool,
    ) -> None:
        """A draft in her own tiers gets no tier of words, which her corrections would leave behind."""
        with_times = [tier for tier in chain if not self.constraint_of(tier).startswith("Symbolic")]
        word_tier = None if is_draft and self._is_hers else self.own_tier(WORD_TIMES, with_times[-1], INCLUDED)
        has_phones = any(word.phones for phrase in phrases for word in phrase.words)
        phone_tiers = self.add_phone_tiers(word_tier) if word_tier is not None and has_phones else None
        note_tiers = {
            name: self.add_tier(
                name + "".join(chain[-1].attrib["TIER_ID"].partition("@")[1:]), NOTES, chain[-1], ASSOCIATION
            )
            for name in dict.fromkeys(name for phrase in phrases for name, _ in phrase.notes)
        }
        confidence_tier = self.own_tier(CONFIDENCES, chain[-1] if word_tier is None else word_tier)
        end = 0.0
        marks = []
        for phrase in phrases:
            limit = min(seconds, phrase.end)
            words = in_order(phrase.words, limit, end)
            shares = in_order(confidences(phrase.words, is_draft), limit, end)
            if not words:
                continue
            start, end = min(max(end, phrase.start), words[0].start), int(limit * 1000 + 1e-6) / 1000
            slots = self._slots(start, end)
            last_id = ""
            for tier in chain:
                number = ids.get((phrase.start, phrase.speaker), "") if tier is chain[0] else ""
                text = phrase.text if tier is chain[-1] else number
                if tier in with_times:
                    slots = self._slots(start, end) if self.constraint_of(tier) == INCLUDED else slots
                    last_id = self.add_timed(tier, text, slots)
                else:
                    last_id = self.add_reference(tier, text, last_id)
            self.add_doubts(chain[-1], last_id, phrase)
            for name, text in phrase.notes:
                self.add_reference(note_tiers[name], text, last_id)
            if not phrase.is_checked:
                marks.append(TimedLabel(start, end, phrase.text))
            if word_tier is None:
                self.add_reference(confidence_tier, confidences([phrase], is_draft)[0].text, last_id)
                continue
            for word, share, whole in zip(words, shares, phrase.words[-len(words) :], strict=True):
                word_id = self.add_timed(word_tier, word.text, self._slots(word.start, word.end))
                self.add_reference(confidence_tier, share.text, word_id)
                if phone_tiers:
                    self.add_phones(phone_tiers, whole, word)
        self.add_marks(chain[-1], marks if is_draft else [])
