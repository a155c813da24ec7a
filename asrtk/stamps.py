"""Stamps: what a step's output was built from, so that it is reused only while that still holds.

A step leaves `.asrtk-<step>.json` beside its outputs. `key` covers its settings and the contents of its inputs, and
decides whether a rerun has work to do. `sources` lets a later step notice that something upstream has changed since.
"""

import hashlib
import json
import logging
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from asrtk.config import to_tree
from asrtk.errors import UserError
from asrtk.files import file_digest, locked, unused_path, whole_file, write_lines

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
UNFINISHED = ""
_ALIASES = ".asrtk-moved"  # a file for each rewritten table, named by its digest, that holds the one it had before


@dataclass
class Stamp:
    key: str = UNFINISHED
    remedy: str = ""
    sources: dict[str, str] = field(default_factory=dict)  # path from the stamp's directory -> digest
    outputs: dict[str, str] = field(default_factory=dict)
    format_version: int = FORMAT_VERSION


def _read_stamp(path: Path) -> Stamp:
    try:
        return Stamp(**json.loads(path.read_text(encoding="utf-8")))
    except (FileNotFoundError, ValueError, TypeError):
        return Stamp()


def _digest(path: Path, destination: Path | None = None) -> str:
    if not path.is_file():
        return "missing"
    # An archive is large, and its name already holds its digest.
    if path.suffix == ".ark":
        return str(path.stat().st_size)
    digest = file_digest(path)
    alias = (destination or path).parent / _ALIASES / digest
    return alias.read_text().strip() if path.suffix == ".scp" and alias.is_file() else digest


@contextmanager
def keeping_digest(table: Path) -> Iterator[Path]:
    """Yield a scratch path for an scp file's new lines. If they name the same contents, nothing has to be rebuilt."""
    with whole_file(table) as scratch:
        yield scratch
        write_lines(table.parent / _ALIASES / file_digest(scratch), [_digest(table)])


def require_files(paths: Iterable[Path], remedy: str) -> None:
    for path in paths:
        if not path.exists():
            raise UserError(f"{path} does not exist.", remedy)


def sources_of(path: Path) -> list[Path]:
    """The files from which a step made this one."""
    stamps = map(_read_stamp, sorted(path.parent.glob(".asrtk-*.json")))
    names = [name for stamp in stamps if path.name in stamp.outputs for name in stamp.sources]
    return [(path.parent.resolve() / name).resolve() for name in names]


def why_stale(path: Path) -> UserError | None:
    """The reason that `path` is out of date, following its sources upstream.

    A file that no step made, or that the user has edited since, is taken as it is. A deleted source is no change.
    """
    return _why_stale(path, set())


def _why_stale(path: Path, checked: set[Path]) -> UserError | None:
    for stamp_path in path.parent.glob(".asrtk-*.json"):
        stamp = _read_stamp(stamp_path)
        if path.name not in stamp.outputs or stamp_path.resolve() in checked:
            continue
        if stamp.key == UNFINISHED:
            return UserError(f"The step that makes {path} was interrupted.", stamp.remedy)
        if stamp.outputs[path.name] != _digest(path):
            continue
        checked.add(stamp_path.resolve())
        for name, digest in stamp.sources.items():
            source = Path(os.path.relpath(path.parent.resolve() / name))
            if not source.is_file():
                continue
            if error := _why_stale(source, checked):
                return error
            if _digest(source) != digest:
                return UserError(f"{source} has changed since {path} was made from it.", stamp.remedy)
    return None


def require_fresh(paths: Iterable[Path]) -> None:
    checked: set[Path] = set()
    for path in paths:
        if error := _why_stale(path, checked):
            raise error


class Step:
    """One step's claim on an output directory."""

    def __init__(
        self,
        name: str,
        out_dir: Path,
        remedy: str,
        settings: Any,
        inputs: Sequence[Path],
        configs: Sequence[Path] = (),
        revision: int = 1,
    ) -> None:
        """`remedy` says how to rerun the step. `configs` are watched but not keyed, as `settings` stands for them.

        Raise `revision` when the step comes to write more, or by other rules, so that older outputs are made again.
        """
        require_fresh(inputs)
        self.name = name
        self.out_dir = out_dir
        self.remedy = remedy
        self._stamp_path = out_dir / f".asrtk-{name}.json"
        digests = {path: _digest(path) for path in [*inputs, *configs]}
        self._sources = {os.path.relpath(path.resolve(), out_dir.resolve()): digests[path] for path in digests}
        self.settings = settings
        self._inputs = [digests[path] for path in inputs]
        if revision > 1:
            self._inputs.append(f"revision {revision}")
        self.key = self.key_with(settings)

    def key_with(self, settings: Any) -> str:
        keyed = json.dumps([to_tree(settings, for_key=True), self._inputs], sort_keys=True)
        return hashlib.sha256(keyed.encode()).hexdigest()

    def is_done_in(self, directory: Path) -> bool:
        """Return whether it holds, unchanged, what this step would make."""
        stamp = _read_stamp(directory / self._stamp_path.name)
        return stamp.key == self.key and all(_digest(directory / n) == d for n, d in stamp.outputs.items())

    def run(self, build: Callable[[Path], None], quiet: bool = False) -> None:
        """Unless the output is up to date, call `build` on an empty scratch directory and move its files in."""
        with locked(self.out_dir):
            old = _read_stamp(self._stamp_path)
            if self.is_done_in(self.out_dir):
                self._write_stamp(self.key, old.outputs)
                log.log(logging.DEBUG if quiet else logging.INFO, "%s: %s is up to date.", self.name, self.out_dir)
                return
            scratch = self.out_dir / f".asrtk-{self.name}.partial"
            shutil.rmtree(scratch, ignore_errors=True)
            scratch.mkdir()
            try:
                build(scratch)
                self._move_in(scratch, old)
            finally:
                shutil.rmtree(scratch, ignore_errors=True)

    def _move_in(self, scratch: Path, old: Stamp) -> None:
        names = [str(path.relative_to(scratch)) for path in scratch.rglob("*") if path.is_file()]
        outputs = {name: _digest(scratch / name, self.out_dir / name) for name in names}
        self._back_up_foreign_files(outputs, old)
        self._write_stamp(UNFINISHED, old.outputs | outputs)
        for name in outputs:
            (self.out_dir / name).parent.mkdir(parents=True, exist_ok=True)
            os.replace(scratch / name, self.out_dir / name)
        for name in old.outputs.keys() - outputs.keys():
            (self.out_dir / name).unlink(missing_ok=True)
        self._write_stamp(self.key, outputs)

    def _back_up_foreign_files(self, outputs: dict[str, str], old: Stamp) -> None:
        """Keep any file in the way that this step did not write."""
        backup = unused_path(self.out_dir / ".backup")
        for name in sorted(outputs.keys() | old.outputs.keys()):
            path = self.out_dir / name
            if path.is_file() and _digest(path) not in (old.outputs.get(name), outputs.get(name)):
                (backup / name).parent.mkdir(parents=True, exist_ok=True)
                os.replace(path, backup / name)
                log.warning("%s was not written by %s, so it is kept as %s.", path, self.name, backup / name)

    def _write_stamp(self, key: str, outputs: dict[str, str]) -> None:
        stamp = Stamp(key, self.remedy, self._sources, dict(sorted(outputs.items())))
        write_lines(self._stamp_path, [json.dumps(asdict(stamp), indent=1)])
