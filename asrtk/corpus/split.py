"""Holding out dev and test utterances, and keeping them as the corpus changes."""

import json
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal

from asrtk.errors import UserError
from asrtk.files import read_text, write_lines
from asrtk.kaldi.datadir import DataDir
from asrtk.seeds import derive_seed

FORMAT_VERSION = 1
SET_ASIDE = "test_new"  # what a test speaker or recording gained later: it may neither train, nor change the test set
ENOUGH_SPEAKERS = 8
_SHARE, _SHARE_OF_LITTLE, _LITTLE_SECONDS, _MOST_SECONDS = 0.06, 0.1, 120, 1200  # for each of dev and test
_MAX_RECORD_BYTES = 100_000_000

Unit = Literal["speaker", "recording", "stretch"]


@dataclass(frozen=True)
class Split:
    """Held-out utterances by their place in the audio, which outlives corrections to text, speakers and times."""

    by: Unit
    places: dict[str, list[tuple[str, float, float]]]  # part -> (recording, start, end)
    format_version: int = FORMAT_VERSION

    @classmethod
    def choose(cls, data: DataDir, seconds: Mapping[str, float], parts: list[str]) -> "Split":
        """By speaker if there are enough, else by recording; of a few long recordings, the end of each."""
        total = sum(seconds[key] for key in data.utterances)
        wanted = min(_MOST_SECONDS, max(_SHARE * total, min(_LITTLE_SECONDS, _SHARE_OF_LITTLE * total)))
        speakers, recordings = data.by_speaker(), data.by_recording(data.utterances)
        by: Unit = "speaker"
        held = _take_groups(speakers, seconds, parts, wanted) if len(speakers) >= ENOUGH_SPEAKERS else None
        if held is None or not has_speakers(data):
            by, held = "recording", _take_groups(recordings, seconds, parts, wanted)
        if held is None:
            by, held = "stretch", _take_ends(data, seconds, parts, wanted / max(total, 1e-9))
        return cls(by, {part: [_place(data, seconds, key) for key in keys] for part, keys in held.items()})

    def assign(self, data: DataDir, seconds: Mapping[str, float]) -> dict[str, str]:
        """Each utterance's part. One that overlaps a held-out stretch by half of either's length is that stretch."""
        spans = defaultdict(list)
        for part, places in self.places.items():
            for recording, start, end in places:
                spans[recording].append((start, end, part))
        parts = {}
        for key in data.utterances:
            recording, start, end = _place(data, seconds, key)
            overlaps = [
                (min(end, b) - max(start, a) - min(end - start, b - a) / 2, part)
                for a, b, part in spans.get(recording, ())
            ]
            if overlaps and max(overlaps)[0] >= 0:
                parts[key] = max(overlaps)[1]
        groups: dict[str, Callable[[str], str]] = {
            "speaker": data.speaker,
            "recording": lambda key: data.segment(key).recording,
        }
        group = groups.get(self.by, str)
        held = {
            group(key): SET_ASIDE if part == "test" else part
            for key, part in sorted(parts.items(), key=lambda item: item[1])
        }
        return {key: parts.get(key) or held.get(group(key), "train") for key in data.utterances}

    def save(self, path: Path) -> None:
        write_lines(path, [json.dumps(asdict(self), ensure_ascii=False).replace("], [", "],\n[")])

    @classmethod
    def load(cls, path: Path) -> "Split":
        try:
            record = json.loads(read_text(path, _MAX_RECORD_BYTES))
            if record["format_version"] == FORMAT_VERSION:
                places = record["places"].items()
                return cls(
                    record["by"], {part: [(str(r), float(a), float(b)) for r, a, b in rows] for part, rows in places}
                )
        except (AttributeError, KeyError, RecursionError, TypeError, ValueError):
            pass
        raise UserError(f"{path} is no split of version {FORMAT_VERSION}.", "Restore it, or delete it to split afresh.")


def has_speakers(data: DataDir) -> bool:
    """Where they are not known, each recording or utterance stands as its own."""
    return any(
        not key.startswith(data.speaker(key)) or data.speaker(key) not in (key, data.segment(key).recording)
        for key in data.utterances
    )


def _place(data: DataDir, seconds: Mapping[str, float], key: str) -> tuple[str, float, float]:
    recording, start, _ = data.segment(key)
    return recording, round(start, 3), round(start + seconds[key], 3)


def _take_groups(
    groups: Mapping[str, list[str]], seconds: Mapping[str, float], parts: list[str], wanted: float
) -> dict[str, list[str]] | None:
    """About `wanted` seconds for each part, in a fixed random order. None if the groups are too large for that."""
    sizes = {name: sum(seconds[key] for key in groups[name]) for name in sorted(groups, key=derive_seed)}
    most = 2.2 * wanted if len(groups) >= ENOUGH_SPEAKERS else 1.5 * wanted
    held: dict[str, list[str]] = {}
    for part in parts:
        size, held[part] = 0.0, []
        for name, length in [*sizes.items()]:
            if size < wanted and size + length <= most and len(sizes) > 1:
                size += sizes.pop(name)
                held[part] += groups[name]
        if not held[part] or size < wanted / 2:
            return None
    return held


def _take_ends(data: DataDir, seconds: Mapping[str, float], parts: list[str], share: float) -> dict[str, list[str]]:
    if (spare := len(data.utterances) - len(parts)) < 1:
        raise UserError(
            f"{len(data.utterances)} utterances are too few to train on and to hold some out.",
            "Give ten minutes or more.",
        )
    held: dict[str, list[str]] = {part: [] for part in parts}
    owed, left = dict.fromkeys(parts, 0.0), []
    for keys in data.by_recording(data.utterances).values():
        keys.sort(key=lambda key: data.segment(key).start)
        total = sum(seconds[key] for key in keys)
        for part in parts:
            owed[part] += share * total
            while keys and owed[part] > seconds[keys[-1]] / 2 and spare > 1:
                held[part].append(keys.pop())
                owed[part], spare = owed[part] - seconds[held[part][-1]], spare - 1
        left += keys
    return {part: keys or [left.pop()] for part, keys in held.items()}
