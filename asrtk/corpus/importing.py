"""A corpus as users have it, to one data directory."""

import json
import logging
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from math import inf
from pathlib import Path

from asrtk.audio.kinds import is_audio
from asrtk.audio.read import probe_audio
from asrtk.audio.sources import is_command, source_file, with_channel
from asrtk.config import added
from asrtk.corpus.audio_index import AudioIndex, stem_of, walk
from asrtk.corpus.entries import PART_TABLE, TYPED_TABLE, Entry, Findings, part_named
from asrtk.corpus.folder import find_entries, has_transcripts, list_unread_files
from asrtk.corpus.ids import distinct, plain
from asrtk.corpus.rivals import Timed, without_rivals
from asrtk.corpus.tabulating import ORIGIN_TABLE, Earlier, tabulate
from asrtk.corpus.untranscribed import cut_recordings
from asrtk.errors import AudioError, UserError, require
from asrtk.kaldi.datadir import FEATURE_TABLES, PROVENANCE_TABLES, DataDir
from asrtk.kaldi.edit import combine, renamed
from asrtk.kaldi.utterance_audio import MAX_OVERSHOOT_SECONDS, utterance_seconds
from asrtk.text.leave_out import is_marked_out
from asrtk.text.normalize import plain_words

log = logging.getLogger(__name__)

_FIRST = Earlier()
_SHOWN_COMMANDS = 20
_NEARLY_ALL = 0.9
_MARKED_OUT = "annotations that are marked to be left out"


@dataclass(frozen=True)
class ImportConfig:
    tiers: list[str] = field(default_factory=list)  # names, globs or types
    channel: int = 0  # from 1; 0 mixes them
    channels: dict[str, int] = added({})  # by tier or speaker, where each had a microphone  # noqa: RUF009
    max_seconds: float = 60.0  # a longer utterance is listed and left out
    cut_seconds: float = 12.0  # untranscribed recordings are cut at pauses into parts no longer than this
    detect_speech: bool = True  # keep only what Silero takes for speech of those; false keeps all that is not quiet
    allow_commands: bool = added(False)  # run those of an imported wav.scp

    def __post_init__(self) -> None:
        require(self.channel >= 0 and self.max_seconds > 0, "channel cannot be negative, nor max_seconds zero.")
        require(min(self.channels.values(), default=1) > 0, "channels count from 1.")
        require(1 <= self.cut_seconds <= 60, "cut_seconds must be from 1 to 60.")


def read_corpus(source: Path, config: ImportConfig, earlier: Earlier = _FIRST) -> tuple[DataDir, Findings]:
    """The utterances, with utt2part if the corpus has a split, and what was left out.

    If unchecked drafts are all the text that there is, the utterances have none.
    """
    source = _located(source)
    if directories := _kaldi_directories(source):
        findings = Findings()
        data = _read_kaldi(directories, config, findings)
    else:
        findings, index = find_entries(source, config.tiers, config.channels)
        if findings.drafts and not findings.entries:
            return _drafted_speech(source, findings, index, config), findings
        _set_apart_untimed(findings, config)
        data = _tabulate(without_rivals([*_checked(findings, config)], findings), index, config, earlier)
    if not data.utterances and not findings.untimed:
        raise UserError(
            "\n".join([f"There is no usable transcribed speech in {source}.", *findings.summary()]),
            "Give recordings with text, Word, ELAN, Praat, CHAT or subtitle files beside them, or a table.",
        )
    return _sorting_alike(data), findings


def is_untranscribed(source: Path) -> bool:
    """Whether it has recordings, and nothing that could be a transcript."""
    if directories := _kaldi_directories(source := _located(source)):
        return not any((directory / "text").exists() for directory in directories)
    if source.is_dir():
        return not has_transcripts(files := [*walk(source)]) and any(map(is_audio, files))
    return is_audio(source) and not has_transcripts(
        [p for p in source.parent.iterdir() if stem_of(p) == stem_of(source)]
    )


def read_untranscribed(source: Path, config: ImportConfig) -> tuple[DataDir, Findings]:
    """The speech alone, whatever text lies beside it."""
    if directories := _kaldi_directories(source := _located(source)):
        findings, data = Findings(), combine([_kaldi_audio(path, config, need_text=False) for path in directories])
    else:
        findings, index = Findings(), AudioIndex(source if source.is_dir() else source.parent)
        if source.is_dir():
            list_unread_files(index, [*filter(is_audio, index.files)], findings)
        _cut(index.files if source.is_dir() else [source], config, findings)
        data = _tabulate([*_checked(findings, config)], index, config)
    return _without_text(source, data, findings), findings


def read_recordings(source: Path, config: ImportConfig) -> tuple[DataDir, Findings]:
    """Like `read_untranscribed`, but a recording that is still to be cut is one utterance, with no end time."""
    if _kaldi_directories(source := _located(source)):
        data, findings = read_untranscribed(source, config)
        ends = {key: f"{s:.3f}" if 0 < s <= config.max_seconds else "-1" for key, s in utterance_seconds(data).items()}
        data.tables.setdefault("segments", {key: f"{key} 0 {end}" for key, end in ends.items()})
        return data, findings
    index = AudioIndex(source if source.is_dir() else source.parent)
    findings = Findings(_whole(index.files if source.is_dir() else [source]))
    data = _tabulate([*_checked(findings, replace(config, max_seconds=inf))], index, config)
    return _without_text(source, data, findings), findings


def leftover_speech(source: Path, findings: Findings, config: ImportConfig, earlier: Earlier) -> DataDir | None:
    """The drafts and the uncut recordings without a transcript that `read_corpus` found, outside dev and test."""
    index = AudioIndex(source if (source := _located(source)).is_dir() else source.parent)
    entries = [
        replace(entry, text="")
        for entry in (*findings.drafts, *_whole(findings.untranscribed))
        if {"dev", "test"}.isdisjoint(map(part_named, index.folders_of(entry.audio.parent)))
    ]
    if not (rest := without_rivals([*_checked(Findings(entries), replace(config, max_seconds=inf))], Findings())):
        return None
    # Beside the transcribed speech, so that folders name the same speakers.
    data = _tabulate([*((entry, 1.0) for entry in findings.entries + findings.untimed), *rest], index, config, earlier)
    return _without_text(source, data.subset(key for key in data.utterances if not data.text[key]), findings)


def untimed_speech(source: Path, findings: Findings, config: ImportConfig, earlier: Earlier) -> DataDir | None:
    """The long recordings with untimed text that `read_corpus` found, each as one utterance."""
    if not findings.untimed:
        return None
    index = AudioIndex(source if (source := _located(source)).is_dir() else source.parent)
    found = [(entry, _length(entry, findings, config)) for entry in findings.untimed]
    data = _tabulate([*((entry, 1.0) for entry in findings.entries), *found], index, config, earlier)
    typed = {entry.origin: entry.typed or entry.text for entry in findings.untimed}
    data = data.subset(key for key, origin in data.tables[ORIGIN_TABLE].items() if origin in typed)
    origins = data.tables[ORIGIN_TABLE]
    data.tables[TYPED_TABLE] = {key: json.dumps(typed[origin]) for key, origin in origins.items()}
    return data


def _set_apart_untimed(findings: Findings, config: ImportConfig) -> None:
    """Untimed text is used beside any timed segments of its recording, unless those have nearly all of its words."""
    timed_words: dict[Path, Counter[str]] = defaultdict(Counter)
    long, others = list[Entry](), list[Entry]()
    for entry in findings.entries:
        try:
            is_long = entry.is_whole and _length(entry, findings, config) > config.max_seconds
        except AudioError:  # `_checked` lists it
            is_long = False
        (long if is_long else others).append(entry)
    recordings = {entry.audio for entry in long}
    for entry in (entry for entry in others if entry.audio in recordings):
        timed_words[entry.audio].update(plain_words(entry.text))
    for entry, _ in without_rivals([(entry, _length(entry, findings, config)) for entry in long], findings):
        words = Counter(plain_words(entry.text))
        if words and (words & timed_words[entry.audio]).total() >= _NEARLY_ALL * words.total():
            findings.skip("second transcripts", f"{entry.origin}: a transcript with times says the same.")
        else:
            findings.untimed.append(entry)
    untimed = {entry.audio for entry in findings.untimed}
    findings.entries, findings.drafts = others, [entry for entry in findings.drafts if entry.audio not in untimed]


def _whole(files: Iterable[Path]) -> list[Entry]:
    return [Entry(path, "", str(path)) for path in files if is_audio(path)]


def _cut(files: Iterable[Path], config: ImportConfig, findings: Findings) -> None:
    cut_recordings(files, config.cut_seconds, config.channel or None, config.detect_speech, findings)


def _drafted_speech(source: Path, findings: Findings, index: AudioIndex, config: ImportConfig) -> DataDir:
    """The drafts' own segments, and the other recordings cut at their pauses."""
    findings.entries = [replace(entry, text="") for entry in findings.drafts]
    drafted = {entry.audio for entry in findings.drafts}
    _cut([path for path in index.files if path not in drafted] if source.is_dir() else [], config, findings)
    data = _tabulate(without_rivals([*_checked(findings, config)], findings), index, config)
    return _without_text(source, data, findings)


def _without_text(source: Path, data: DataDir, findings: Findings) -> DataDir:
    data.tables = {
        name: table for name, table in data.tables.items() if name not in ("text", PART_TABLE, *PROVENANCE_TABLES)
    }
    if not data.utterances:
        raise UserError(
            "\n".join([f"There is no usable speech in {source}.", *findings.summary()]),
            "Check the path. For song or whistled speech, set detect_speech: false in conf/import.yaml.",
        )
    return _sorting_alike(data)


def _located(source: Path) -> Path:
    if not source.exists():
        raise UserError(f"The corpus {source} does not exist.", "Check the path, and that its disk is mounted.")
    return Path(os.path.abspath(source.parent if source.name == "wav.scp" else source))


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


def _kaldi_audio(path: Path, config: ImportConfig, need_text: bool) -> DataDir:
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


def _kaldi_directories(source: Path) -> list[Path]:
    """The outermost ones. Where some are named for parts, the others are copies and subsets."""
    found = [path.parent for path in walk(source) if path.name == "wav.scp"] if source.is_dir() else []
    return [directory for directory in found if not set(directory.parents) & set(found)]


def _read_kaldi(directories: list[Path], config: ImportConfig, findings: Findings) -> DataDir:
    for loosely in (False, True):
        if any((parts := {path: part_named(path.name, loosely) for path in directories}).values()):
            break
    loaded = []
    for path, part in parts.items():
        if len(parts) > 1 and (not (path / "text").exists() or (any(parts.values()) and not part)):
            findings.skip("data directories", f"{path}: it has no text, or is not named train, dev or test.")
            continue
        data = without_marked_out(_kaldi_audio(path, config, need_text=True), findings)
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


def without_marked_out(data: DataDir, findings: Findings) -> DataDir:
    marked = [key for key in data.utterances if is_marked_out(data.text[key])]
    for key in marked:
        findings.skip(_MARKED_OUT, f"{key}: it reads {data.text[key][:80]!r}.")
    return data.subset(set(data.utterances) - set(marked)) if marked else data


def _checked(findings: Findings, config: ImportConfig) -> Iterator[Timed]:
    """The entries that their audio can bear out, each with its length. A fault of a recording is listed once."""
    unreadable: set[Path] = set()
    for entry in (entry for entry in findings.entries if entry.audio not in unreadable):
        if is_marked_out(entry.text):
            findings.skip(_MARKED_OUT, f"{entry.origin}: it reads {entry.text[:80]!r}.")
            continue
        try:
            length = _length(entry, findings, config)
        except AudioError as error:
            unreadable.add(entry.audio)
            findings.skip("unreadable recordings", str(error))
            continue
        seconds = min(entry.end, length) - entry.start
        if seconds < 0.01 or length + MAX_OVERSHOOT_SECONDS < entry.end < inf:
            findings.skip("annotations past the end", f"{entry.origin}: {entry.audio} lasts only {length:.2f} s.")
        elif seconds > config.max_seconds:
            findings.skip(
                "utterances that are too long",
                f"{entry.origin}: it lasts {seconds:.0f} s, and the limit is {config.max_seconds:g}. "
                "Mark its sentences in ELAN or Praat, or cut the recording.",
            )
        else:
            yield entry if entry.is_whole else replace(entry, end=entry.start + seconds), seconds


def _length(entry: Entry, findings: Findings, config: ImportConfig) -> float:
    if (audio := entry.audio) in findings.seconds:
        return findings.seconds[audio]
    name = str(audio)
    if (
        is_command(name)
        or name != name.strip()
        or len(name.splitlines()) > 1
        or name != name.encode(errors="replace").decode()
    ):
        raise AudioError(f"{name!r} cannot stand in wav.scp.", "Rename it.")
    return findings.seconds.setdefault(audio, probe_audio(audio, entry.channel or config.channel or None).seconds)


def _tabulate(found: list[Timed], index: AudioIndex, config: ImportConfig, earlier: Earlier = _FIRST) -> DataDir:
    return tabulate(found, index, config.channel, config.cut_seconds, earlier)


def _sorting_alike(data: DataDir) -> DataDir:
    """Kaldi needs the utterances in the order of their speakers."""
    speakers = [data.speaker(key) for key in data.utterances]
    if speakers == sorted(speakers):
        return data
    log.info("The ids do not sort as their speakers do, which Kaldi needs. Each now starts with its speaker.")
    names = distinct({speaker: plain(speaker) for speaker in speakers}, {speaker: speaker for speaker in speakers})
    return renamed(data, lambda key: f"{names[data.speaker(key)]}-{key}", names.__getitem__)
