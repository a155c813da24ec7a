"""Scoring annotation files against each other, whatever their segments."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from asrtk.corpus.audio_index import original_stem, walk
from asrtk.corpus.formats.documents import ANNOTATION_SUFFIXES, is_annotation_file
from asrtk.corpus.formats.turns import SpeakerTurn, read_turns
from asrtk.errors import UserError
from asrtk.kaldi.datadir import Table

_OVERLAP_SECONDS = 0.1  # segments that share less belong to different stretches


def are_annotations(path: Path) -> bool:
    return path.is_dir() or is_annotation_file(path)


def paired_texts(reference: Path, hypotheses: Sequence[Path], patterns: Sequence[str]) -> list[Table]:
    """The text of each side, by the stretches of time that no segment of any side crosses. Folders pair by names."""
    sides = [reference, *hypotheses]
    if not all(map(are_annotations, sides)) or len({side.is_dir() for side in sides}) > 1:
        raise UserError(
            f"{reference} and {hypotheses[0]} are not of one kind.",
            "Give two ELAN, Praat or SRT files, two folders of them, or two Kaldi text files.",
        )
    files = [_by_name(side) if side.is_dir() else {original_stem(reference): side} for side in sides]
    tables: list[Table] = [{} for _ in sides]
    for name, path in files[0].items():
        said = [read_turns(one[name], patterns) if name in one else [] for one in files]
        _check_reference(path, said[0])
        for start, texts in _stretches(said):
            for table, text in zip(tables, texts, strict=True):
                if text or table is tables[0]:
                    table[f"{'_'.join(name.split())}-{round(start * 1000):08}"] = text
    return tables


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


def _stretches(sides: Sequence[Sequence[SpeakerTurn]]) -> Iterator[tuple[float, list[str]]]:
    stretches: list[tuple[float, list[list[str]]]] = []
    reached = 0.0
    for label, side in sorted((one.annotation, n) for n, said in enumerate(sides) for one in said):
        if not stretches or label.start >= max(reached - _OVERLAP_SECONDS, stretches[-1][0] + _OVERLAP_SECONDS):
            stretches.append((label.start, [[] for _ in sides]))
        stretches[-1][1][side].append(label.text)
        reached = max(reached, label.end)
    return ((start, [*map(" ".join, texts)]) for start, texts in stretches)
