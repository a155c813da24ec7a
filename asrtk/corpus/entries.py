"""What the readers of users' formats find: stretches of audio with their text."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from asrtk.corpus.drafts import Provenance

PARTS = ("train", "dev", "test")
DRAFTS = "unchecked drafts, which count as untranscribed speech"
PART_TABLE = "utt2part"
TYPED_TABLE = "utt2typed"  # a long recording's transcript with its line breaks, as a JSON string
ALIGNED_TABLE = "utt2aligned"  # the sentences that a model timed, each with the share of its letters that it heard
_PART_NAMES = {"training": "train", "eval": "test", "testing": "test"} | dict.fromkeys(
    ["devel", "development", "val", "valid", "validation"], "dev"
)


@dataclass(frozen=True)
class Entry:
    audio: Path
    text: str
    origin: str  # the file and place that it came from, for messages
    speaker: str = ""
    part: str = ""  # one of PARTS, if the corpus has a split
    start: float = 0.0
    end: float = math.inf
    file: Path | None = None  # that holds the text
    channel: int = 0  # from 1, where it has one of its own
    typed: str = ""  # the text with its line breaks, where it has no times
    provenance: Provenance = "typed"

    @property
    def is_whole(self) -> bool:
        return self.start == 0 and math.isinf(self.end)


@dataclass
class Findings:
    entries: list[Entry] = field(default_factory=list)
    drafts: list[Entry] = field(default_factory=list)  # a model's text that nobody has checked
    untranscribed: list[Path] = field(default_factory=list)  # recordings that no transcript names
    untimed: list[Entry] = field(default_factory=list)  # long recordings with a transcript that has no times
    read_for_tables: set[Path] = field(default_factory=set)  # text files that a table names
    held_back: set[Path] = field(default_factory=set)  # recordings that are listed in `skipped`, and must not train
    seconds: dict[Path, float] = field(default_factory=dict)  # of the recordings that have been opened
    skipped: list[str] = field(default_factory=list)  # a line for each thing left out
    kinds: Counter[str] = field(default_factory=Counter)  # their count by kind
    examples: dict[str, str] = field(default_factory=dict)

    def skip(self, kind: str, message: str) -> None:
        """`kind` is a plural, such as "blank transcripts"."""
        self.skipped.append(line := " ".join(message.split()).encode(errors="backslashreplace").decode())
        self.kinds[kind] += 1
        self.examples.setdefault(kind, line)

    def add(self, entry: Entry) -> None:
        if entry.provenance == "draft":
            self.drafts.append(entry)
            self.skip(DRAFTS, f"{entry.origin}: a model wrote it, and nobody has corrected it or marked it as checked.")
        elif not entry.text:
            self.skip("blank transcripts", f"{entry.origin}: it is blank.")
        elif not 0 <= entry.start < entry.end:
            self.skip("annotations with impossible times", f"{entry.origin}: it ends before it starts, or has no time.")
        else:
            self.entries.append(entry)

    def summary(self) -> list[str]:
        return [f"  {count} {kind}, such as {self.examples[kind]}" for kind, count in self.kinds.most_common()]


def part_named(name: str, loosely: bool = False) -> str:
    """The part that a folder's or a column's name means, if any. `loosely`, it may be one word of the name."""
    words = re.split(r"[\W_]+", name.lower()) if loosely else [name.strip().lower()]
    return next((part for part in (_PART_NAMES.get(word, word) for word in words) if part in PARTS), "")
