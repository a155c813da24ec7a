"""Stage 6: recognising a data directory."""

import logging
import shutil
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from asrtk.config import overridden
from asrtk.errors import UserError
from asrtk.features.frontend import FrontEnd
from asrtk.features.source import FeatureSource
from asrtk.files import write_lines
from asrtk.inference.formats import ctm_lines
from asrtk.inference.hypothesis import Hypothesis
from asrtk.inference.other_language import foreign_runs
from asrtk.inference.recogniser import Recogniser
from asrtk.inference.segment import Segment
from asrtk.jobs.launch import Launcher
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.skipped import report_skipped
from asrtk.kaldi.tables import write_table
from asrtk.lm.models import LanguageModels
from asrtk.models.directory import find_model_dir, model_files
from asrtk.runs.directory import DECODE_REMEDY, USED_CONFIG
from asrtk.runs.leakage import OVERLAP, TRAINED_ON, model_without, trained_on
from asrtk.search.stored import load_search_config
from asrtk.stamps import Step, require_files, why_stale
from asrtk.steps.devices import on_device
from asrtk.text.tokens import Tokenizer

log = logging.getLogger(__name__)

SCORES = "scores"  # of the best hypotheses
OTHER_LANGUAGE_LIST = "other_language"  # the utterances that hold a stretch of one


@dataclass(frozen=True)
class Decoding:
    """Where to decode, and what to change in the model's own search. See `asrtk.load`."""

    launcher: Launcher
    device: str = "cpu"
    lm: str | bool = True
    hotwords: str | None = None
    settings: Sequence[str] = ()


def decode(model_dir: Path, data_dir: Path, out_dir: Path, how: Decoding, nbest: int = 1) -> None:
    """Write text, scores and words.ctm, and with `nbest` above 1 also nbest and nbest_scores."""
    model_dir = find_model_dir(model_dir)
    data = DataDir.load(data_dir)
    if fair := model_without(model_dir, data):
        log.info("%s has learnt from %s, so that is decoded by %s, which has not.", model_dir, data_dir, fair)
        model_dir = fair
    if (out_dir / "wav.scp").exists() or (out_dir / "feats.scp").exists():
        raise UserError(f"{out_dir} is a data directory, whose text would be replaced.", "Name a new directory.")
    search = overridden(load_search_config(model_dir), how.settings)
    if nbest > (most := search.beam if search.method == "beam" else 1):
        raise UserError(f"The model's search keeps {most} hypotheses, not {nbest}.", f"Add --set beam={nbest}.")
    if stale := why_stale(model_dir.parent / USED_CONFIG):
        log.warning("%s The model is used as it was trained.", stale.cause)
    source = FeatureSource(data, FrontEnd.load(model_dir).extractor())

    def build(scratch: Path) -> None:
        fitted, job_device = on_device(how.launcher, how.device)
        model = {
            "model_dir": str(model_dir),
            "device": job_device,
            "lm": how.lm,
            "hotwords": how.hotwords or [],
            "settings": how.settings,
        }
        common = {"model": model, "data_dir": str(data_dir), "nbest": nbest}
        shards = fitted.shards(list(data.by_recording(data.utterances).values()))
        results = fitted.map(decode_shard, [common | {"utterances": s} for s in shards], out_dir / "log", "decode")
        skipped = {key: reason for result in results for key, reason in result["skipped"].items()}
        report_skipped(skipped, len(data.utterances), scratch, out_dir / "skipped")
        found = dict(sorted(item for result in results for item in result["found"].items()))
        write_table(scratch / "text", {key: one["nbest"][0][0] for key, one in found.items()})
        write_table(scratch / SCORES, {key: f"{one['nbest'][0][1]:.4f}" for key, one in found.items()})
        write_lines(scratch / OTHER_LANGUAGE_LIST, (key for key, one in found.items() if one["is_foreign"]))
        write_lines(scratch / "words.ctm", (line for one in found.values() for line in one["ctm"]))
        shutil.copy(Tokenizer.files(model_dir)[1], scratch)  # its normaliser is the one to score with
        if overlap := trained_on(model_dir, data):
            write_lines(scratch / OVERLAP, overlap)
            log.info("The model has trained on %d utterances of %s, which cannot be scored.", len(overlap), data_dir)
        if nbest > 1:
            ranked = {f"{key}-{n}": pair for key, one in found.items() for n, pair in enumerate(one["nbest"], 1)}
            write_table(scratch / "nbest", {key: text for key, (text, _) in ranked.items()})
            write_table(scratch / "nbest_scores", {key: f"{score:.4f}" for key, (_, score) in ranked.items()})
        factor = sum(result["cpu_seconds"] for result in results) / sum(result["seconds"] for result in results)
        log.info("%s: %d utterances, %.3f CPU seconds for each second of audio.", out_dir, len(found), factor)

    given = [Path(name) for name in (how.lm, how.hotwords) if isinstance(name, str)]
    require_files(given, "Check the path.")
    inputs = [*model_files(model_dir), model_dir / TRAINED_ON, *source.inputs()]
    inputs += [file for path in given for file in LanguageModels.files_named(path)]
    key = [nbest, search, bool(how.lm), bool(how.hotwords), data.utterances, source.audio_state()]
    Step("decode", out_dir, DECODE_REMEDY, key, inputs, revision=3).run(build)


def decode_shard(model: dict[str, Any], data_dir: str, utterances: list[str], nbest: int) -> dict[str, Any]:
    recogniser = Recogniser.load(**model)
    source = FeatureSource(DataDir.load(Path(data_dir)), recogniser.extractor)
    found = {}
    seconds = 0.0
    started = time.process_time()
    for segment in recogniser.recognise_data(source, utterances):
        found[segment.key] = {
            "ctm": ctm_lines(segment.key, segment.best.words),
            "nbest": _distinct(segment.nbest)[:nbest],
            "is_foreign": _has_other_language(segment, recogniser.search.other_language_below),
        }
        seconds += segment.seconds
    return {"found": found, "skipped": source.skipped, "seconds": seconds, "cpu_seconds": time.process_time() - started}


def _has_other_language(segment: Segment, threshold: float) -> bool:
    if not threshold or segment.likeness is None:
        return False
    return bool(foreign_runs(segment.best.words, segment.likeness, threshold))


def _distinct(hypotheses: Sequence[Hypothesis]) -> list[tuple[str, float]]:
    """(text, score) pairs. Different tokens can spell one text."""
    scores: dict[str, float] = {}
    for hypothesis in hypotheses:
        scores.setdefault(hypothesis.text, hypothesis.score)
    return list(scores.items())
