"""The sections of the corpus report, in Markdown."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from asrtk.corpus.splits.choosing import has_speakers
from asrtk.kaldi.datadir import DataDir
from asrtk.markup import escape, table
from asrtk.text.normalize import Normalizer, NormalizerConfig, symbols

_LOOK_ALIKES = ("'’‘ʼʻ`´ꞌ", "-‐‑–—", ":ː꞉", "şș", "ţț", "ɛε", "ɣγ", "əǝә", "يیى", "كک", "gɡ")
_LATIN, _CYRILLIC = "aceijopsxy", "асеіјорѕху"
_RARE = 5
_MOST_SHOWN = 300


@dataclass(frozen=True)
class Part:
    """A data directory, with its lengths and normalised words."""

    data: DataDir
    seconds: Mapping[str, float]
    words: Mapping[str, list[str]]
    removed: Counter[str]

    @classmethod
    def of(cls, data: DataDir, seconds: Mapping[str, float], config: NormalizerConfig) -> "Part":
        normalizer = Normalizer(config)
        return cls(data, seconds, {key: normalizer.words(text) for key, text in data.text.items()}, normalizer.removed)

    def word_counts(self) -> Counter[str]:
        return Counter(word for words in self.words.values() for word in words)

    def letter_counts(self) -> Counter[str]:
        return Counter(letter for words in self.words.values() for word in words for letter in symbols(word))


def speech_section(parts: Mapping[str, Part]) -> list[str]:
    rows = [["Set", "Hours", "Minutes", "Utterances", "Speakers", "Shortest", "Median", "Longest", "Words"]]
    for name, part in parts.items():
        seconds = np.array([*part.seconds.values()])
        speakers = str(len(part.data.by_speaker())) if has_speakers(part.data) else "not known"
        lengths = (f"{length:.1f} s" for length in np.percentile(seconds, [0, 50, 100]))
        totals = (f"{seconds.sum() / 3600:.2f}", f"{seconds.sum() / 60:.1f}", str(len(seconds)))
        rows.append([name, *totals, speakers, *lengths, str(part.word_counts().total())])
    return ["## Speech", "", *table(rows)]


def held_out_section(train: Part, others: Mapping[str, Part]) -> list[str]:
    """What makes an error rate look better or worse than it will be in use."""
    words = train.word_counts()
    letters = train.letter_counts()
    sentences = {tuple(sentence) for sentence in train.words.values()}
    rows = [
        ["Set", "Words not in train", "Characters not in train", "Sentences also in train", "Speakers also in train"]
    ]
    for name, part in others.items():
        own = part.word_counts()
        unseen = sum(count for word, count in own.items() if word not in words)
        new_letters = Counter({letter: n for letter, n in part.letter_counts().items() if letter not in letters})
        shared = len(part.data.by_speaker().keys() & train.data.by_speaker().keys())
        rows.append(
            [
                name,
                f"{unseen} ({unseen / max(1, own.total()):.0%})",
                _counted(new_letters, most=20),
                str(sum(tuple(sentence) in sentences for sentence in part.words.values())),
                str(shared) if has_speakers(part.data) else "not known",
            ]
        )
    return ["## Held-out sets", "", *table(rows)] if others else []


def characters_section(train: Part, others: Mapping[str, Part]) -> list[str]:
    kept = train.letter_counts()
    removed = sum((part.removed for part in others.values()), train.removed)
    lines = ["## Characters", "", f"Kept in train, {len(kept)} kinds: {escape(_counted(kept))}", ""]
    if removed:
        rows = [[visible(text), _name(text), str(count)] for text, count in removed.most_common()]
        lines += [*table([["Removed", "Name", "Count"], *rows]), ""]
        lines += ["If one of those is a letter of the language, add it to `normalize.keep` in conf/text.yaml.", ""]
    else:
        lines += ["None was removed.", ""]
    notes = [
        "Look-alikes: "
        + escape(", ".join(f"{visible(char)} ({_name(char)}) {count}" for char, count in group.items()))
        + ". If they are one letter, join them with `normalize.map`."
        for group in look_alikes(kept + removed, kept)
    ]
    if with_digits := [key for key, words in train.words.items() if any(map(str.isdecimal, "".join(words)))]:
        notes.append(
            f"Digits stand in {len(with_digits)} training transcripts, such as {escape(with_digits[0])}. "
            "Numbers are better spelt as they were said."
        )
    if rare := Counter({letter: count for letter, count in kept.items() if count < _RARE}):
        notes.append(f"{len(rare)} are too rare to learn, and may be slips: {escape(_counted(rare, most=30))}")
    return [*lines, *(f"- {note}" for note in notes)] if notes else lines[:-1]


def look_alikes(counts: Counter[str], kept: Counter[str]) -> list[dict[str, int]]:
    """Groups of characters that occur and look the same, of which at least one was kept."""
    groups = defaultdict(set, {family: set(family) for family in (*_LOOK_ALIKES, *map(str.__add__, _LATIN, _CYRILLIC))})
    for char in counts:
        plain = unicodedata.normalize("NFKC", char)
        groups[plain] |= {char, plain}
    found = ({char: counts[char] for char in sorted(group) if counts[char]} for group in groups.values())
    return [group for group in found if len(group) > 1 and any(kept[char] for char in group)]


def _counted(counts: Counter[str], most: int = _MOST_SHOWN) -> str:
    shown = ", ".join(f"{visible(text)} {count}" for text, count in counts.most_common(most))
    return (shown or "none") + (f", and {len(counts) - most} more" if len(counts) > most else "")


def visible(text: str) -> str:
    """A mark gets a circle to sit on, and what has no shape gets its number."""
    category = unicodedata.category(text[0])[0]
    return f"U+{ord(text[0]):04X}" if category in "CZ" else f"◌{text}" if category == "M" else text


def _name(text: str) -> str:
    return unicodedata.name(text[0], "").lower()
