"""Stage 1 on a user's own corpus: importing it, and splitting it."""

import logging
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path

from asrtk.corpus.entries import PARTS
from asrtk.corpus.held_out import without_held_out
from asrtk.corpus.ids import plain
from asrtk.corpus.importing import PART_TABLE, ImportConfig, is_untranscribed, read_corpus, read_untranscribed
from asrtk.corpus.split import SET_ASIDE, Split
from asrtk.errors import UserError
from asrtk.files import locked, write_lines
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.edit import renamed
from asrtk.kaldi.tables import read_table
from asrtk.kaldi.utterance_audio import utterance_seconds
from asrtk.stamps import Step

log = logging.getLogger(__name__)

IMPORT_SKIPPED = "import.skipped"
_REMEDY = "Run stage 1 (run.sh --stage 1), which imports the corpus."
_HOW = {
    "speaker": "by speaker, so the rates are those of new voices",
    "recording": "by recording, as there are too few known speakers of a suitable size",
    "stretch": "from the end of each recording, as there are too few speakers and recordings",
}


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
    if not untranscribed and (untranscribed := is_untranscribed(source)):
        log.warning("%s has no transcripts, so it is imported as untranscribed speech.", source)
    data, findings = read_untranscribed(source, config) if untranscribed else read_corpus(source, config)
    if held_out and not (data := without_held_out(data, map(DataDir.load, held_out), findings)).utterances:
        raise UserError(f"All the speech in {source} is held out.", "Give other recordings than those of dev and test.")
    if speaker := plain(speaker):
        data = renamed(data, f"{speaker}-".__add__, lambda _: speaker, recordings=True)
    old = (
        read_table(out_dir / "text")
        if (out_dir / ".asrtk-import.json").exists() and (out_dir / "text").exists()
        else None
    )

    def build(scratch: Path) -> None:
        data.write(scratch)
        if findings.skipped:
            write_lines(scratch / IMPORT_SKIPPED, findings.skipped)

    Step("import", out_dir, _REMEDY, [data.tables, findings.skipped], []).run(build, quiet=True)
    log.info("%s: %d utterances from %d recordings.", out_dir, len(data.utterances), len(data.tables["wav.scp"]))
    if old is not None and not untranscribed:
        changed = sum(old[key].split() != data.text[key].split() for key in old.keys() & data.text.keys())
        counts = len(data.text.keys() - old.keys()), changed, len(old.keys() - data.text.keys())
        log.info("Since the last import, %d are new, %d corrected and %d gone.", *counts)
    if findings.skipped:
        log.warning("\n".join([f"Left out, and listed in {out_dir / IMPORT_SKIPPED}:", *findings.summary()]))


def split_corpus(data_dir: Path, record: Path, out_dir: Path) -> None:
    """Write out_dir/{train,dev,test}. The corpus's own split comes first, and `record` keeps what is chosen here."""
    data = DataDir.load(data_dir, need_text=True)
    if data_dir.resolve() in [(out_dir / part).resolve() for part in (*PARTS, SET_ASIDE)]:
        raise UserError(f"One of the parts would overwrite {data_dir}.", "Give it another name, such as data/all.")
    with locked(out_dir):
        parts = assign_parts(data, record)
        data.tables.pop(PART_TABLE, None)
        for part in (*PARTS, SET_ASIDE):
            if keys := [key for key in data.utterances if parts[key] == part]:
                data.subset(keys).write(out_dir / part)
    counts = Counter(parts.values())
    log.info("Utterances: %s.", ", ".join(f"{counts[part]} {part}" for part in PARTS))
    if counts[SET_ASIDE]:
        log.warning(
            "%d new utterances are of the test set's speakers or recordings. They are in %s, so that the test set "
            "stays as it was and unheard. To split afresh, delete %s.",
            *(counts[SET_ASIDE], out_dir / SET_ASIDE, record),
        )


def withhold_text(data_dir: Path, minutes: float, rest_dir: Path) -> None:
    """Keep the first `minutes` of a data directory, and move the rest, without its text, to `rest_dir`."""
    data = DataDir.load(data_dir, need_text=True)
    ends = zip(data.utterances, accumulate(utterance_seconds(data).values()), strict=True)
    kept = {key for key, end in ends if end <= 60 * minutes}
    if not 0 < len(kept) < len(data.utterances) or rest_dir.resolve() == data_dir.resolve():
        raise UserError(f"Keeping {minutes:g} minutes of {data_dir} leaves one part empty.", "Choose another amount.")
    data.subset(set(data.utterances) - kept).without_text().write(rest_dir)
    data.subset(kept).write(data_dir)
    log.info("%s keeps %d utterances, and %s has the others' audio.", data_dir, len(kept), rest_dir)


def assign_parts(data: DataDir, record: Path) -> dict[str, str]:
    """Each utterance's part. `record` is written if something has to be chosen."""
    parts = dict.fromkeys(data.utterances, "train") | data.tables.get(PART_TABLE, {})
    if "train" not in parts.values():
        parts = dict.fromkeys(parts, "train")
    if not (missing := [part for part in ("test", "dev") if part not in parts.values()]):
        log.info("The corpus has its own train, dev and test sets.")
        return parts
    pool = data.subset(key for key in data.utterances if parts[key] == "train")
    seconds, is_new = utterance_seconds(pool), not record.exists()
    split = Split.choose(pool, seconds, missing) if is_new else Split.load(record)
    parts |= (assigned := split.assign(pool, seconds))
    if lost := [part for part in PARTS if part not in parts.values()]:
        raise UserError(
            f"The split in {record} leaves this corpus no {lost[0]} set.",
            "If its files were renamed, or it is another corpus, delete that file to split afresh.",
        )
    if is_new:
        split.save(record)
    log.info(
        "%s %s %s.", "Holding out" if is_new else f"Keeping {record}:", " and ".join(missing), _HOW.get(split.by, "")
    )
    for part, places in split.places.items():
        if (gone := len(places) - list(assigned.values()).count(part)) > 0:
            log.warning(
                "%d utterances of %s are no longer in the corpus, so its old error rates differ in that.", gone, part
            )
    return parts
