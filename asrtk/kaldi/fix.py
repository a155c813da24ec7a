"""Repairing a data directory."""

import logging
from collections.abc import Sequence
from pathlib import Path

from asrtk.errors import UserError
from asrtk.files import back_up, write_lines
from asrtk.kaldi.datadir import DataDir, Table
from asrtk.kaldi.tables import read_rows, write_table

log = logging.getLogger(__name__)


def fix_data_dir(path: Path, extra_tables: Sequence[str] = (), speaker_tables: Sequence[str] = ()) -> None:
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
    data.tables |= {name: read_first_of_each(path / name) for name in extra_tables if (path / name).is_file()}
    by_speaker = {name: read_first_of_each(path / name) for name in speaker_tables if (path / name).is_file()}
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
    backup = back_up(data.files(*data.tables, *by_speaker, "spk2utt"), path)
    write_lines(backup / "dropped", notes)
    data.subset(kept).write(path)
    speakers = {data.speaker(key) for key in kept}
    for name, table in by_speaker.items():
        write_table(path / name, {speaker: table[speaker] for speaker in speakers & table.keys()})
    log.info(
        "Kept %d of %d utterances. The old tables, and a list of what was dropped, are in %s.", len(kept), total, backup
    )
