"""A corpus as users have it: scanned once into entries, and then laid out as a data directory for each status."""

import json
import logging
import os
from collections import defaultdict
from collections.abc import Container, Sequence
from dataclasses import dataclass
from pathlib import Path

from asrtk.audio.kinds import is_audio
from asrtk.audio.sources import with_channel
from asrtk.corpus.audio_index import AudioIndex, stem_of, walk
from asrtk.corpus.ids import distinct, plain
from asrtk.corpus.scan.checking import AudioCheck
from asrtk.corpus.scan.config import ImportConfig
from asrtk.corpus.scan.cutting import cut_recordings
from asrtk.corpus.scan.entries import (
    ORIGIN_TABLE,
    PART_TABLE,
    TYPED_TABLE,
    Entry,
    ScanResult,
    SkipLog,
    Status,
    part_named,
)
from asrtk.corpus.scan.folder import find_entries, has_transcripts, list_unsupported_files
from asrtk.corpus.scan.kaldi_dirs import kaldi_directories, read_kaldi_audio, read_kaldi_corpus
from asrtk.corpus.scan.naming import PreviousIds, with_names
from asrtk.errors import UserError
from asrtk.kaldi.datadir import DRAFTED, PROVENANCE_TABLES, DataDir, Table
from asrtk.kaldi.edit import combine, renamed
from asrtk.kaldi.utterance_audio import utterance_seconds

log = logging.getLogger(__name__)


@dataclass
class Corpus:
    scan: ScanResult
    index: AudioIndex
    config: ImportConfig
    data: DataDir  # the timed text, with utt2part if there is a split. Without any person's text, it is the speech.

    def untimed(self) -> DataDir | None:
        """Return the long recordings with untimed text, each as one utterance."""
        entries = self.scan.having("untimed")
        return self._laid_out(entries, beside=("timed", "untimed")) if entries else None

    def untranscribed(self) -> DataDir | None:
        """Return the drafts' segments and the uncut recordings that have no transcript, outside dev and test."""
        untimed = {entry.audio for entry in self.scan.having("untimed")}
        entries = [
            entry
            for entry in self.scan.having("draft", "untranscribed")
            if entry.audio not in untimed
            and {"dev", "test"}.isdisjoint(map(part_named, self.index.folders_of(entry.audio.parent)))
        ]
        data = self._laid_out(entries, beside=("timed", "untimed", "draft"))
        return _without_text(self.index.root, data, self.scan) if entries else None

    def mark_as_drafts(self, origins: Container[str]) -> None:
        self.scan.entries = [entry.as_draft() if entry.origin in origins else entry for entry in self.scan.entries]

    def _laid_out(self, entries: Sequence[Entry], beside: Sequence[Status]) -> DataDir:
        """It has segments if the entries of those statuses do, so that a recording has one id in each directory."""
        has_segments = not all(entry.is_whole for entry in self.scan.having(*beside))
        return _data_dir(entries, self.index.root, self.config, has_segments)


def read_corpus(source: Path, config: ImportConfig, previous: PreviousIds | None = None) -> Corpus:
    """Scan a folder, a table, an annotation file, a recording, or Kaldi's data directories."""
    source = _located(source)
    if directories := kaldi_directories(source):
        scan = ScanResult()
        index = AudioIndex(source)
        data = read_kaldi_corpus(directories, config, scan)
    else:
        scan, index = find_entries(source, config.tiers, config.channels)
        if scan.having("draft") and not scan.having("timed"):
            drafted = {entry.audio for entry in scan.having("draft")}
            others = [path for path in index.files if path not in drafted] if source.is_dir() else []
            return _speech_alone(source, scan, index, config, scan.having("draft") + _cut(others, config, scan))
        check = AudioCheck(config)
        transcribed = check.transcribed(scan.having("timed"), scan)
        rest = check.usable(scan.having("draft", "untranscribed"), SkipLog())  # each has been listed already
        scan.entries = with_names(transcribed + rest, index, previous or PreviousIds())
        data = _data_dir(scan.having("timed"), index.root, config)
    if not data.utterances and not scan.having("untimed"):
        raise UserError(
            "\n".join([f"There is no usable transcribed speech in {source}.", *scan.summary()]),
            "Give recordings with text, Word, ELAN, Praat, CHAT or subtitle files beside them, or a table.",
        )
    return Corpus(scan, index, config, _sorted_by_speaker(data))


def read_speech(source: Path, config: ImportConfig, cut: bool = True) -> Corpus:
    """Scan the speech alone, whatever text lies beside it. Unless `cut`, a long recording is one utterance."""
    source = _located(source)
    scan = ScanResult()
    index = AudioIndex(source if source.is_dir() else source.parent)
    if directories := kaldi_directories(source):
        data = combine([read_kaldi_audio(path, config, need_text=False) for path in directories])
        data = _without_text(source, data, scan)
        if not cut and "segments" not in data.tables:
            data.tables["segments"] = {
                key: f"{key} 0 {seconds:.3f}" if 0 < seconds <= config.max_seconds else f"{key} 0 -1"
                for key, seconds in utterance_seconds(data).items()
            }
        return Corpus(scan, index, config, data)
    recordings = [*filter(is_audio, index.files if source.is_dir() else [source])]
    if cut and source.is_dir():
        list_unsupported_files(index, recordings, scan)
    entries = _cut(recordings, config, scan) if cut else [*map(Entry.untranscribed, recordings)]
    return _speech_alone(source, scan, index, config, entries, is_cut=cut)


def is_untranscribed(source: Path) -> bool:
    """Return whether it has recordings, and nothing that could be a transcript."""
    source = _located(source)
    if directories := kaldi_directories(source):
        return not any((directory / "text").exists() for directory in directories)
    if source.is_dir():
        files = [*walk(source)]
        return not has_transcripts(files) and any(map(is_audio, files))
    namesakes = [path for path in source.parent.iterdir() if stem_of(path) == stem_of(source)]
    return is_audio(source) and not has_transcripts(namesakes)


def _located(source: Path) -> Path:
    if not source.exists():
        raise UserError(f"The corpus {source} does not exist.", "Check the path, and that its disk is mounted.")
    return Path(os.path.abspath(source.parent if source.name == "wav.scp" else source))


def _cut(files: Sequence[Path], config: ImportConfig, skips: SkipLog) -> list[Entry]:
    return cut_recordings(files, config.cut_seconds, config.channel or None, config.detect_speech, skips)


def _speech_alone(
    source: Path, scan: ScanResult, index: AudioIndex, config: ImportConfig, entries: list[Entry], is_cut: bool = True
) -> Corpus:
    usable = AudioCheck(config).usable(entries, scan, config.max_seconds if is_cut else float("inf"))
    scan.entries = with_names(usable, index, PreviousIds())
    return Corpus(scan, index, config, _without_text(source, _data_dir(scan.entries, index.root, config), scan))


def _data_dir(entries: Sequence[Entry], root: Path, config: ImportConfig, has_segments: bool = False) -> DataDir:
    """An untranscribed recording over `cut_seconds` gets no end, which tells later steps to cut it."""
    has_segments = has_segments or not all(entry.is_whole for entry in entries)
    has_split = any(entry.part for entry in entries)
    keys = distinct(dict(enumerate(map(_utterance_id, entries))), dict(enumerate(entry.origin for entry in entries)))
    tables: dict[str, Table] = defaultdict(dict, {"wav.scp": {}})
    for key, entry in zip(keys.values(), entries, strict=True):
        audio = with_channel(entry.audio, entry.channel or config.channel or None)
        tables["wav.scp"][entry.recording if has_segments else key] = audio
        tables["text"][key] = entry.text
        tables["utt2spk"][key] = entry.speaker or entry.recording  # of an unknown speaker, that is the best guess
        tables["utt2dur"][key] = f"{entry.seconds:.3f}"
        tables[ORIGIN_TABLE][key] = entry.origin
        if has_split:
            tables[PART_TABLE][key] = entry.part or "train"
        if entry.text and entry.provenance != "typed":
            tables[DRAFTED][key] = entry.provenance
        if entry.status == "untimed":
            tables[TYPED_TABLE][key] = json.dumps(entry.typed or entry.text)
        if has_segments:
            is_to_be_cut = entry.is_whole and entry.seconds > config.cut_seconds and not entry.text
            end = "-1" if is_to_be_cut else f"{entry.start + entry.seconds:.3f}"
            tables["segments"][key] = f"{entry.recording} {entry.start:.3f} {end}"
    return DataDir(root, dict(tables))


def _utterance_id(entry: Entry) -> str:
    name = entry.recording
    if entry.speaker and not name.startswith(f"{entry.speaker}-"):
        name = f"{entry.speaker}-{name}"
    return name if entry.is_whole else f"{name}-{round(entry.start * 1000):08}-{round(entry.end * 1000):08}"


def _without_text(source: Path, data: DataDir, skips: SkipLog) -> DataDir:
    for name in ("text", PART_TABLE, *PROVENANCE_TABLES):
        data.tables.pop(name, None)
    if not data.utterances:
        raise UserError(
            "\n".join([f"There is no usable speech in {source}.", *skips.summary()]),
            "Check the path. For song or whistled speech, set detect_speech: false in conf/import.yaml.",
        )
    return _sorted_by_speaker(data)


def _sorted_by_speaker(data: DataDir) -> DataDir:
    """Kaldi needs the utterances in the order of their speakers."""
    speakers = [data.speaker(key) for key in data.utterances]
    if speakers == sorted(speakers):
        return data
    log.info("The ids do not sort as their speakers do, which Kaldi needs. Each now starts with its speaker.")
    names = distinct({speaker: plain(speaker) for speaker in speakers}, {speaker: speaker for speaker in speakers})
    return renamed(data, lambda key: f"{names[data.speaker(key)]}-{key}", names.__getitem__)
