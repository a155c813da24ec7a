"""Transcribing untranscribed speech, and keeping what the model is sure of."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from asrtk.config import added
from asrtk.errors import UserError, require
from asrtk.kaldi.ctm import Interval, read_ctm
from asrtk.kaldi.datadir import MODEL_LABELLED, DataDir
from asrtk.kaldi.skipped import report_skipped
from asrtk.kaldi.tables import write_table
from asrtk.kaldi.utterance_audio import utterance_seconds
from asrtk.stamps import Step

log = logging.getLogger(__name__)

_LEAST_CONFIDENCE = 1e-3  # a CTM file rounds lower ones to zero
_MOST_LETTERS_A_SECOND = 25  # a model that babbles can be sure of itself, and the aligner fits no more


@dataclass(frozen=True)
class ConfidenceFilter:
    min_confidence: float = 0.5
    keep: float = 0.9  # the largest share that is kept, the surest first
    may_keep_none: bool = added(False)  # then there are no tables, and no error

    def __post_init__(self) -> None:
        require(0 <= self.min_confidence <= 1 >= self.keep > 0, "--min-confidence and --keep are from 0 to 1.")

    def why_dropped(self, confidences: dict[str, float]) -> dict[str, str]:
        ranked = sorted(confidences, key=lambda key: (-confidences[key], key))
        room = math.ceil(self.keep * len(ranked))
        reasons = dict.fromkeys(ranked[room:], f"is not among the best {self.keep:.0%}")
        reasons |= {
            key: f"is under {self.min_confidence:g}" for key in ranked if confidences[key] < self.min_confidence
        }
        return {key: f"Its confidence, {confidences[key]:.3f}, {reason}." for key, reason in reasons.items()}


def confidence_of(words: Sequence[Interval]) -> float:
    """The geometric mean for each letter, as a word's confidence is a product."""
    total = sum(math.log(max(word.confidence or 0.0, _LEAST_CONFIDENCE)) for word in words)
    return math.exp(total / sum(len(word.label) for word in words))


def pseudo_label(data_dir: Path, out_dir: Path, limits: ConfidenceFilter, decode_into: Callable[[Path], None]) -> None:
    """Write a data directory with a model's text, and utt2confidence. Any text that `data_dir` has is not used."""
    if out_dir.resolve() == data_dir.resolve():
        raise UserError(f"The labels would be written into {data_dir}.", "Name a new directory.")
    decode_into(out_dir / "decode")
    data, ctm = DataDir.load(data_dir).without_text(), out_dir / "decode/words.ctm"

    def build(scratch: Path) -> None:
        texts, confidences = {}, {}
        for key, words in read_ctm(ctm):
            texts[key], confidences[key] = " ".join(word.label for word in words), confidence_of(words)
        reasons = {key: "No words were recognised." for key in data.utterances if key not in texts}
        for key, seconds in utterance_seconds(data).items():
            if seconds and len(texts.get(key, "").replace(" ", "")) > _MOST_LETTERS_A_SECOND * seconds:
                reasons[key] = "The model wrote more letters than anyone can say in that time."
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

    Step("pseudo-label", out_dir, "Run asrtk pseudo-label again.", limits, [ctm, *data.files(*data.tables)]).run(build)
