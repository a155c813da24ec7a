"""Stage 7: error rates and their reports."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from asrtk.config import load_config, load_stored
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.tables import read_rows, read_table
from asrtk.runs.directory import DECODE_REMEDY, SCORE_REMEDY
from asrtk.runs.leakage import listed_overlap, require_fair_test
from asrtk.scoring.drafts import DraftScores, texts_by_stretch, where_present
from asrtk.scoring.error_page import write_page
from asrtk.scoring.errors import METRICS, Metric, Mode, Scores
from asrtk.scoring.reports import write_report
from asrtk.scoring.transcripts import read_transcripts
from asrtk.stamps import Step, require_files
from asrtk.steps.score_annotations import are_annotations, read_sides
from asrtk.text.normalize import Normalizer
from asrtk.text.tokens import FORMAT_VERSION as TOKENS_VERSION
from asrtk.text.tokens import TextConfig, Tokenizer
from asrtk.text.tone import without_tone

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Scoring:
    metric: Metric
    mode: Mode = "all"
    as_written: bool = False
    text_conf: Path | None = None
    tiers: Sequence[str] = ()
    without_tone: bool = False

    def of(self, reference: Path, hypotheses: Sequence[Path]) -> list[Scores]:
        """They are Kaldi text files, or annotation files, or folders of those."""
        is_annotated = any(map(are_annotations, (reference, *hypotheses)))
        if is_annotated:
            normalizer: Normalizer | None = Normalizer(load_config(TextConfig, self.text_conf).normalize)
            references, *found = texts_by_stretch(read_sides(reference, hypotheses, self.tiers))
            references = {key: text for key, text in references.items() if text or self.mode != "present"}
        else:
            normalizer = None if self.as_written else normalizer_for(reference, hypotheses, self.text_conf)
            references, *found = map(read_transcripts, (reference, *hypotheses))
            for path in hypotheses:
                require_fair_test(reference, [*references], listed_overlap(path))
        if normalizer and not self.as_written:
            references, *found = ({k: normalizer(text) for k, text in one.items()} for one in (references, *found))
        if self.without_tone:
            references, *found = ({k: without_tone(text) for k, text in one.items()} for one in (references, *found))
        results = [
            Scores.of(references, one, self.metric, self.mode, path)
            for one, path in zip(found, hypotheses, strict=True)
        ]
        for scores, path in zip(results, hypotheses, strict=True):
            _warn_of_unmatched(scores, path)
        return results

    def left_to_correct(self, reference: Path, hypothesis: Path) -> list[str]:
        """For annotation files, return lines with the WER as written, the breaks and the speakers."""
        if not are_annotations(reference):
            return []
        wanted, found = read_sides(reference, [hypothesis], self.tiers)
        if self.mode == "present":
            wanted, found = where_present(wanted, found), where_present(found, wanted)
        return DraftScores(wanted, found).summary(without_tone if self.without_tone else str)


def normalizer_for(reference: Path, hypotheses: Sequence[Path], text_conf: Path | None) -> Normalizer | None:
    """That of `text_conf`, or of the model that decoded one of the hypotheses. Other programs' files have none."""
    if text_conf:
        return Normalizer(load_config(TextConfig, text_conf).normalize)
    for path in hypotheses:
        # A decoding directory holds its model's text settings, or else lies beside the model.
        for directory in (
            (path.parent, path.parent / "../model") if path.with_name(".asrtk-decode.json").exists() else ()
        ):
            if (settings := Tokenizer.files(directory)[1]).is_file():
                return Normalizer(load_stored(TextConfig, settings, TOKENS_VERSION).normalize)
    are_files = all(path.is_file() for path in (reference, *hypotheses))  # a pipe can be read only once
    if are_files and _is_written_style(reference) and not all(map(_is_written_style, hypotheses)):
        log.warning(
            "%s has capitals or punctuation that the hypotheses lack, and those count as errors. "
            "To leave them out, pass --text-conf conf/text.yaml.",
            reference,
        )
    return None


def _is_written_style(path: Path) -> bool:
    text = " ".join(row.value for row in islice(read_rows(path), 200))
    return text not in (text.lower(), text.upper()) or re.search(r"[.,?!。，](\s|$)", text) is not None


def report_files(scores: Scores, speakers: dict[str, str], out_dir: Path) -> None:
    settings = [scores.pairs, scores.missing, speakers]
    step = Step(f"score-{scores.metric}", out_dir, "Run utils/score.sh again.", settings, [])
    step.run(lambda scratch: write_report(scores, speakers, scratch))


def score_decode(model_dir: Path, data_dir: Path, decode_dir: Path, shown: Metric) -> None:
    """Score by both metrics, against references in the model's normal form. The HTML page has the one `shown`."""
    require_files([decode_dir / "text", *Tokenizer.files(model_dir)[:2]], DECODE_REMEDY)
    data = DataDir.load(data_dir, need_text=True)
    require_fair_test(data_dir / "text", data.utterances, listed_overlap(decode_dir / "text"))

    def build(scratch: Path) -> None:
        normalizer = Tokenizer.load(model_dir).normalizer
        hypotheses = read_table(decode_dir / "text")
        references = {key: normalizer(text) for key, text in data.text.items()}
        for metric in METRICS:
            scores = Scores.of(references, hypotheses, metric, "all", decode_dir / "text")
            write_report(scores, {key: data.speaker(key) for key in references}, scratch)
            if metric == shown:
                write_page(str(decode_dir), scores, references, hypotheses, data, scratch)
        _warn_of_unmatched(scores, decode_dir / "text")

    inputs = [decode_dir / "text", *data.files("text", "utt2spk"), *Tokenizer.files(model_dir)]
    Step("score", decode_dir, SCORE_REMEDY, shown, inputs, revision=2).run(build)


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
