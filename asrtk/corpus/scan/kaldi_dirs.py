"""Importing a corpus that is in Kaldi's data directories already."""

import logging
import re
from pathlib import Path

from asrtk.audio.sources import is_command, source_file, with_channel
from asrtk.corpus.audio_index import walk
from asrtk.corpus.ids import plain
from asrtk.corpus.scan.config import ImportConfig
from asrtk.corpus.scan.entries import MARKED_OUT, PART_TABLE, SkipLog, part_named
from asrtk.errors import UserError
from asrtk.kaldi.datadir import FEATURE_TABLES, DataDir
from asrtk.kaldi.edit import combine, renamed
from asrtk.text.leave_out import is_marked_out

log = logging.getLogger(__name__)
_SHOWN_COMMANDS = 20


def refuse_commands(data: DataDir) -> None:
    """Someone else's wav.scp could run anything. asrtk's own entries for a channel or a speed run no program."""
    commands = [entry for entry in data.tables["wav.scp"].values() if source_file(entry) is None]
    if not commands:
        return
    # Commands that differ only in a file's name are shown once, so that an odd one among thousands stands out.
    kinds = {re.sub(r"(?<= )[\w/.,:@%+=-]+\.(?:wav|flac|sph|mp3|ogg|opus|m4a)\b", "FILE", one): one for one in commands}
    shown = [f"  {command!r}" for command in [*kinds.values()][:_SHOWN_COMMANDS]]
    shown += [f"  and {len(kinds) - len(shown)} more kinds"] if len(kinds) > len(shown) else []
    raise UserError(
        "\n".join([f"{data.path / 'wav.scp'} would run {len(commands)} commands on this machine, such as:", *shown]),
        "Read them. If you trust them all, pass --allow-commands, or set allow_commands: true in conf/import.yaml.",
    )


def read_kaldi_audio(path: Path, config: ImportConfig, need_text: bool) -> DataDir:
    data = DataDir.load(path, need_text)
    if not config.allow_commands:
        refuse_commands(data)
    data.refuse(data.audio_problems())
    data.tables = {name: table for name, table in data.tables.items() if name not in FEATURE_TABLES}
    sources = {key: data.source(key) for key in data.tables["wav.scp"]}
    data.tables["wav.scp"] = {
        k: s if is_command(s) else with_channel(Path(s), config.channel or None) for k, s in sources.items()
    }
    return data


def kaldi_directories(source: Path) -> list[Path]:
    """The outermost ones. Where some are named for parts, the others are copies and subsets."""
    found = [path.parent for path in walk(source) if path.name == "wav.scp"] if source.is_dir() else []
    return [directory for directory in found if not set(directory.parents) & set(found)]


def read_kaldi_corpus(directories: list[Path], config: ImportConfig, skips: SkipLog) -> DataDir:
    for loosely in (False, True):
        if any((parts := {path: part_named(path.name, loosely) for path in directories}).values()):
            break
    loaded = []
    for path, part in parts.items():
        if len(parts) > 1 and (not (path / "text").exists() or (any(parts.values()) and not part)):
            skips.skip("data directories", f"{path}: it has no text, or is not named train, dev or test.")
            continue
        data = without_marked_out(read_kaldi_audio(path, config, need_text=True), skips)
        if part and len(parts) > 1:
            data.tables[PART_TABLE] = dict.fromkeys(data.utterances, part)
        loaded.append(data)
    if not loaded:
        return DataDir(directories[0], {"wav.scp": {}})
    owners: dict[str, str] = {}
    if any(owners.setdefault(key, audio) != audio for data in loaded for key, audio in data.tables["wav.scp"].items()):
        log.warning("The directories use one id for different audio, so each id now ends in its directory's name.")
        loaded = [renamed(data, f"{{}}-{plain(data.path.name)}".format, recordings=True) for data in loaded]
    return combine(sorted(loaded, key=lambda data: part_named(data.path.name, loosely=True) == "train"))


def without_marked_out(data: DataDir, skips: SkipLog) -> DataDir:
    marked = [key for key in data.utterances if is_marked_out(data.text[key])]
    for key in marked:
        skips.skip(MARKED_OUT, f"{key}: it reads {data.text[key][:80]!r}.")
    return data.subset(set(data.utterances) - set(marked)) if marked else data
