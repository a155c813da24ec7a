"""Stage 7: error rates and their reports."""

import logging
from pathlib import Path

from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.tables import read_table
from asrtk.scoring.errors import METRICS, Metric, Mode, Scores
from asrtk.scoring.reports import write_report
from asrtk.stamps import Step, require_files
from asrtk.steps.error_page import write_page
from asrtk.steps.experiment import DECODE_REMEDY, SCORE_REMEDY
from asrtk.text.tokens import Tokenizer

log = logging.getLogger(__name__)


def score_files(reference: Path, hypothesis: Path, metric: Metric, mode: Mode) -> Scores:
    """Compare two Kaldi text files as they are."""
    scores = Scores.of(read_table(reference), read_table(hypothesis), metric, mode, hypothesis)
    _warn_of_unmatched(scores, hypothesis)
    return scores


def report_files(scores: Scores, speakers: dict[str, str], out_dir: Path) -> None:
    settings = [scores.pairs, scores.missing, speakers]
    step = Step(f"score-{scores.metric}", out_dir, "Run utils/score.sh again.", settings, [])
    step.run(lambda scratch: write_report(scores, speakers, scratch))


def score_decode(model_dir: Path, data_dir: Path, decode_dir: Path, shown: Metric) -> None:
    """Score by both metrics, against references in the model's normal form. The HTML page has the one `shown`."""
    require_files([decode_dir / "text", *Tokenizer.files(model_dir)[:2]], DECODE_REMEDY)
    data = DataDir.load(data_dir, need_text=True)

    def build(scratch: Path) -> None:
        normalizer, hypotheses = Tokenizer.load(model_dir).normalizer, read_table(decode_dir / "text")
        references = {key: normalizer(text) for key, text in data.text.items()}
        for metric in METRICS:
            scores = Scores.of(references, hypotheses, metric, "all", decode_dir / "text")
            write_report(scores, {key: data.speaker(key) for key in references}, scratch)
            if metric == shown:
                write_page(str(decode_dir), scores, references, hypotheses, data, scratch)
        _warn_of_unmatched(scores, decode_dir / "text")

    inputs = [decode_dir / "text", *data.files("text", "utt2spk"), *Tokenizer.files(model_dir)]
    Step("score", decode_dir, SCORE_REMEDY, shown, inputs).run(build)


def _warn_of_unmatched(scores: Scores, origin: Path) -> None:
    if scores.missing:
        fate = "counted as deleted" if scores.mode == "all" else "left out"
        log.warning(
            "%s lacks %d utterances, such as %s. They are %s.", origin, len(scores.missing), scores.missing[0], fate
        )
    if scores.extra:
        log.warning(
            "%s has %d lines with no reference, such as %s. They are ignored.",
            origin,
            len(scores.extra),
            scores.extra[0],
        )
