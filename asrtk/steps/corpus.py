"""Stage 1 on a user's own corpus: importing it."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asrtk.corpus.ids import plain
from asrtk.corpus.scan.config import ImportConfig
from asrtk.corpus.scan.entries import ORIGIN_TABLE, SkipLog
from asrtk.corpus.scan.importing import Corpus, is_untranscribed, read_corpus, read_speech
from asrtk.corpus.scan.naming import PreviousIds
from asrtk.corpus.splits.leakage import held_out_utterances
from asrtk.corpus.splits.repeats import repeated_utterances
from asrtk.errors import UserError
from asrtk.files import read_lines, write_lines
from asrtk.kaldi.datadir import DRAFTED, DataDir
from asrtk.kaldi.edit import renamed
from asrtk.kaldi.tables import read_table
from asrtk.kaldi.utterance_audio import file_state
from asrtk.runs.kept import running_script
from asrtk.stamps import Step
from asrtk.steps.unmarked_drafts import UnmarkedDrafts

log = logging.getLogger(__name__)

IMPORT_SKIPPED = "import.skipped"
LEFTOVER = "untranscribed"  # a data directory inside the import: the speech that has no transcript by a person
UNTIMED = "untimed"  # another: the long recordings whose transcripts have no times
_REMEDY = "Run stage 1 (run.sh --stage 1), which imports the corpus."
_UNMARKED = "drafts that have lost their marks"
_REPEATED = "utterances whose speech is there twice, or held out"


def import_corpus(
    source: Path,
    out_dir: Path,
    config: ImportConfig,
    untranscribed: bool = False,
    held_out: Sequence[Path] = (),
    speaker: str = "",
) -> None:
    """A source with no transcripts is taken as `untranscribed`. A `speaker` says everything, and starts each id."""
    if out_dir.resolve() == source.resolve() or out_dir.resolve() / "wav.scp" == source.resolve():
        raise UserError(f"The data directory would be written into the corpus, {source}.", "Name a new directory.")
    config = config_for(source, config)
    if untranscribed or is_untranscribed(source):
        corpus = read_speech(source, config)
    else:
        corpus = read_corpus(source, config, PreviousIds.of([out_dir, out_dir / UNTIMED, out_dir / LEFTOVER]))
    data = corpus.data
    untimed = corpus.untimed()
    skips = corpus.scan
    recipe = out_dir.absolute().parent.parent
    if (recipe / "run.sh").is_file():
        check = UnmarkedDrafts(recipe, [out_dir, out_dir / UNTIMED])
        data = _without_drafts(data, check, corpus)
        untimed = untimed and _without_drafts(untimed, check, corpus)
        untimed = untimed if untimed and untimed.utterances else None
        if not data.utterances and not untimed:
            raise UserError("\n".join([f"There is no text by a person in {source}.", *skips.summary()]))
    is_transcribed = "text" in data.tables or untimed is not None
    if not untranscribed and not is_transcribed:
        log.warning("%s has no transcripts by a person, so it is imported as untranscribed speech.", source)
    leftover = corpus.untranscribed() if is_transcribed else None
    if speaker := plain(speaker):
        data = renamed(data, f"{speaker}-".__add__, lambda _: speaker, recordings=True)
        untimed = untimed and renamed(untimed, f"{speaker}-".__add__, lambda _: speaker, recordings=True)
    if untimed:
        untimed.tables.pop(ORIGIN_TABLE)
    others = [*map(DataDir.load, held_out)]
    is_import = (out_dir / ".asrtk-import.json").exists()
    old = read_table(out_dir / "text") if is_import and (out_dir / "text").exists() else None

    def build(scratch: Path) -> None:
        skipped = SkipLog()
        if untimed:
            reasons = held_out_utterances(untimed, others)
            for key in sorted(reasons):
                skipped.skip(_REPEATED, f"{key}: {reasons[key]}")
            if kept_keys := set(untimed.utterances) - reasons.keys():
                untimed.subset(kept_keys).write(scratch / UNTIMED)
            elif not data.utterances:
                raise _all_held_out(source)
        if data.utterances:
            if not (kept := without_repeats(data, skipped, others)).utterances:
                raise _all_held_out(source)
            kept.write(scratch)
        if leftover:
            leftover.tables.pop(ORIGIN_TABLE)
            leftover.write(scratch / LEFTOVER)
        if lines := skips.skipped + skipped.skipped:
            write_lines(scratch / IMPORT_SKIPPED, lines)

    audio = [audio_state(one) for one in (data, *others)]
    settings = [data.tables, skips.skipped, audio, leftover and leftover.tables, untimed and untimed.tables]
    Step("import", out_dir, _REMEDY, settings, []).run(build, quiet=True)
    if (out_dir / UNTIMED / "wav.scp").is_file():
        lengths = DataDir.load(out_dir / UNTIMED).numbers("utt2dur").values()
        log.info(
            "%s: %d long recordings with untimed text, %.1f minutes.",
            out_dir / UNTIMED,
            len(lengths),
            sum(lengths) / 60,
        )
    _report(timed_speech(out_dir), old, skips)


def _without_drafts(data: DataDir, check: UnmarkedDrafts, corpus: Corpus) -> DataDir:
    """Take out the drafts that have lost their marks. They join the corpus's other drafts."""
    provenances = check.provenances(data) if "text" in data.tables else {}
    drafts = {key for key, provenance in provenances.items() if provenance == "draft"}
    origins = {data.tables.get(ORIGIN_TABLE, {}).get(key, key) for key in drafts}
    for origin in sorted(origins):
        corpus.scan.skip(
            _UNMARKED,
            f"{origin}: it agrees with this recipe's model far more closely than people's text does. "
            "If you have checked it, put .checked in the file's name, as in story.checked.eaf.",
        )
    corpus.mark_as_drafts(origins)
    if others := {key: provenance for key, provenance in provenances.items() if key not in drafts}:
        data.tables[DRAFTED] = data.tables.get(DRAFTED, {}) | others
    return data.subset(set(data.utterances) - drafts) if drafts else data


def config_for(source: Path, config: ImportConfig) -> ImportConfig:
    """What lies in the data/ of the running recipe was prepared by its user, so its commands run as in Kaldi."""
    is_prepared = bool(running_script()) and source.resolve().is_relative_to(Path("data").resolve())
    return replace(config, allow_commands=True) if is_prepared else config


def _all_held_out(source: Path) -> UserError:
    return UserError(f"All the speech in {source} is held out.", "Give other recordings than dev's and test's.")


def timed_speech(import_dir: Path) -> DataDir:
    """An import that has only untimed text has no utterances yet."""
    is_all_untimed = (import_dir / UNTIMED / "wav.scp").is_file() and not (import_dir / "wav.scp").exists()
    return DataDir(import_dir, {"wav.scp": {}, "text": {}}) if is_all_untimed else DataDir.load(import_dir)


def without_repeats(data: DataDir, skips: SkipLog, held_out: Sequence[DataDir] = ()) -> DataDir:
    """The same speech counts once, and not at all if it is held out."""
    origins = data.tables.get(ORIGIN_TABLE, {})
    reasons = {key: f"{origins.get(key, key)}: {why}" for key, why in held_out_utterances(data, held_out).items()}
    reasons |= repeated_utterances(data.subset(set(data.utterances) - reasons.keys()), origins)
    for key in sorted(reasons):
        skips.skip(_REPEATED, reasons[key])
    kept = data.subset(set(data.utterances) - reasons.keys())
    kept.tables.pop(ORIGIN_TABLE, None)
    return kept


def audio_state(data: DataDir) -> list:
    """What changes if any of its speech does."""
    files = [[data.source(key), file_state(data.source(key))] for key in sorted(data.tables.get("wav.scp", {}))]
    return [files, data.tables.get("segments")]


def _report(data: DataDir, old: dict[str, str] | None, skips: SkipLog) -> None:
    log.info("%s: %d utterances from %d recordings.", data.path, len(data.utterances), len(data.tables["wav.scp"]))
    if old is not None and "text" in data.tables:
        changed = sum(old[key].split() != data.text[key].split() for key in old.keys() & data.text.keys())
        counts = len(data.text.keys() - old.keys()), changed, len(old.keys() - data.text.keys())
        log.info("Since the last import, %d are new, %d corrected and %d gone.", *counts)
    if (listing := data.path / IMPORT_SKIPPED).is_file():
        for _, line in [*read_lines(listing)][len(skips.skipped) :]:  # an import that was up to date has them too
            skips.skip(_REPEATED, line)
        log.warning("\n".join([f"Left out, and listed in {listing}:", *skips.summary()]))
