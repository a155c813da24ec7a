"""Stage 6: giving a model its LM and its search settings, with weights chosen on dev."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from asrtk import progress
from asrtk.config import load_config
from asrtk.errors import UserError
from asrtk.features.grouping import bucket
from asrtk.features.source import FeatureSource
from asrtk.files import file_digests, write_lines
from asrtk.inference.batches import BATCH_SECONDS
from asrtk.inference.confidence import with_confidences
from asrtk.inference.index_builder import IndexBuilder
from asrtk.inference.recogniser import Recogniser
from asrtk.inference.segment import Segment, Utterance
from asrtk.inference.tuning import is_clear_gain, tune_weights
from asrtk.kaldi.datadir import DataDir
from asrtk.keywords.calibration import fit_keyword_weights
from asrtk.lm.fusion import FusionWeights
from asrtk.lm.models import LanguageModels
from asrtk.models.backend import TorchBackend
from asrtk.models.directory import Model, find_model_dir, network_files
from asrtk.runs.directory import DECODE_REMEDY, USED_CONFIG
from asrtk.runs.kept import remember, running_script
from asrtk.runs.leakage import model_without, trained_on
from asrtk.scoring.errors import METRICS, Metric, Scores
from asrtk.search.scorer import SearchConfig
from asrtk.search.stored import load_search_config, save_search_config
from asrtk.seeds import derive_seed
from asrtk.stamps import Step, require_files, require_fresh
from asrtk.steps.lm import LM_REMEDY
from asrtk.text.timed import TimedLabel

log = logging.getLogger(__name__)
_USUAL_TRIALS = 24  # of weights. The search stops when it stops gaining.


def set_decoding(
    model_dir: Path,
    conf: Path | None,
    overrides: Sequence[str],
    lm: Path | None,
    dev_dir: Path | None,
    metric: Metric,
    device: str,
) -> None:
    """Without `lm`, the model keeps the LMs that it has. One that the user gives is also the one for later runs."""
    config = load_config(SearchConfig, conf, overrides)
    model_dir = find_model_dir(model_dir)
    require_files([lm] if lm else [], LM_REMEDY)
    require_fresh(LanguageModels.files_named(lm) if lm else [])
    dev = DataDir.load(dev_dir, need_text=True) if dev_dir and config.tune_minutes else None
    if dev and (fair := model_without(model_dir, dev)):
        _store(fair, config, lm, dev, metric, device)
        config = load_search_config(fair)
        dev = None
    _store(model_dir, config, lm, dev, metric, device)
    if lm and not running_script() and (model_dir.parent / USED_CONFIG).is_file():
        recipe = (model_dir / "../../..").resolve()
        place = lm.resolve()
        remember(model_dir.parent, "lm", str(place.relative_to(recipe) if place.is_relative_to(recipe) else place))


def _store(
    model_dir: Path, config: SearchConfig, lm: Path | None, dev: DataDir | None, metric: Metric, device: str
) -> None:
    def build(scratch: Path) -> None:
        model = Model.load(model_dir, device)
        lms = LanguageModels.named(lm, model.tokenizer) if lm else LanguageModels()
        lms = lms if lm and lm.is_dir() else lms.completed_from(model_dir)
        chosen = config
        if dev and (unseen := _not_trained_on(model_dir, dev)).utterances:
            sample = _DevSample(TorchBackend(model), config, lms, unseen)
            if lms and config.method == "beam":
                weights, lines = _tune(sample, metric)
                write_lines(scratch / "tuning.log", lines)
                log.info("%s: %s", model_dir, lines[-1])
                chosen = replace(config, fusion=weights)
            found = sorted(sample.decode(chosen.fusion), key=lambda segment: unseen.segment(segment.key))
            chosen = with_confidences(chosen, found, sample.references, sample.recogniser.evidence)
            chosen = replace(chosen, keyword_weights=_keyword_weights(sample, chosen, lms, found))
        lms.save(scratch)
        save_search_config(chosen, scratch)

    # Digests, and not inputs: a model stays usable when the data that it was tuned on changes.
    lm_files = LanguageModels.files_named(lm or model_dir)
    files = [*network_files(model_dir), *lm_files, *(dev.files("text", "wav.scp", "feats.scp") if dev else [])]
    settings = [config, metric, file_digests(files)]
    Step("set-decoding", model_dir, DECODE_REMEDY, settings, [], revision=6).run(build)


def _not_trained_on(model_dir: Path, dev: DataDir) -> DataDir:
    """On its own training speech a model needs no LM, so weights chosen there would be far too low."""
    if overlap := trained_on(model_dir, dev):
        log.warning(
            "The model has trained on %d utterances of %s, which are not used for tuning.", len(overlap), dev.path
        )
    return dev.subset(set(dev.utterances) - set(overlap))


class _DevSample:
    """Some of dev, on which the encoder runs once."""

    def __init__(self, model: TorchBackend, config: SearchConfig, lms: LanguageModels, dev: DataDir) -> None:
        self.has_internal_lm = model.network.has_internal_lm
        self.recogniser = Recogniser(model, config, lms)
        self.path = dev.path
        sample: dict[str, Utterance] = {}
        seconds: dict[str, float] = {}
        for key, frames in FeatureSource(dev, model.extractor).read(sorted(dev.utterances, key=derive_seed)):
            sample[key] = Utterance(key, frames)
            seconds[key] = model.front_end.features.seconds(len(frames))
            if sum(seconds.values()) >= 60 * config.tune_minutes:
                break
        if not sample:
            raise UserError(f"No utterance of {dev.path} can be read.", "Check it with asrtk validate-data-dir.")
        groups = bucket(seconds, 2 * BATCH_SECONDS)
        self._batches = [self.recogniser.encode([sample[key] for key in keys]) for keys in groups]
        self.references = {key: model.tokenizer.normalizer(dev.text[key]) for key in sample}

    def decode(self, weights: FusionWeights, nbest: int | None = None) -> list[Segment]:
        fusion = self.recogniser.fusion and replace(self.recogniser.fusion, weights=weights)
        return [segment for batch in self._batches for segment in self.recogniser.decode(batch, fusion, nbest)]


def _keyword_weights(
    sample: _DevSample, config: SearchConfig, lms: LanguageModels, found: Sequence[Segment]
) -> list[float]:
    """Dev's utterances are laid end to end, and searched as one recording."""
    recogniser = Recogniser(sample.recogniser.model, config, lms)
    builder = IndexBuilder(recogniser.model.tokenizer)
    references = []
    start = 0.0
    for segment in found:
        builder.add(replace(recogniser.rated(segment), utterance=replace(segment.utterance, start=start)))
        references.append(TimedLabel(start, start + segment.seconds, sample.references[segment.key]))
        start += segment.seconds
    return fit_keyword_weights(builder.finish(start).heard, references, lms.words.vocabulary if lms.words else [])


def _tune(sample: _DevSample, metric: Metric) -> tuple[FusionWeights, list[str]]:
    """Return the weights to use, and a line for each that was tried."""
    lines = {}
    errors = {}
    fusion = sample.recogniser.fusion
    assert fusion is not None
    metrics = sorted(METRICS, key=lambda name: name != metric)

    def error(weights: FusionWeights) -> tuple[float, ...]:
        texts = {segment.key: segment.text for segment in sample.decode(weights, nbest=1)}
        scores = [Scores.of(sample.references, texts, name, "all", sample.path) for name in metrics]
        errors[weights] = np.array([[counts.errors for counts in one.counts.values()] for one in scores])
        rates = tuple(one.total.rate for one in scores)
        described = (f"{name} {value:g}" for name, value in vars(weights).items() if name != "hotword_bonus")
        lines[weights] = f"{', '.join(described)}: dev {metrics[0]} {rates[0]:.2f}, {metrics[1]} {rates[1]:.2f}"
        progress.advance()
        return math.prod(rates), *rates  # so a tenth off either rate counts alike, and CER alone would ignore spaces

    with progress.showing("set-decoding", _USUAL_TRIALS, "usual trials"):
        best = tune_weights(error, fusion.weights, fusion.lms.words is not None, sample.has_internal_lm)
    if is_clear_gain(errors[fusion.weights], errors[best]):
        return best, [*lines.values(), f"Chose {lines[best]}"]
    return fusion.weights, [*lines.values(), f"No trial is better beyond chance. Kept {lines[fusion.weights]}"]
