"""Common Voice's lists of clips."""

from dataclasses import replace
from pathlib import Path

from asrtk.corpus.scan.entries import PARTS, ScanResult
from asrtk.text.normalize import plain_words

_VALIDATED = "validated.tsv"


def wanted_tables(tables: list[Path]) -> list[Path]:
    """Its other tables hold rejected or unchecked clips, or no speech."""
    for folder in {path.parent for path in tables if (path.parent / "clips").is_dir()}:
        own = [path for path in tables if path.parent == folder]
        if wanted := [path for path in own if path.stem in PARTS or path.name == _VALIDATED]:
            tables = [path for path in tables if path.parent != folder or path in wanted]
    return tables


def is_validated_list(table: Path) -> bool:
    return table.name == _VALIDATED and (table.parent / "clips").is_dir()


def settle_validated(table: Path, scan: ScanResult) -> None:
    """Of the clips that are in none of the three lists, those train whose speaker and sentence are not held out."""
    others = [entry for entry in scan.entries if entry.file != table or entry.status == "draft"]
    held_out = [entry for entry in others if entry.part in ("dev", "test")]
    listed = {entry.audio for entry in others}
    speakers = {entry.speaker for entry in held_out}
    sentences = {tuple(plain_words(entry.text)) for entry in held_out}
    for entry in (entry for entry in scan.entries if entry.file == table and entry.audio not in listed):
        if entry.speaker in speakers or tuple(plain_words(entry.text)) in sentences:
            scan.skip("clips that would give away dev or test", f"{entry.origin}: its speaker or sentence is held out.")
            scan.held_back.add(entry.audio)
        else:
            others.append(replace(entry, part="train" if held_out else ""))
    scan.entries = others


def clip_folders(files: list[Path]) -> set[Path]:
    return {path.with_name("clips") for path in files if path.name in (_VALIDATED, "train.tsv")}
