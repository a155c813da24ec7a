"""Viterbi training of the GMM-HMM from a flat start or from a first alignment."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from asrtk import progress
from asrtk.errors import UserError
from asrtk.gmm import kernels
from asrtk.gmm.graph import Graph
from asrtk.gmm.mixtures import Mixtures
from asrtk.gmm.model import GmmConfig, GmmHmm, why_unalignable
from asrtk.gmm.units import UnitSet
from asrtk.seeds import seeded_rng
from asrtk.text.pronunciation import Pronouncer

_SHARDS = 16  # fixed, so that sums run in one order and the model does not depend on the number of threads
_VARIANCE_FLOOR = 0.01  # of the corpus's variance
_GROWTH_SHARE = 0.6  # of the iterations
_QUIET_SHARE = 0.3  # of an utterance's range of log energy
_REALIGN_ALWAYS_UNTIL = 8
_REALIGN_EVERY = 5


@dataclass
class _Utterance:
    feats: np.ndarray  # (T, D)
    graph: Graph
    path: np.ndarray  # (T,) states of the graph


def units_of(corpus: Sequence[tuple[np.ndarray, list[str]]], pronouncer: Pronouncer, config: GmmConfig) -> UnitSet:
    spoken = (word for _, words in corpus for word in words)
    return UnitSet.of_words(spoken, pronouncer, config.share_accents, config.split_syllables)


def train_gmm(
    corpus: Sequence[tuple[np.ndarray, list[str]]],
    pronouncer: Pronouncer,
    config: GmmConfig,
    threads: int = 1,
    report: Callable[[str], None] = lambda line: None,
    first_alignment: Callable[[int, Graph], np.ndarray | None] | None = None,
) -> GmmHmm:
    """Train on (features (T, D), words) pairs. `report` gets a line for each iteration.

    `first_alignment` gives the states (T,) of the pair with that number. One for which it has none is left out.
    """
    frames = sum(len(feats) for feats, _ in corpus)
    mean = np.sum([feats.sum(axis=0, dtype=np.float64) for feats, _ in corpus], axis=0) / frames
    variance = np.sum([((feats - mean) ** 2).sum(axis=0) for feats, _ in corpus], axis=0) / frames + 1e-6
    units = units_of(corpus, pronouncer, config)
    pdfs = len(units.names) * config.states_per_unit
    model = GmmHmm(config, units, Mixtures.flat(pdfs, mean, variance), np.log(np.full((pdfs, 2), 0.5)))

    utterances = []
    for number, (feats, words) in enumerate(corpus):
        graph = model.graph(words)
        if why_unalignable(len(feats), graph) is None:
            path = (
                first_alignment(number, graph) if first_alignment else _even_path(feats, graph, config.states_per_unit)
            )
            utterances += [] if path is None else [_Utterance(feats, graph, path)]
    if not utterances:
        raise UserError(
            "No utterance can be aligned: each is over two minutes long, or too short for its transcript.",
            "Cut long recordings with a segments file, and check that the transcripts match the audio.",
        )
    report(f"{len(utterances)} of {len(corpus)} utterances, {len(units.names)} units, {pdfs} states")

    shards = [utterances[index::_SHARDS] for index in range(_SHARDS)]
    with ThreadPoolExecutor(threads) as pool, progress.showing("train-gmm", config.iterations + 1, "iterations"):
        for iteration in range(config.iterations + 1):
            is_last = iteration == config.iterations
            realign = iteration > 0 and (iteration <= _REALIGN_ALWAYS_UNTIL or iteration % _REALIGN_EVERY == 0)
            results = list(pool.map(partial(_accumulate, model, realign or is_last), shards))
            likelihood, stats, moves = (np.sum(parts, axis=0) for parts in zip(*results, strict=True))
            gaussians = len(model.mixtures.weights)
            report(
                f"iteration {iteration}: {gaussians} Gaussians, log likelihood {likelihood / moves.sum():.4f} a frame"
            )
            progress.advance()
            if not is_last:
                grown = min(1.0, iteration / max(1, int(_GROWTH_SHARE * config.iterations)))
                mixtures = model.mixtures.updated(stats, _VARIANCE_FLOOR * variance, iteration < config.iterations - 1)
                total = round(pdfs + (config.gaussians - pdfs) * grown)
                mixtures = mixtures.grown(total, moves.sum(axis=1), seeded_rng("split", iteration))
                transitions = np.log((moves + 1) / (moves + 1).sum(axis=1, keepdims=True))
                model = replace(model, mixtures=mixtures, transitions=transitions)
    return model


def _accumulate(model: GmmHmm, realign: bool, shard: list[_Utterance]) -> tuple[float, np.ndarray, np.ndarray]:
    """The log likelihood, the Gaussians' statistics (G, W), and how often each state was kept or left (P, 2)."""
    mixtures = model.mixtures
    likelihood, stats, moves = 0.0, np.zeros(mixtures.linear.shape), np.zeros(model.transitions.size)
    for utterance in shard:
        if realign:
            utterance.path = model.best_path(utterance.feats, utterance.graph, model.config.train_beam)
        pdfs = utterance.graph.pdfs[utterance.path]
        likelihood += kernels.accumulate(utterance.feats, pdfs, mixtures.linear, mixtures.starts, stats)
        moves += np.bincount(2 * pdfs + (np.diff(utterance.path, append=-1) != 0), minlength=len(moves))
    return likelihood, stats, moves.reshape(-1, 2)


def _even_path(feats: np.ndarray, graph: Graph, states_per_unit: int) -> np.ndarray:
    """The flat start: quiet frames go to silence, and the words' states share the rest evenly.

    Spreading the words over the pauses too would teach letters to model silence, which they never unlearn.
    """
    energy = feats[:, 0]
    low, high = np.percentile(energy, [5, 95])
    is_quiet = energy < low + _QUIET_SHARE * (high - low)
    silence, speech = graph.plain_path[:states_per_unit], graph.plain_path[states_per_unit:-states_per_unit]
    path = np.empty(len(feats), dtype=np.int32)
    for frames, states in ((is_quiet, silence), (~is_quiet, speech if len(speech) else silence)):
        count = int(frames.sum())
        path[frames] = states[np.arange(count) * len(states) // max(count, 1)]
    return path
