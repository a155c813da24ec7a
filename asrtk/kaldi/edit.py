"""Making new data directories from old ones."""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

from asrtk.audio.sources import with_speed
from asrtk.errors import UserError
from asrtk.kaldi.datadir import FEATURE_TABLES, PROVENANCE_TABLES, DataDir, Table, keyed_by

T = TypeVar("T")
Rename = Callable[[str], str]


def evenly_spaced(utterances: Sequence[T], count: int) -> list[T]:
    count = min(count, len(utterances))
    return [utterances[index * len(utterances) // count] for index in range(count)]


def renamed(data: DataDir, utterance: Rename, speaker: Rename = str, recordings: bool = False) -> DataDir:
    """With other ids in every table. Under `segments`, recordings keep theirs unless `recordings` is set."""
    recording = utterance if recordings or "segments" not in data.tables else str
    renames = {"utterance": utterance, "speaker": speaker, "recording": recording}
    whole = data.subset(data.utterances).tables | {
        "utt2spk": {key: speaker(data.speaker(key)) for key in data.utterances}
    }
    if "segments" in whole:
        whole["segments"] = {
            key: " ".join([recording(data.segment(key).recording), *line.split()[1:]])
            for key, line in whole["segments"].items()
        }
    tables = {
        name: {renames[keyed_by(name)](key): value for key, value in table.items()} for name, table in whole.items()
    }
    return DataDir(data.path, tables)


def without_clashes(parts: Sequence[DataDir]) -> list[DataDir]:
    """An utterance or recording whose id an earlier part has gets a suffix: -2 in the second part, and so on."""
    ids = [{*part.utterances, *(part.segment(key).recording for key in part.utterances)} for part in parts]
    in_use, earlier = set[str]().union(*ids), set[str]()
    result = []
    for number, (part, own) in enumerate(zip(parts, ids, strict=True), 1):
        names = {key: key for key in own}
        for key in sorted(own & earlier):
            while names[key] in in_use:
                names[key] += f"-{number}"
            in_use.add(names[key])
        earlier |= own
        result.append(renamed(part, names.__getitem__, recordings=True))
    return result


def combine(parts: Sequence[DataDir]) -> DataDir:
    """All their utterances. A side table that some lack is left out, and an utterance that repeats is kept once."""
    is_cut = any("segments" in part.tables for part in parts)
    everything = []
    for part in parts:
        tables = part.tables | {"utt2spk": {key: part.speaker(key) for key in part.utterances}}
        if "wav.scp" in tables:
            tables["wav.scp"] = {key: part.source(key) for key in tables["wav.scp"]}
        if is_cut and "segments" not in tables:
            tables["segments"] = {key: f"{key} 0 -1" for key in part.utterances}
        for name in PROVENANCE_TABLES:
            if any(name in other.tables for other in parts):  # or a model's text would pass for a person's
                tables.setdefault(name, {})
        everything.append(tables)
    combined: dict[str, Table] = {name: {} for name in everything[0] if all(name in tables for tables in everything)}
    if "wav.scp" not in combined and "feats.scp" not in combined:
        raise UserError("Some of the directories have only audio, and some only features.", "Compute features first.")
    for part, tables in zip(parts, everything, strict=True):
        for name, table in combined.items():
            for key, value in tables[name].items():
                if table.setdefault(key, value).split() != value.split() and name in ("wav.scp", "segments", "text"):
                    raise UserError(
                        f"{key} has another line in {part.path / name} than in an earlier directory.",
                        "Pass --rename-clashes, or give one other ids with utils/copy_data_dir.sh --utt-prefix.",
                    )
    return DataDir(parts[0].path, combined)


def split_evenly(data: DataDir, count: int, by_utterance: bool) -> list[DataDir]:
    """`count` parts in order, none empty and of about one size. No speaker is parted unless `by_utterance`."""
    groups = [[key] for key in data.utterances] if by_utterance else [g for _, g in sorted(data.by_speaker().items())]
    if count > len(groups):
        raise UserError(
            f"{data.path} has {len(groups)} {'utterances' if by_utterance else 'speakers'}, too few for {count} parts.",
            "Ask for fewer." if by_utterance else "Ask for fewer, or pass --per-utt.",
        )
    parts: list[list[str]] = [[] for _ in range(count)]
    total, done, place = sum(map(len, groups)), 0, -1
    for number, group in enumerate(groups):
        ideal = (2 * done + len(group)) * count // (2 * total)
        place = min(place + 1, max(place, ideal, count - (len(groups) - number)))
        parts[place] += group
        done += len(group)
    return [data.subset(part) for part in parts]


def perturb_speed(data: DataDir, speeds: Sequence[float], always_prefix: bool = False) -> DataDir:
    """One copy of the data for each speed. Ids get Kaldi's prefix, such as `sp0.9-`, except at 1.0."""
    if "wav.scp" not in data.tables:
        raise UserError(f"{data.path} has no wav.scp.", "Speed perturbation needs audio.")
    copies = []
    for speed in speeds:
        tables = {name: table for name, table in data.tables.items() if name not in FEATURE_TABLES}
        if speed != 1:
            tables["wav.scp"] = {key: with_speed(data.source(key), speed) for key in tables["wav.scp"]}
            for name in tables.keys() & {"utt2dur", "reco2dur"}:
                tables[name] = {key: f"{seconds / speed:.3f}" for key, seconds in data.numbers(name).items()}
        if "segments" in tables:
            tables["segments"] = {
                key: f"{recording} {start / speed:.3f} " + ("-1" if math.isinf(end) else f"{end / speed:.3f}")
                for key, (recording, start, end) in zip(
                    data.utterances, map(data.segment, data.utterances), strict=True
                )
            }
        prefix = f"sp{speed:g}{'.0' * (speed == 1)}-" if speed != 1 or always_prefix else ""
        copies.append(renamed(DataDir(data.path, tables), prefix.__add__, prefix.__add__, recordings=True))
    return combine(copies)
