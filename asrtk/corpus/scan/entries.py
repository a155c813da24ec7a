"""What the readers of users' formats find: stretches of audio with their text."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from asrtk.corpus.provenance import Provenance

PARTS = ("train", "dev", "test")
DRAFTS = "unchecked drafts, which count as untranscribed speech"
MARKED_OUT = "annotations that are marked to be left out"
PART_TABLE = "utt2part"
ORIGIN_TABLE = "utt2origin"  # where each transcript came from, for messages. It is never written.
TYPED_TABLE = "utt2typed"  # a long recording's transcript with its line breaks, as a JSON string
ALIGNED_TABLE = "utt2aligned"  # the sentences that a model timed, each with the share of its letters that it heard
_PART_NAMES = {"training": "train", "eval": "test", "testing": "test"} | dict.fromkeys(
    ["devel", "development", "val", "valid", "validation"], "dev"
)


Status = Literal["timed", "untimed", "draft", "untranscribed"]


@dataclass(frozen=True)
class Entry:
    """A stretch of a recording. A clip with its text counts as timed, and a long recording with its text as untimed."""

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
    status: Status = "timed"
    seconds: float = 0.0  # set once its audio has been checked
    recording: str = ""  # the id, set by `with_names`

    @classmethod
    def untranscribed(cls, audio: Path) -> "Entry":
        return cls(audio, "", str(audio), status="untranscribed")

    @property
    def is_whole(self) -> bool:
        return self.start == 0 and math.isinf(self.end)

    def as_draft(self) -> "Entry":
        return replace(self, text="", provenance="draft", status="draft")


@dataclass
class SkipLog:
    """What was left out, and why."""

    skipped: list[str] = field(default_factory=list)  # a line for each thing
    kinds: Counter[str] = field(default_factory=Counter)  # their count by kind
    examples: dict[str, str] = field(default_factory=dict)

    def skip(self, kind: str, message: str) -> None:
        """`kind` is a plural, such as "blank transcripts"."""
        line = " ".join(message.split()).encode(errors="backslashreplace").decode()
        self.skipped.append(line)
        self.kinds[kind] += 1
        self.examples.setdefault(kind, line)

    def extend(self, other: "SkipLog") -> None:
        self.skipped += other.skipped
        self.kinds += other.kinds
        self.examples = other.examples | self.examples

    def summary(self) -> list[str]:
        return [f"  {count} {kind}, such as {self.examples[kind]}" for kind, count in self.kinds.most_common()]


@dataclass
class ScanResult(SkipLog):
    """Everything in a corpus is either one of `entries`, or is skipped with a reason."""

    entries: list[Entry] = field(default_factory=list)
    read_for_tables: set[Path] = field(default_factory=set)  # text files that a table names
    held_back: set[Path] = field(default_factory=set)  # recordings that are skipped, and must not train

    def having(self, *statuses: Status) -> list[Entry]:
        return [entry for entry in self.entries if entry.status in statuses]

    def add(self, entry: Entry) -> None:
        """Take an entry that a reader found text for."""
        if entry.provenance == "draft":
            self.entries.append(entry.as_draft())
            self.skip(DRAFTS, f"{entry.origin}: a model wrote it, and nobody has corrected it or marked it as checked.")
        elif not entry.text:
            self.skip("blank transcripts", f"{entry.origin}: it is blank.")
        elif not 0 <= entry.start < entry.end:
            self.skip("annotations with impossible times", f"{entry.origin}: it ends before it starts, or has no time.")
        else:
            self.entries.append(entry)


def part_named(name: str, loosely: bool = False) -> str:
    """The part that a folder's or a column's name means, if any. `loosely`, it may be one word of the name."""
    words = re.split(r"[\W_]+", name.lower()) if loosely else [name.strip().lower()]
    return next((part for part in (_PART_NAMES.get(word, word) for word in words) if part in PARTS), "")
