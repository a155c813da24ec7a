"""Stage 1: the train, dev and test sets, with no speech in two of them."""

import logging
import statistics
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import accumulate
from pathlib import Path

from asrtk.corpus.scan.entries import ALIGNED_TABLE, PART_TABLE, PARTS
from asrtk.corpus.splits.choosing import SET_ASIDE, apply_split, choose_split, drafted_utterances, place_of
from asrtk.corpus.splits.leakage import held_out_copies
from asrtk.corpus.splits.record import Split
from asrtk.corpus.splits.same_speech import CACHE, fingerprints_of
from asrtk.errors import UserError
from asrtk.files import back_up, locked
from asrtk.kaldi.datadir import CONTENT_TABLES, DataDir
from asrtk.kaldi.edit import combine, without_clashes
from asrtk.kaldi.skipped import report_skipped
from asrtk.kaldi.tables import write_table
from asrtk.kaldi.utterance_audio import utterance_seconds
from asrtk.seeds import derive_seed
from asrtk.steps.corpus import UNTIMED, timed_speech

log = logging.getLogger(__name__)

_HOW = {
    "speaker": "by speaker, so the rates are those of new voices",
    "recording": "by recording, as there are too few known speakers of a suitable size",
    "stretch": "from the end of each recording, as there are too few speakers and recordings",
}
_LEAST_TIMED = (20, 120)  # utterances, and seconds
# The share of a sentence's letters that must be heard. With weak features it is lower, down to the second.
_SURE, _LEAST_SURE, _BELOW_USUAL = 0.65, 0.45, 0.1
_STRAY = ((4, 0.1), (19, 0.01))  # a set of at most this many utterances, and under this share, is probably a stray


def split_corpus(data_dir: Path, record: Path, out_dir: Path, aligned_dir: Path | None = None) -> None:
    """Write out_dir/{train,dev,test}. The corpus's own split comes first, and `record` keeps what is chosen here.

    `aligned_dir` has the sentences that were cut from the corpus's untimed transcripts, if it has any.
    """
    data = _with_aligned(data_dir, aligned_dir)
    if data_dir.resolve() in [(out_dir / part).resolve() for part in (*PARTS, SET_ASIDE)]:
        raise UserError(f"One of the parts would overwrite {data_dir}.", "Give it another name, such as data/all.")
    with locked(out_dir):
        parts = assign_parts(data, record)
        _leave_out_unsure(data, parts, out_dir)
        data.tables.pop(PART_TABLE, None)
        for part in (*PARTS, SET_ASIDE):
            if keys := [key for key in data.utterances if parts[key] == part]:
                data.subset(keys).write(out_dir / part)
            elif old := [file for name in (*CONTENT_TABLES, "spk2utt") if (file := out_dir / part / name).is_file()]:
                back_up(old, out_dir / part)  # its utterances may now be in train
                for file in old:
                    file.unlink()
    counts = Counter(parts.values())
    log.info("Utterances: %s.", ", ".join(f"{counts[part]} {part}" for part in PARTS))
    if counts[SET_ASIDE]:
        log.warning(
            "%d utterances are set aside in %s, so that the held-out sets stay as they are, and unheard. They are new "
            "ones of the test set's speakers or recordings, overlap held-out speech, or began as drafts there. "
            "To split afresh, delete %s.",
            *(counts[SET_ASIDE], out_dir / SET_ASIDE, record),
        )


def _with_aligned(data_dir: Path, aligned_dir: Path | None) -> DataDir:
    if not (data_dir / UNTIMED / "wav.scp").is_file():
        return DataDir.load(data_dir, need_text=True)
    timed = timed_speech(data_dir)
    if aligned_dir is None:
        unused = UserError(
            f"The transcripts of {data_dir / UNTIMED} have no times, and cannot be used as they are.",
            "Run asrtk cut-untimed first, and pass --aligned, as egs/TEMPLATE/local/data.sh does.",
        )
        if not timed.utterances:
            raise unused
        log.warning("%s", unused)
        return timed
    parts = [part for part in (timed, DataDir.load(aligned_dir, need_text=True)) if part.utterances]
    for part in parts:  # or `combine` would drop a table that only one has
        part.tables |= {name: part.tables.get(name, {}) for name in (ALIGNED_TABLE, PART_TABLE)}
    return combine(without_clashes(parts))


def _leave_out_unsure(data: DataDir, parts: dict[str, str], out_dir: Path) -> None:
    """Only from train, so that how well a model heard a sentence does not decide whether it is scored."""
    (listing := out_dir / "unsure.skipped").unlink(missing_ok=True)
    if not data.tables.get(ALIGNED_TABLE):
        return
    match_rates = data.numbers(ALIGNED_TABLE)
    seconds = utterance_seconds(data)
    least = min(_SURE, max(_LEAST_SURE, statistics.median(match_rates.values()) - _BELOW_USUAL))
    training = [key for key in match_rates if parts[key] == "train"]
    if unsure := {
        key: f"{match_rates[key]:.0%} of its letters were heard." for key in training if match_rates[key] < least
    }:
        write_table(listing, unsure)
    parts |= dict.fromkeys(unsure, "")
    log.info(
        "%d sentences from untimed transcripts are sure enough to train on, %.1f minutes. %d are not%s.",
        *(len(training) - len(unsure), sum(seconds[key] for key in training if key not in unsure) / 60),
        *(len(unsure), f", and are listed in {listing}" if unsure else ""),
    )
    if "train" not in parts.values():
        raise UserError("No sentence could be aligned surely.", "Time a few minutes of them in ELAN or Praat.")


def can_hold_out(timed: DataDir) -> bool:
    """Whether a person has timed enough for dev and test, in a corpus that also has untimed transcripts."""
    return len(timed.utterances) >= _LEAST_TIMED[0] and sum(utterance_seconds(timed).values()) >= _LEAST_TIMED[1]


def assign_parts(
    data: DataDir, record: Path, untimed_seconds: float = 0.0, given: Collection[str] = ()
) -> dict[str, str]:
    """Each utterance's part. `record` is written if something has to be chosen, or a held-out file has moved.

    `untimed_seconds` is speech that will join the training set once it has been cut, and `given` names the sets
    that the corpus has outside `data`.
    """
    parts = _own_parts(data)
    if not (missing := [part for part in ("test", "dev") if part not in {*given, *parts.values()}]):
        log.info("The corpus has its own train, dev and test sets.")
        return parts
    pool = data.subset(key for key in data.utterances if parts[key] == "train")
    seconds = utterance_seconds(pool)
    is_new = not record.exists()
    aligned = pool.tables.get(ALIGNED_TABLE, {})
    timed = pool.subset(key for key in pool.utterances if key not in aligned) if aligned else pool
    eligible = timed if not aligned or can_hold_out(timed) else pool
    untimed_seconds += sum(seconds[key] for key in aligned) * (eligible is timed)
    stored = choose_split(eligible, seconds, missing, untimed_seconds) if is_new else Split.load(record)
    split = stored.following(pool, {key: place_of(pool, seconds, key) for key in pool.utterances})
    parts |= (assigned := apply_split(split, pool, seconds))
    if any(part == "dev" and key not in aligned for key, part in assigned.items()) and eligible is timed:
        parts |= {
            key: SET_ASIDE for key in aligned if parts[key] == "dev" and not split.holds(pool.segment(key).recording)
        }
    if lost := [part for part in PARTS if part not in {*given, *parts.values()}]:
        raise UserError(
            f"The split in {record} leaves this corpus no {lost[0]} set.",
            "If it is another corpus, delete that file to split afresh.",
        )
    if is_new or split != stored:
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


def _own_parts(data: DataDir) -> dict[str, str]:
    parts = dict.fromkeys(data.utterances, "train") | data.tables.get(PART_TABLE, {})
    if "train" not in parts.values():
        return dict.fromkeys(parts, "train")
    parts |= {key: SET_ASIDE for key in drafted_utterances(data) if parts.get(key) in ("dev", "test")}
    for part in ("dev", "test"):
        keys = [key for key in parts if parts[key] == part]
        if keys and any(len(keys) <= most and len(keys) < share * len(parts) for most, share in _STRAY):
            raise UserError(
                f"The corpus seems to have its own {part} set, but it holds only {len(keys)} of the {len(parts)} "
                f"utterances, such as {data.source(data.segment(keys[0]).recording)}.",
                f"If that folder or table is not meant as the {part} set, rename it. If it is, add to it.",
            )
    return parts


def drop_held_out(data_dir: Path, held_out: Sequence[Path]) -> None:
    """Take out of a data directory whatever sounds the same as an utterance of the held-out ones."""
    data = DataDir.load(data_dir)
    listing = data_dir / "held_out.skipped"
    others = [DataDir.load(path) for path in held_out if path.resolve() != data_dir.resolve()]
    reasons = held_out_copies(fingerprints_of(data, data_dir / CACHE), others)
    listing.unlink(missing_ok=True)
    report_skipped(reasons, len(data.utterances), data_dir, listing, "Give dev and test other speech than train.")
    if reasons:
        data.subset(set(data.utterances) - reasons.keys()).write(data_dir)


def withhold_text(data_dir: Path, minutes: float, rest_dir: Path) -> None:
    """Keep a random sample of `minutes`, and move the rest of a data directory, without its text, to `rest_dir`.

    The sample is fixed, and a smaller one lies within a larger.
    """
    data = DataDir.load(data_dir, need_text=True)
    seconds = utterance_seconds(data)
    shuffled = sorted(data.utterances, key=lambda key: derive_seed("withhold", key))
    ends = zip(shuffled, accumulate(seconds[key] for key in shuffled), strict=True)
    kept = {key for key, end in ends if end <= 60 * minutes}
    if not 0 < len(kept) < len(data.utterances) or rest_dir.resolve() == data_dir.resolve():
        raise UserError(f"Keeping {minutes:g} minutes of {data_dir} leaves one part empty.", "Choose another amount.")
    data.subset(set(data.utterances) - kept).without_text().write(rest_dir)
    data.subset(kept).write(data_dir)
    log.info("%s keeps %d utterances, and %s has the others' audio.", data_dir, len(kept), rest_dir)
