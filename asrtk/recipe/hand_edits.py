"""Stage 1 makes the data directories anew each time. This keeps it from wiping out what a person has changed in them.

A corrected transcript is kept, in data/corrections.json, until the corpus has it too. Any other edit stops the run.
"""

import json
import logging
import shutil
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from asrtk.errors import UserError
from asrtk.files import read_lines, unused_path, whole_file, write_lines
from asrtk.kaldi.datadir import CONTENT_TABLES, Table
from asrtk.kaldi.tables import locate, read_table, write_table
from asrtk.stored import load_json, save_json

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
CORRECTIONS = "corrections.json"
_AS_MADE = ".as_made"  # copies of the tables as stage 1 left them
_STARTED = "started"  # a file there, while stage 1 writes
_UNSETTLED = "unsettled.jsonl"  # there too: the lines that differed after stage 1 was killed

Corrections = dict[str, dict[str, str]]  # by utterance: the text of the "corpus", and the "corrected" one


class _Difference(NamedTuple):
    """A line that a killed stage 1 wrote, or that a person changed afterwards. None is a line that is not there."""

    table: str  # such as train/text
    key: str
    made: str | None
    found: str | None


def before_preparing(root: Path) -> None:
    """Note the edits in root/*/ since `after_preparing`."""
    if (started := root / _AS_MADE / _STARTED).exists():  # stage 1 was killed, so some differences may be its own
        write_lines(root / _AS_MADE / _UNSETTLED, map(json.dumps, [*_unsettled(root), *_differences(root)]))
        _remember_tables(root)
        write_lines(started, [])
        return
    corrections = _load(root)
    for copy in sorted((root / _AS_MADE).glob("*/*")):
        if copy.name in CONTENT_TABLES and (path := root / copy.parent.name / copy.name).is_file():
            for key, made, edited in _changed_texts(path, read_table(copy), read_table(path)):
                original = corrections[key]["corpus"] if key in corrections else made
                corrections[key] = {"corpus": original, "corrected": edited}
    _save({key: one for key, one in corrections.items() if one["corpus"] != one["corrected"]}, root)
    write_lines(started, [])


def apply_corrections(root: Path) -> None:
    """Put the corrections into the transcripts that stage 1 has made, and forget those that the corpus has adopted."""
    corrections = _load(root)
    undone = [*_settle(root, corrections)]
    clashes = [*_correct(root, corrections)]
    _save(corrections, root)
    _remember_tables(root)
    if undone:
        write_lines(listing := unused_path(root / ".backup") / "edits.txt", undone)
    (root / _AS_MADE / _UNSETTLED).unlink(missing_ok=True)
    if undone:
        raise UserError(
            f"{len(undone)} lines may have been edited since stage 1 was killed, and are now made anew. {undone[0]}",
            f"They are listed in {listing}. Make any that are yours in the corpus, and run again.",
        )
    if clashes:
        raise UserError(
            clashes[0], f"Make the corpus say what is right, and delete that utterance from {root / CORRECTIONS}."
        )
    if corrections:
        log.warning(
            "Keeping %d transcripts that were corrected by hand, listed in %s. Correct them in the corpus too.",
            *(len(corrections), root / CORRECTIONS),
        )


def after_preparing(root: Path) -> None:
    """Remember the tables as stage 1 leaves them, whether or not it has finished."""
    if (started := root / _AS_MADE / _STARTED).exists():
        _remember_tables(root)
        started.unlink()


def _remember_tables(root: Path) -> None:
    for path in (path for name in CONTENT_TABLES for path in _made(root, name)):
        with whole_file(_copy_of(path)) as scratch:
            shutil.copyfile(path, scratch)


def _differences(root: Path) -> Iterator[_Difference]:
    for path in (path for name in CONTENT_TABLES for path in _made(root, name)):
        made = _lines(_copy_of(path))
        found = _lines(path)
        for key in sorted(made.keys() | found.keys()):
            if made.get(key) != found.get(key):
                yield _Difference(f"{path.parent.name}/{path.name}", key, made.get(key), found.get(key))


def _unsettled(root: Path) -> list[_Difference]:
    path = root / _AS_MADE / _UNSETTLED
    return [_Difference(*json.loads(line)) for _, line in read_lines(path)] if path.exists() else []


def _settle(root: Path, corrections: Corrections) -> Iterator[str]:
    """What this stage 1 has not made too was a person's. A transcript is noted, and any other edit is described."""
    tables = cache(lambda name: _lines(root / name))
    for table, key, made, found in _unsettled(root):
        now = tables(table).get(key)
        if now is None or (found is None and now != made):  # the corpus or the split has changed
            continue
        if found == now or (table.endswith("/text") and found in corrections.get(key, {}).values()):
            continue
        if table.endswith("/text") and made is not None and found is not None:
            corrections[key] = {"corpus": corrections.get(key, {}).get("corpus", made), "corrected": found}
        else:
            yield f"In {root / table}, {key} was {'missing' if found is None else repr(found)}, and is now {now!r}."


def _lines(path: Path) -> Table:
    return {key: " ".join(line.split()) for key, line in read_table(path).items()} if path.is_file() else {}


def _made(root: Path, name: str) -> list[Path]:
    """The tables of that name that stage 1 has ever written. Any others are the user's own."""
    paths = (path for path in sorted(root.glob(f"[!.]*/{name}")) if path.is_file())
    return [path for path in paths if _is_rewritten(path) or _copy_of(path).exists()]


def _copy_of(path: Path) -> Path:
    return path.parents[1] / _AS_MADE / path.parent.name / path.name


def _changed_texts(path: Path, made: Table, found: Table) -> Iterator[tuple[str, str, str]]:
    for key in sorted(made.keys() | found.keys()):
        if key in made and key in found and made[key].split() == found[key].split():
            continue
        if path.name != "text" or key not in made or key not in found:
            what = "added" if key not in made else "changed" if key in found else "removed"
            raise UserError(
                f"{locate(path, key)}: {key} was {what} by hand, and stage 1 would undo that.",
                "This file is made from the corpus, so make the change there, or in local/data.sh. "
                f"Then move {path} away, and run again.",
            )
        yield key, " ".join(made[key].split()), " ".join(found[key].split())


def _correct(root: Path, corrections: Corrections) -> Iterator[str]:
    """Yields a line for each transcript that the corpus has changed in another way. Those that it has adopted go."""
    pending = set()
    adopted = set()
    for path in _made(root, "text") if corrections else ():
        table = read_table(path)
        is_changed = False
        for key in sorted(corrections.keys() & table.keys()):
            corpus = corrections[key]["corpus"]
            corrected = corrections[key]["corrected"]
            if table[key].split() == corrected.split():
                adopted |= {key} if _is_rewritten(path) else set()
                continue
            pending.add(key)
            if table[key].split() != corpus.split():
                yield f"The corpus now has {table[key]!r} for {key}, which was corrected by hand to {corrected!r}."
            elif not path.with_name(".asrtk-import.json").exists():  # an import stays a true copy of the corpus
                table[key] = corrected
                is_changed = True
        if is_changed:
            write_table(path, table)
    for key in adopted - pending:
        del corrections[key]


def _is_rewritten(path: Path) -> bool:
    started = path.parents[1] / _AS_MADE / _STARTED
    return started.exists() and path.stat().st_ctime_ns >= started.stat().st_mtime_ns


def _load(root: Path) -> Corrections:
    def build(record: dict[str, Any]) -> Corrections:
        return {
            key: {name: " ".join(texts[name].split()) for name in ("corpus", "corrected")}
            for key, texts in record["utterances"].items()
        }

    path = root / CORRECTIONS
    return load_json(path, FORMAT_VERSION, build, "Check its commas and brackets.") if path.exists() else {}


def _save(corrections: Corrections, root: Path) -> None:
    if corrections:
        save_json(root / CORRECTIONS, FORMAT_VERSION, {"utterances": corrections})
    else:
        (root / CORRECTIONS).unlink(missing_ok=True)
