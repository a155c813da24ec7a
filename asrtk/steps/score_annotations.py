"""Reading annotation files that are to be scored against each other."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asrtk.corpus.audio_index import original_stem, walk
from asrtk.corpus.formats.documents import ANNOTATION_SUFFIXES, is_annotation_file
from asrtk.corpus.formats.turns import SpeakerTurn, read_turns
from asrtk.errors import UserError
from asrtk.scoring.drafts import Side


def are_annotations(path: Path) -> bool:
    return path.is_dir() or is_annotation_file(path)


def read_sides(reference: Path, hypotheses: Sequence[Path], patterns: Sequence[str]) -> list[Side]:
    """Return the segments of the reference and of each hypothesis. The files of folders pair by their names."""
    sides = [reference, *hypotheses]
    if not all(map(are_annotations, sides)) or len({side.is_dir() for side in sides}) > 1:
        raise UserError(
            f"{reference} and {hypotheses[0]} are not of one kind.",
            "Give two ELAN, Praat or SRT files, two folders of them, or two Kaldi text files.",
        )
    files = [_by_name(side) if side.is_dir() else {original_stem(reference): side} for side in sides]
    turns = [{name: read_turns(side[name], patterns) for name in files[0] if name in side} for side in files]
    for name, path in files[0].items():
        _check_reference(path, turns[0][name])
    return [
        {name: [replace(turn.annotation, speaker=turn.speaker) for turn in own] for name, own in side.items()}
        for side in turns
    ]


def _by_name(folder: Path) -> dict[str, Path]:
    found: dict[str, Path] = {}
    for path in filter(is_annotation_file, walk(folder)):
        if (other := found.setdefault(str(path.relative_to(folder).with_name(original_stem(path))), path)) != path:
            raise UserError(f"{other} and {path} are of one recording.", "Keep the two sides in different folders.")
    if not found:
        raise UserError(
            f"{folder} has no {', '.join(ANNOTATION_SUFFIXES)} file.", "For a data directory, name its text file."
        )
    return found


def _check_reference(path: Path, said: Sequence[SpeakerTurn]) -> None:
    if (drafts := sum(one.is_draft for one in said)) == len(said):
        raise UserError(
            f"{path} has no text by a person, so it cannot be the reference.",
            "Name the corrected file first. If it needed no correction, say so by its name, as in s03.checked.eaf.",
        )
    if drafts:
        raise UserError(
            f"{path}: {drafts} of {len(said)} segments are as the model wrote them, so they cannot be the reference.",
            "Check them, and then say so by the file's name, as in s03.checked.eaf.",
        )
