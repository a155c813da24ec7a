"""Stage 2: training the GMM-HMM, and the CTC network that starts it and checks it."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from asrtk.alignment.spans import ALIGN_REMEDY
from asrtk.config import config_files, load_config
from asrtk.corpus.tables.orthography import read_pronouncer
from asrtk.errors import UserError
from asrtk.features.config import HOP_MS, FeatureConfig
from asrtk.features.extractor import Extractor
from asrtk.features.source import FeatureSource, stored_feature_config
from asrtk.files import write_lines
from asrtk.gmm.cepstra import speaker_means
from asrtk.gmm.graph import Graph, build_graph
from asrtk.gmm.model import GmmConfig, GmmHmm, why_unalignable
from asrtk.gmm.projection import Projection
from asrtk.gmm.small_ctc import CEPSTRAL_CONTEXT_MS, ENCODER_CONTEXT_MS, MOST_DISPUTED, SmallCtc
from asrtk.gmm.train import train_gmm, units_of
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.skipped import report_skipped
from asrtk.models.aligner import PROJECTION, SMALL_CTC, AlignerFeatures, AlignerSettings
from asrtk.seeds import derive_seed
from asrtk.stamps import Step
from asrtk.steps.encoder_frames import frozen_front_end
from asrtk.text.normalize import Normalizer
from asrtk.text.pronunciation import Pronouncer
from asrtk.text.tokens import TextConfig

log = logging.getLogger(__name__)
_PROJECTION_MINUTES, _SMALL_CTC_COMPONENTS = 15, 256
_MOST_SMALL_CTC_LOSS = 0.75  # of the loss of guessing units by their frequency. A worse network checks nothing.
_CHECKED_UTTERANCES = 200
_Corpus = Sequence[tuple[np.ndarray, list[str]]]


def train_aligner(
    data_dir: Path,
    out_dir: Path,
    conf: Path | None = None,
    overrides: Sequence[str] = (),
    text_conf: Path | None = None,
    lexicon_path: Path | None = None,
    threads: int = 1,
    encoder_dir: Path | None = None,
    orthography_path: Path | None = None,
) -> None:
    """On the frames of the frozen encoder in `encoder_dir`, or else on the data directory's own features."""
    data = DataDir.load(data_dir, need_text=True)
    config = load_config(GmmConfig, conf, overrides)
    own_features = stored_feature_config(data_dir) or FeatureConfig()
    extractor = frozen_front_end(encoder_dir).extractor() if encoder_dir else Extractor(own_features)
    features = extractor.config
    if features.encoder and config.start == "flat":
        raise UserError("A flat start needs the energy that an encoder's frames lack.", "Set start to auto.")
    config = replace(config, states_per_unit=math.ceil(config.states_per_unit * HOP_MS / features.frame_ms))
    normalize = load_config(TextConfig, text_conf).normalize.for_transcripts(data.text.values())
    settings = AlignerSettings(config, features, normalize)
    source = FeatureSource(data, extractor, must_store=True)
    normalizer = Normalizer(settings.normalize)
    pronouncer = read_pronouncer(lexicon_path, orthography_path, normalizer)
    lexicon = pronouncer.lexicon

    def build(scratch: Path) -> None:
        projection = None
        if features.encoder and (frames := _sample(source.read, source, _PROJECTION_MINUTES)):
            projection = Projection.estimate(frames.values(), max(_SMALL_CTC_COMPONENTS, config.components))
            projection.save(scratch / PROJECTION)
            extractor.save(scratch)
        derived = AlignerFeatures(source, projection)
        if not (sample := training_features(derived, config.max_train_minutes)):
            report_skipped(source.skipped, len(data.utterances), scratch, out_dir / "skipped")
        plain = [key for key in sample if not normalizer.bracketed(data.text[key])]  # and so without comments
        keys = plain if 2 * len(plain) > len(sample) else sample
        corpus = [(sample[key], normalizer.words(data.text[key])) for key in keys]
        if lexicon and (unlisted := {word for _, words in corpus for word in words} - lexicon.keys()):
            write_lines(scratch / "oov.txt", sorted(unlisted))
            log.warning(
                "%d words are not in the lexicon, and are spelt by letter: %s", len(unlisted), out_dir / "oov.txt"
            )
        lines: list[str] = []
        model, small_ctc = _train(corpus, derived, pronouncer, config, threads, lines.append)
        model.save(scratch)
        if small_ctc:
            small_ctc.save(scratch / SMALL_CTC)
        settings.save(scratch)
        write_lines(scratch / "train.log", lines)
        log.info(
            "%s: %d units and %d Gaussians. %s", out_dir, len(model.units.names), len(model.mixtures.weights), lines[-1]
        )

    inputs = [*source.inputs(), *data.files("text", "utt2spk"), *filter(None, [lexicon_path, orthography_path])]
    configs = config_files(conf) + config_files(text_conf)
    Step("train-gmm", out_dir, ALIGN_REMEDY, [settings, source.audio_state()], inputs, configs).run(build)


def training_features(derived: AlignerFeatures, max_minutes: float) -> dict[str, np.ndarray]:
    """The aligner's features (T, D) for all utterances, or for a fixed random sample of `max_minutes`."""
    data = derived.source.data
    sample = _sample(derived.static, derived.source, max_minutes)
    means = speaker_means((data.speaker(key), static) for key, static in sample.items())
    return {key: derived.whole(sample.pop(key), means[data.speaker(key)]) for key in sorted(sample)}


def _sample(read: Callable, source: FeatureSource, minutes: float) -> dict[str, np.ndarray]:
    sample = {}
    seconds_left = minutes * 60
    for key, feats in read(sorted(source.data.utterances, key=derive_seed)):
        sample[key] = feats
        if (seconds_left := seconds_left - source.config.seconds(len(feats))) <= 0:
            break
    return sample


def _train(
    corpus: _Corpus,
    derived: AlignerFeatures,
    pronouncer: Pronouncer,
    config: GmmConfig,
    threads: int,
    report: Callable[[str], None],
) -> tuple[GmmHmm, SmallCtc | None]:
    """The CTC network is returned only if it has learnt enough to check the alignment."""
    narrow = [(derived.for_gmm(feats, config), words) for feats, words in corpus]
    small_ctc, is_sound = _train_ctc(corpus, derived, pronouncer, config, report)

    def from_ctc() -> GmmHmm:
        def first_alignment(number: int, graph: Graph) -> np.ndarray | None:
            return small_ctc.first_alignment(corpus[number][0], graph) if small_ctc else None

        return train_gmm(narrow, pronouncer, config, threads, report, first_alignment)

    is_flat = not derived.projection and config.start != "ctc"
    model = train_gmm(narrow, pronouncer, config, threads, report) if is_flat else from_ctc()
    if small_ctc is None or not is_sound:
        report("The CTC network has learnt too little to check the alignment.")
        return model, None
    disputed = _share_disputed(model, small_ctc, corpus, narrow)
    if is_flat and config.start == "auto" and disputed > MOST_DISPUTED:
        report(f"The CTC network disputes {disputed:.1%} of the flat start's units, so training starts again from it.")
        if (fewer := _share_disputed(other := from_ctc(), small_ctc, corpus, narrow)) < disputed:
            model = other
            disputed = fewer
    report(f"The CTC network disputes the times of {disputed:.1%} of the units.")
    return model, small_ctc


def _train_ctc(
    corpus: _Corpus, derived: AlignerFeatures, pronouncer: Pronouncer, config: GmmConfig, report: Callable[[str], None]
) -> tuple[SmallCtc | None, bool]:
    from asrtk.training.small_ctc import train_small_ctc  # loads torch, which a run with nothing to do does not need

    units = units_of(corpus, pronouncer, config)
    graphs = (
        (feats, build_graph(words, units, config.states_per_unit, config.pause_probability)) for feats, words in corpus
    )
    pairs = [
        (feats, graph.unit_ids(graph.plain_units))
        for feats, graph in graphs
        if len(graph.plain_units) and not why_unalignable(len(feats), graph)
    ]
    if not pairs:
        return None, False
    context_ms = ENCODER_CONTEXT_MS if derived.projection else CEPSTRAL_CONTEXT_MS
    _, counts = np.unique(np.concatenate([ids for _, ids in pairs]), return_counts=True)
    guessing = float(-(counts * np.log(counts / counts.sum())).sum() / counts.sum())
    enough = _MOST_SMALL_CTC_LOSS * guessing
    small_ctc, loss = train_small_ctc(pairs, len(units.names), derived.source.config.frame_ms, context_ms, enough)
    report(f"The CTC network's loss is {loss:.2f} a unit, and that of guessing {guessing:.2f}.")
    return small_ctc, loss < enough


def _share_disputed(model: GmmHmm, small_ctc: SmallCtc, corpus: _Corpus, narrow: _Corpus) -> float:
    units = disputed = 0
    for number in range(0, len(corpus), math.ceil(len(corpus) / _CHECKED_UTTERANCES)):
        (whole, words) = corpus[number]
        feats = narrow[number][0]
        if not why_unalignable(len(feats), graph := model.graph(words)):
            found = small_ctc.disagreement(whole, graph, model.best_path(feats, graph, model.config.align_beam))
            units = units + found.units
            disputed = disputed + found.disputed
    return disputed / max(1, units)
