"""A copy of a person's ELAN file or TextGrid, with tiers of words and phones under each tier of her transcript."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from asrtk.corpus.audio_index import AudioIndex
from asrtk.corpus.formats.documents import Document
from asrtk.corpus.formats.elan import ElanFile
from asrtk.corpus.formats.elan_editing import INCLUDED, ElanEditor, clean, unused_name
from asrtk.corpus.formats.elan_phrases import ElanDraft, tier_chain
from asrtk.corpus.formats.phrase_tiers import phone_labels, tier_name
from asrtk.corpus.formats.praat_symbols import from_trigraphs
from asrtk.corpus.formats.textgrid import INTERVALS, PraatTier, TextGrid, to_praat
from asrtk.corpus.formats.tiers import ALIGNED_WORDS, EARLIER_WORDS, OWN_KINDS, WORD_TIMES, Tier, in_order
from asrtk.text.timed import TimedLabel

Aligned = Mapping[str, Sequence[TimedLabel]]  # by the name of their tier, segments with their words and phones
_PLAIN_TYPE = "default-lt"
_POINT_SECONDS = 0.01  # ELAN has no points in time


def elan_with_phones(document: Document, aligned: Aligned, audio: Path, seconds: float, out: Path) -> bytes:
    if document.path.suffix.lower() == ".eaf":
        editor = ElanEditor(ElanFile(document.path).root)
        editor.mend_links(document.path, AudioIndex(document.path.parent, is_deep=False), out)
        if editor.root.find("HEADER/MEDIA_DESCRIPTOR") is None:
            editor.link(audio, out)
    else:
        editor = _as_elan(TextGrid.read(document.path), audio, seconds, out)
    new_names = _names_for_earlier_words(document)
    editor.rename_tiers(new_names)
    for name, segments in aligned.items():
        top = tier_chain(editor.root, clean(new_names.get(name, name)))[0]
        own_name = tier_name(OWN_KINDS[ALIGNED_WORDS], _whose(name, aligned))
        word_tier = editor.add_tier(own_name, ALIGNED_WORDS, top, INCLUDED)
        phone_tiers = editor.add_phone_tiers(word_tier)
        for segment in (one.shifted(-document.time_origin) for one in segments):
            words = [word for word in segment.words if word.phones]
            for placed, word in zip(in_order(words, segment.end, segment.start), words, strict=False):
                editor.add_timed(word_tier, placed.text, (editor.add_slot(placed.start), editor.add_slot(placed.end)))
                editor.add_phones(phone_tiers, word, placed)
    return editor.serialised()


def textgrid_with_phones(document: Document, aligned: Aligned, audio: Path, seconds: float, out: Path) -> bytes:
    if document.path.suffix.lower() == ".textgrid":
        grid = TextGrid.read(document.path)
    else:
        tiers = [Tier(t.name, [a.shifted(document.time_origin) for a in t.annotations]) for t in document.tiers or ()]
        end = round(max([seconds, *(one.end for tier in tiers for one in tier.annotations)]), 3)
        grid = TextGrid(0, end, [PraatTier.of(tier, 0, end) for tier in tiers])
    new_names = _names_for_earlier_words(document)
    for tier in grid.tiers:
        if (name := from_trigraphs(tier.name)) in new_names:
            tier.name = to_praat(new_names[name])
    for name, segments in aligned.items():
        words = [word for segment in segments for word in segment.words if word.phones]
        for kind, labels in ({ALIGNED_WORDS: words} | phone_labels(words)).items():
            taken = {from_trigraphs(tier.name) for tier in grid.tiers}
            own_name = unused_name(tier_name(OWN_KINDS[kind], _whose(name, aligned)), taken)
            grid.tiers.append(PraatTier.of(Tier(own_name, labels), grid.start, grid.end))
    return "".join(f"{line}\n" for line in grid.lines()).encode()


WRITERS = {"eaf": elan_with_phones, "textgrid": textgrid_with_phones}


def _whose(name: str, aligned: Aligned) -> str:
    return name.rpartition("@")[2] if len(aligned) > 1 else ""


def _names_for_earlier_words(document: Document) -> dict[str, str]:
    """The words of a draft no longer fit its corrected text. They stay, as they show what a model wrote."""
    taken = {tier.name for tier in document.tiers or ()}
    new_names = {}
    for tier in document.tiers or ():
        if tier.kind == WORD_TIMES and tier.stem == OWN_KINDS[WORD_TIMES]:
            new_names[tier.name] = unused_name(EARLIER_WORDS + tier.name.removeprefix(tier.stem), taken)
            taken.add(new_names[tier.name])
    return new_names


def _as_elan(grid: TextGrid, audio: Path, seconds: float, out: Path) -> ElanEditor:
    editor = ElanDraft.new(audio, out, None, ())
    for tier in grid.tiers:
        element = editor.add_tier(from_trigraphs(tier.name), _PLAIN_TYPE)
        for one in in_order([*_annotations(tier)], max(seconds, grid.end) + _POINT_SECONDS):
            editor.add_timed(element, one.text, (editor.add_slot(one.start), editor.add_slot(one.end)))
    return editor


def _annotations(tier: PraatTier) -> Iterator[TimedLabel]:
    for item in (item for item in tier.items if item.text.strip()):
        end = item.end if tier.kind == INTERVALS else item.start + _POINT_SECONDS
        yield TimedLabel(item.start, end, from_trigraphs(item.text))
