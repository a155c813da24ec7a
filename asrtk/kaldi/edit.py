"""Repairing data directories, and making new ones from old."""

import logging
import math
import shutil
from collections.abc import Sequence
from pathlib import Path

from asrtk.audio.sources import with_speed
from asrtk.errors import UserError
from asrtk.files import unused_path, write_lines
from asrtk.kaldi.datadir import DataDir, Table
from asrtk.kaldi.tables import read_rows

log = logging.getLogger(__name__)


def fix_data_dir(path: Path) -> None:
    """Sort the tables and drop what they disagree on, keeping a backup and a list of what went."""
    notes: list[str] = []

    def read_first_of_each(file: Path) -> Table:
        table: Table = {}
        for line, key, value in read_rows(file):
            if key in table:
                notes.append(f"{key} is repeated in {file.name}; line {line} was dropped")
            table.setdefault(key, value)
        return table

    data = DataDir.read_unchecked(path, read_first_of_each)
    problems = [*data.table_problems(), *data.audio_problems()]
    notes += [f"{problem.key} {problem.fault}" for problem in problems]
    bad = {problem.key for problem in problems if problem.table != "wav.scp"}
    bad_recordings = {problem.key for problem in problems if problem.table == "wav.scp"}
    kept = [key for key in data.utterances if key not in bad and data.segment(key).recording not in bad_recordings]
    total = len(set(data.utterances) | bad)
    if not kept or 2 * len(kept) < total:
        raise UserError(
            f"Fixing {path} would leave {len(kept)} of {total} utterances, so nothing was changed."
            + (f" For instance, {notes[-1]}." if notes else ""),
            "Check that the audio's disk is mounted, and that all tables use the same ids.",
        )
    backup = unused_path(path / ".backup")
    backup.mkdir(parents=True)
    for name in [*data.tables, "spk2utt"]:
        if (path / name).is_file():
            shutil.copy2(path / name, backup / name)
    write_lines(backup / "dropped", notes)
    data.subset(kept).write(path)
    log.info(
        "Kept %d of %d utterances. The old tables, and a list of what was dropped, are in %s.", len(kept), total, backup
    )


def evenly_spaced(utterances: Sequence[str], count: int) -> list[str]:
    count = min(count, len(utterances))
    return [utterances[index * len(utterances) // count] for index in range(count)]


def perturb_speed(data: DataDir, speeds: Sequence[float]) -> DataDir:
    """One copy of the data for each speed. Ids get Kaldi's prefix, such as `sp0.9-`, except at 1.0."""
    if "wav.scp" not in data.tables:
        raise UserError(f"{data.path} has no wav.scp.", "Speed perturbation needs audio.")
    names = [name for name in ("text", "segments") if name in data.tables]
    tables: dict[str, Table] = {name: {} for name in ["wav.scp", "utt2spk", *names]}
    for speed in speeds:
        prefix = "" if speed == 1 else f"sp{speed:g}-"
        for recording in data.tables["wav.scp"]:
            source = data.source(recording)
            tables["wav.scp"][prefix + recording] = source if speed == 1 else with_speed(source, speed)
        for utterance in data.utterances:
            tables["utt2spk"][prefix + utterance] = prefix + data.speaker(utterance)
            if "text" in tables:
                tables["text"][prefix + utterance] = data.text[utterance]
            if "segments" in tables:
                recording, start, end = data.segment(utterance)
                stop = "-1" if math.isinf(end) else f"{end / speed:.3f}"
                tables["segments"][prefix + utterance] = f"{prefix}{recording} {start / speed:.3f} {stop}"
    return DataDir(data.path, tables)
