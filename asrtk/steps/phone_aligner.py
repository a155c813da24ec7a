"""Stage 6: giving a model the aligner by which it times words and phones."""

import logging
import shutil
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from asrtk.alignment.spans import ALIGN_REMEDY, SUSPECTS, TICK_MS, Alignment, alignment_files, read_alignments
from asrtk.corpus.tables.orthography import read_pronouncer
from asrtk.errors import AudioError
from asrtk.features.fine import STEP_MS, fine_cepstra, with_slopes
from asrtk.features.frontend import FrontEnd
from asrtk.files import file_digests
from asrtk.gmm.graph import Graph
from asrtk.gmm.letter_times import path_from_letters
from asrtk.gmm.mixtures import Mixtures
from asrtk.gmm.model import GmmConfig, GmmHmm, runs_of, why_unalignable
from asrtk.gmm.train import train_gmm, units_of
from asrtk.gmm.units import GARBAGE, SILENCE
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.edit import evenly_spaced
from asrtk.kaldi.tables import read_table
from asrtk.kaldi.utterance_audio import read_utterances
from asrtk.models.aligner import AlignerSettings
from asrtk.models.directory import find_model_dir
from asrtk.models.phone_aligner import ALIGNER_FILE, ALIGNER_REMEDY, PhoneAligner, speech_mean
from asrtk.seeds import derive_seed
from asrtk.stamps import Step
from asrtk.text.pronunciation import Pronouncer
from asrtk.text.tokens import Tokenizer

log = logging.getLogger(__name__)
# Chosen on 20 minutes of festvox_ru. A phone lasts at least 20 ms.
_CONFIG = GmmConfig(states_per_unit=4, iterations=10, train_beam=300.0, max_train_minutes=40.0)
_UNTRANSCRIBED_WEIGHT = 1e-3  # of the model of all speech, within that of a pause
_DOUBTFUL_SHARE = 0.04  # of the training set's own phones
_RATED_UTTERANCES = 100
_Corpus = list[tuple[np.ndarray, list[str]]]


def add_phone_aligner(
    gmm_dir: Path,
    data_dir: Path,
    ali_dir: Path,
    model_dir: Path,
    lexicon: Path | None,
    orthography: Path | None,
    threads: int = 1,
) -> None:
    """It starts from the alignment in `ali_dir`, which the aligner in `gmm_dir` made, whatever the units of that.

    Raises `AudioError` if there is no aligned speech to learn from.
    """
    model_dir = find_model_dir(model_dir)
    data = DataDir.load(data_dir, need_text=True)
    if "wav.scp" not in data.tables or not all(map(Path.is_file, alignment_files(ali_dir))):
        raise AudioError(f"{data_dir} has no audio that is aligned in {ali_dir}.", ALIGN_REMEDY)
    normalizer = Tokenizer.load(model_dir).normalizer
    pronouncer = read_pronouncer(lexicon, orthography, normalizer)
    sample_rate = FrontEnd.load(model_dir).features.sample_rate
    first = (AlignerSettings.stored_in(gmm_dir) or AlignerSettings()).gmm
    # Digests, and not inputs: a model stays usable when its training data changes.
    files = [*alignment_files(ali_dir), *data.files("wav.scp", "utt2spk"), *filter(None, [lexicon, orthography])]
    settings = [_CONFIG, first, sample_rate, normalizer.config, file_digests(files)]
    step = Step("train-phone-aligner", model_dir, ALIGNER_REMEDY, settings, [])

    def build(scratch: Path) -> None:
        # It does not depend on the recogniser, so the experiments of one recipe can share it.
        if twin := next(filter(step.is_done_in, sorted(model_dir.parent.parent.glob("*/model"))), None):
            shutil.copy(twin / ALIGNER_FILE, scratch)
            return
        aligner = train_phone_aligner(data, ali_dir, pronouncer, sample_rate, first, threads)
        aligner.save(scratch)
        log.info("%s: its aligner knows %d phones.", model_dir, len(aligner.model.units.names) - GARBAGE - 1)

    step.run(build, quiet=True)


def train_phone_aligner(
    data: DataDir, ali_dir: Path, pronouncer: Pronouncer, sample_rate: int, first: GmmConfig, threads: int = 1
) -> PhoneAligner:
    """`first` has the settings of the first aligner, which say what units share a model."""
    config = replace(_CONFIG, share_accents=first.share_accents, split_syllables=first.split_syllables)
    alignments = _sample(data, ali_dir, config.max_train_minutes)
    feats = _features(data, alignments, sample_rate)
    keys = sorted(feats)
    corpus = [(feats[key], [word.text for word in alignments[key].words]) for key in keys]
    units = units_of(corpus, pronouncer, config)

    def first_alignment(number: int, graph: Graph) -> np.ndarray:
        return path_from_letters(alignments[keys[number]], graph, units, len(corpus[number][0]), STEP_MS / TICK_MS)

    model = train_gmm(corpus, pronouncer, config, threads, first_alignment=first_alignment)
    aligner = PhoneAligner(_with_speech_in_pauses(model), sample_rate)
    return replace(aligner, poor_fit=_poor_fit(aligner, corpus))


def _sample(data: DataDir, ali_dir: Path, minutes: float) -> dict[str, Alignment]:
    """Return a fixed random sample of the alignments that have words, without the transcripts that are suspect."""
    suspects = read_table(ali_dir / SUSPECTS) if (ali_dir / SUSPECTS).is_file() else {}
    usable = set(data.utterances) - suspects.keys()
    seconds = {key: one.units[-1].end for key, one in read_alignments(ali_dir) if key in usable and one.words}
    ranked = sorted(seconds, key=derive_seed)
    count = 1 + np.searchsorted(np.cumsum([seconds[key] for key in ranked]), 60 * minutes)
    chosen = set(ranked[:count])
    return {key: alignment for key, alignment in read_alignments(ali_dir) if key in chosen}


def _features(data: DataDir, alignments: Mapping[str, Alignment], sample_rate: int) -> dict[str, np.ndarray]:
    """Return each utterance's (T, D), less its speaker's mean."""
    by_speaker: dict[str, dict[str, np.ndarray]] = defaultdict(dict)
    errors = []
    for key, samples in read_utterances(data, sorted(alignments), sample_rate):
        if isinstance(samples, AudioError):
            errors.append(samples)
        else:
            by_speaker[data.speaker(key)][key] = with_slopes(fine_cepstra(samples, sample_rate))
    if not by_speaker:
        raise errors[0] if errors else AudioError(f"No utterance of {data.path} is aligned.", ALIGN_REMEDY)
    for own in by_speaker.values():
        mean = speech_mean([(feats, alignments[key].words) for key, feats in own.items()])
        for feats in own.values():
            feats -= mean
    return {key: feats for own in by_speaker.values() for key, feats in own.items()}


def _with_speech_in_pauses(model: GmmHmm) -> GmmHmm:
    """Let a pause hold any speech, at a cost. A hesitation that nobody typed then stretches no phone."""
    mixtures = model.mixtures
    shares = mixtures.weights / mixtures.weights.sum()
    mean = shares @ mixtures.means
    variance = shares @ (mixtures.variances + (mixtures.means - mean) ** 2)
    end = mixtures.starts[SILENCE + 1]
    widened = Mixtures(
        mixtures.starts + (np.arange(len(mixtures.starts)) > SILENCE),
        np.insert(mixtures.weights, end, _UNTRANSCRIBED_WEIGHT),
        np.insert(mixtures.means, end, mean, axis=0),
        np.insert(mixtures.variances, end, variance, axis=0),
    )
    return replace(model, mixtures=widened)


def _poor_fit(aligner: PhoneAligner, corpus: _Corpus) -> float:
    model = aligner.model
    fits = []
    for feats, words in evenly_spaced(corpus, _RATED_UTTERANCES):
        if not why_unalignable(len(feats), graph := model.graph(words)):
            path = model.best_path(feats, graph, model.config.align_beam)
            misfits = aligner.misfits(feats, graph.pdfs[path])
            labels = runs_of(graph.unit_letters[path // graph.states_per_unit])
            fits += [misfits[first:end].mean() for _, first, end in labels if graph.pdfs[path[first]] != SILENCE]
    return max(1.0, round(float(np.quantile(fits or [0], 1 - _DOUBTFUL_SHARE)), 2))
