"""Transcribing untranscribed speech, and keeping what the model is sure of."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from asrtk.errors import UserError, require
from asrtk.files import read_lines
from asrtk.kaldi.ctm import read_ctm
from asrtk.kaldi.datadir import MODEL_LABELLED, DataDir
from asrtk.kaldi.skipped import report_skipped
from asrtk.kaldi.tables import read_table, write_table
from asrtk.kaldi.utterance_audio import utterance_seconds
from asrtk.stamps import Step
from asrtk.steps.decode import OTHER_LANGUAGE_LIST, SCORES, Decoding, decode
from asrtk.text.timed import TimedLabel

log = logging.getLogger(__name__)

_DEV_QUANTILE = 0.1
_LEAST_RATE = 0.3  # of dev's usual letters a second
_LEAST_CONFIDENCE = 1e-3  # a CTM file rounds lower ones to zero
_MOST_LETTERS_A_SECOND = 25  # a model that babbles can be sure of itself, and the aligner fits no more


@dataclass(frozen=True)
class ConfidenceFilter:
    min_confidence: float = 0.5
    keep: float = 0.9  # the largest share that is kept, the surest first
    may_keep_none: bool = False  # then there are no tables, and no error

    def __post_init__(self) -> None:
        require(0 <= self.min_confidence <= 1, "--min-confidence is from 0 to 1.")
        require(0 < self.keep <= 1, "--keep is above 0, and at most 1.")

    def why_dropped(self, confidences: dict[str, float]) -> dict[str, str]:
        ranked = sorted(confidences, key=lambda key: (-confidences[key], key))
        room = math.ceil(self.keep * len(ranked))
        reasons = dict.fromkeys(ranked[room:], f"is not among the best {self.keep:.0%}")
        reasons |= {
            key: f"is under {self.min_confidence:g}" for key in ranked if confidences[key] < self.min_confidence
        }
        return {key: f"Its confidence, {confidences[key]:.3f}, {reason}." for key, reason in reasons.items()}


def confidence_of(words: Sequence[TimedLabel]) -> float:
    """The geometric mean for each letter, as a word's confidence is a product."""
    total = sum(math.log(max(word.confidence or 0.0, _LEAST_CONFIDENCE)) for word in words)
    return math.exp(total / sum(len(word.text) for word in words))


def scores_per_second(data: DataDir, decode_dir: Path) -> dict[str, float]:
    seconds = utterance_seconds(data)
    return {key: float(score) / max(seconds[key], 0.01) for key, score in read_table(decode_dir / SCORES).items()}


def unlike_dev(scores: dict[str, float], dev_scores: dict[str, float]) -> dict[str, str]:
    """A model is about as confident of another language as of its own, but its search, with the LM, scores it lower."""
    least = float(np.quantile([*dev_scores.values()], _DEV_QUANTILE))
    reason = f"under the {least:.2f} that {1 - _DEV_QUANTILE:.0%} of dev reaches. It may be another language, or noise."
    return {key: f"Its score is {score:.2f} a second, {reason}" for key, score in scores.items() if score < least}


def too_few_letters(texts: dict[str, str], seconds: dict[str, float], dev: DataDir) -> dict[str, str]:
    """Music and noise get a short word or two, which scores well because it is so short."""
    dev_seconds = utterance_seconds(dev)
    rates = [len(text) / dev_seconds[key] for key, text in dev.tables.get("text", {}).items() if dev_seconds[key]]
    least = _LEAST_RATE * float(np.median(rates)) if rates else 0.0
    reason = "It has far fewer letters a second than dev has. It may be music, or noise."
    return {key: reason for key, text in texts.items() if len(text) < least * seconds[key]}


def pseudo_label(
    data_dir: Path,
    out_dir: Path,
    limits: ConfidenceFilter,
    decode_into: Callable[[Path, Path], None],
    dev_dir: Path | None = None,
) -> None:
    """Write a data directory with a model's text, and utt2confidence. Any text that `data_dir` has is not used.

    `decode_into` takes a data directory and where to put its text. `dev_dir` is known to be of the language.
    """
    if out_dir.resolve() == data_dir.resolve():
        raise UserError(f"The labels would be written into {data_dir}.", "Name a new directory.")
    decode_into(data_dir, out_dir / "decode")
    if dev_dir:
        decode_into(dev_dir, out_dir / "decode_dev")
    data = DataDir.load(data_dir).without_text()
    ctm = out_dir / "decode/words.ctm"

    def build(scratch: Path) -> None:
        texts = {}
        confidences = {}
        for key, words in read_ctm(ctm):
            texts[key] = " ".join(word.text for word in words)
            confidences[key] = confidence_of(words)
        reasons = {key: "No words were recognised." for key in data.utterances if key not in texts}
        for key, seconds in utterance_seconds(data).items():
            if seconds and len(texts.get(key, "").replace(" ", "")) > _MOST_LETTERS_A_SECOND * seconds:
                reasons[key] = "The model wrote more letters than anyone can say in that time."
        reasons |= {
            line: "It holds another language." for _, line in read_lines(out_dir / "decode" / OTHER_LANGUAGE_LIST)
        }
        if dev_dir:
            reasons = too_few_letters(texts, utterance_seconds(data), DataDir.load(dev_dir)) | reasons
            dev_scores = scores_per_second(DataDir.load(dev_dir), out_dir / "decode_dev")
            reasons = unlike_dev(scores_per_second(data, out_dir / "decode"), dev_scores) | reasons
        reasons |= limits.why_dropped({key: value for key, value in confidences.items() if key not in reasons})
        if limits.may_keep_none and len(reasons) == len(data.utterances):
            write_table(scratch / "skipped", reasons)
            log.warning("The model is sure of no utterance of %s. %s has the reasons.", data_dir, out_dir / "skipped")
            return
        remedy = "Check that the recordings hold speech, and train the recogniser for longer or on more of it."
        report_skipped(reasons, len(data.utterances), scratch, out_dir / "skipped", remedy)
        data.tables |= {"text": texts, MODEL_LABELLED: {key: f"{value:.3f}" for key, value in confidences.items()}}
        data.subset(texts.keys() - reasons.keys()).write(scratch)
        log.info("%s: %d model-labelled utterances.", out_dir, len(data.utterances) - len(reasons))

    inputs = [ctm, *data.files(*data.tables), *([out_dir / "decode_dev" / SCORES] if dev_dir else [])]
    Step("pseudo-label", out_dir, "Run asrtk pseudo-label again.", limits, inputs, revision=2).run(build)


def label_with_model(
    model_dir: Path, data_dir: Path, out_dir: Path, limits: ConfidenceFilter, dev_dir: Path | None, how: Decoding
) -> None:
    raw = replace(how, settings=[*how.settings, "calibration=[]"])  # the limits are on raw confidences
    pseudo_label(data_dir, out_dir, limits, lambda data, out: decode(model_dir, data, out, raw), dev_dir)
