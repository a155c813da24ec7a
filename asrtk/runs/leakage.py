"""Guards against leakage: a dump records its speech, the model keeps that record, and scoring refuses such speech."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from asrtk.audio.fingerprint import Fingerprint, load_fingerprints, save_fingerprints
from asrtk.audio.pauses import share_found
from asrtk.corpus.splits.same_speech import CACHE, fingerprints_of, shared_speech
from asrtk.errors import UserError
from asrtk.kaldi.datadir import MODEL_LABELLED, DataDir
from asrtk.kaldi.edit import evenly_spaced
from asrtk.kaldi.tables import read_rows, read_table, write_table
from asrtk.kaldi.utterance_audio import read_utterances
from asrtk.runs.directory import WITHOUT_DEV
from asrtk.runs.kept import running_script

log = logging.getLogger(__name__)

TRAINED_ON = "trained_on.npz"  # in a model directory
OVERLAP = "trained_on"  # in a decoding directory: the utterances that the model had trained on
_FINGERPRINTS, _SPEECH_FOUND = "fingerprints.npz", "utt2speech_found"  # in a dump
_PROBED_UTTERANCES, _PROBE_RATE = 30, 16000
_SUITABLE_SHARE = 0.9  # of the training speech that the detector must find. On four corpora it finds over 0.99.


def describe_audio(data: DataDir, dump_dir: Path) -> None:
    """Store each utterance's fingerprint, and for a sample of them how much the speech detector finds."""
    if "wav.scp" in data.tables:
        save_fingerprints(fingerprints_of(data, data.path / CACHE), dump_dir / _FINGERPRINTS)
        probed = read_utterances(data, evenly_spaced(data.utterances, _PROBED_UTTERANCES), _PROBE_RATE)
        shares = {key: f"{share_found(one, _PROBE_RATE):.2f}" for key, one in probed if isinstance(one, np.ndarray)}
        write_table(dump_dir / _SPEECH_FOUND, shares)


def suits_speech_detector(dump_dir: Path) -> bool:
    """It may not for song, whispers or whistled speech, and would then throw those away."""
    table = read_table(dump_dir / _SPEECH_FOUND) if (dump_dir / _SPEECH_FOUND).is_file() else {}
    return bool(table) and float(np.mean([float(share) for share in table.values()])) >= _SUITABLE_SHARE


def record_training(utterances: Mapping[Path, Sequence[str]], start_dir: Path | None, model_dir: Path) -> None:
    """Of these dumps' utterances, and of what the model that it started from had heard. Their ids are not kept."""
    prints: list[Fingerprint] = [*load_fingerprints(start_dir / TRAINED_ON).values()] if start_dir else []
    for dump_dir, keys in utterances.items():
        stored = load_fingerprints(dump_dir / _FINGERPRINTS)
        prints += [stored[key] for key in keys if key in stored]
    if prints:
        save_fingerprints({str(number): one for number, one in enumerate(prints)}, model_dir / TRAINED_ON)


def trained_on(model_dir: Path, data: DataDir) -> list[str]:
    """The utterances whose speech the model has heard in training."""
    if not (model_dir / TRAINED_ON).is_file():
        log.warning("%s has no record of its training speech, so %s cannot be checked for it.", model_dir, data.path)
    return sorted({key for key, _ in shared_speech(data, data.utterances, load_fingerprints(model_dir / TRAINED_ON))})


def model_without(model_dir: Path, data: DataDir) -> Path | None:
    """If the model has learnt from this dev set, its forerunner, which has not and so can be tuned and scored on it."""
    other = model_dir.parent / WITHOUT_DEV / "model"
    overlap = trained_on(model_dir, data) if (other / TRAINED_ON).is_file() else []
    return other if overlap and len(trained_on(other, data)) < len(overlap) else None


def start_without(model_dir: Path, dev_dump: Path) -> Path | None:
    """The same for a model that training starts from, so that the new one can be tuned and scored on this dev set."""
    dev = {one.codes.tobytes() for one in load_fingerprints(dev_dump / _FINGERPRINTS).values() if len(one.codes)}

    def has_learnt_dev(directory: Path) -> bool:
        return any(one.codes.tobytes() in dev for one in load_fingerprints(directory / TRAINED_ON).values())

    if not has_learnt_dev(model_dir):
        return None
    if (other := model_dir.parent / WITHOUT_DEV / "model").is_dir() and not has_learnt_dev(other):
        log.info("%s has learnt from dev, so this run starts from %s, which has not.", model_dir, other)
        return other
    if running_script():
        raise UserError(
            f"{model_dir} has trained on this recipe's dev set, so what starts from it could not be scored there.",
            f"Start from a model that has not, such as the one in its experiment's {WITHOUT_DEV}/.",
        )
    return None


def listed_overlap(hypotheses: Path) -> list[str]:
    """What `trained_on` gave, if the file is in a decoding directory."""
    listing = hypotheses.with_name(OVERLAP)
    return [row.key for row in read_rows(listing)] if listing.is_file() else []


def require_fair_test(references: Path, keys: Sequence[str], overlap: Sequence[str]) -> None:
    """Refuse to score a model on its training speech, or against a model's text."""
    if overlap := sorted(set(keys) & set(overlap)):
        raise UserError(
            f"The model has trained on {len(overlap)} of the {len(keys)} utterances of {references}, "
            f"such as {overlap[0]}, so its error rate there would mean nothing.",
            "Train it again on the present split (run.sh --tag NAME), or score it on speech that it has not heard.",
        )
    labelled = references.with_name(MODEL_LABELLED)
    if references.name == "text" and labelled.is_file() and (drafts := sorted(read_table(labelled).keys() & keys)):
        raise UserError(
            f"A model wrote {len(drafts)} of the references in {references}, such as {drafts[0]}.",
            f"Score against transcripts by people. If these have been checked, delete {labelled}.",
        )
