import numpy as np
import pytest

from asrtk.gmm import kernels
from asrtk.gmm.mixtures import Mixtures
from asrtk.gmm.model import GmmConfig, GmmHmm
from asrtk.gmm.units import UnitSet
from asrtk.text.pronunciation import Pronouncer

DIM = 3
LEXICON = {"a": [("x",), ("y", "x")], "b": [("y",)]}


def random_model(rng, states_per_unit=2):
    units = UnitSet.of_words([*LEXICON], Pronouncer(LEXICON))
    sizes = rng.integers(1, 4, size=len(units.names) * states_per_unit)
    weights = np.concatenate([rng.dirichlet(np.ones(size)) for size in sizes])
    shape = (sizes.sum(), DIM)
    mixtures = Mixtures(np.cumsum([0, *sizes]), weights, rng.normal(size=shape), rng.uniform(0.5, 2, size=shape))
    return GmmHmm(GmmConfig(states_per_unit), units, mixtures, np.log(rng.dirichlet([2, 2], size=len(sizes))))


def densities(mixtures, feats):
    """(T, G), by the textbook formula."""
    exponent = -((feats[:, None] - mixtures.means) ** 2) / (2 * mixtures.variances)
    return mixtures.weights * (np.exp(exponent) / np.sqrt(2 * np.pi * mixtures.variances)).prod(axis=2)


def log_likelihoods(mixtures, feats):
    return np.log(np.add.reduceat(densities(mixtures, feats), mixtures.starts[:-1], axis=1))


def all_paths(model, graph, scores):
    """Every complete path, with its score."""

    def extend(path, total):
        state = path[-1]
        total += scores[len(path) - 1, graph.pdfs[state]]
        stay, leave = model.transitions[graph.pdfs[state]]
        arcs = range(graph.arc_starts[state], graph.arc_starts[state + 1])
        for target, cost in [(state, stay), *((graph.arc_targets[a], leave + graph.arc_weights[a]) for a in arcs)]:
            ends, is_last = target == len(graph.pdfs), len(path) == len(scores)
            if ends and is_last:
                yield path, total + cost
            elif not ends and not is_last:
                yield from extend((*path, target), total + cost)

    for state in np.flatnonzero(np.isfinite(graph.entry_weights)) if len(scores) else []:
        yield from extend((state,), graph.entry_weights[state])


@pytest.mark.parametrize("seed", range(5))
def test_likelihoods_and_statistics_match_the_formulas(seed):
    rng = np.random.default_rng(seed)
    mixtures, feats = random_model(rng).mixtures, rng.normal(size=(30, DIM)).astype(np.float32)
    expected = log_likelihoods(mixtures, feats)
    np.testing.assert_allclose(kernels.score_frames(feats, mixtures.linear, mixtures.starts), expected, atol=1e-3)

    pdfs = rng.integers(expected.shape[1], size=len(feats)).astype(np.int32)
    stats = np.zeros(mixtures.linear.shape)
    total = kernels.accumulate(feats, pdfs, mixtures.linear, mixtures.starts, stats)
    owners = np.arange(expected.shape[1]).repeat(np.diff(mixtures.starts))
    shares = densities(mixtures, feats) * (owners == pdfs[:, None])
    moments = (shares / shares.sum(axis=1, keepdims=True)).T @ np.hstack([feats, feats**2, np.ones((len(feats), 1))])
    np.testing.assert_allclose(stats[:, : 2 * DIM + 1], moments, atol=5e-3)
    assert total == pytest.approx(expected[np.arange(len(feats)), pdfs].sum(), abs=0.01)


@pytest.mark.parametrize("seed", range(25))
def test_viterbi_finds_the_best_of_all_paths(seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng, states_per_unit=1 + seed % 2)
    graph = model.graph(list(rng.choice(["a", "b"], size=seed % 3)))
    feats = rng.normal(size=(graph.min_frames + rng.integers(5), DIM)).astype(np.float32)
    paths = dict(all_paths(model, graph, log_likelihoods(model.mixtures, feats)))
    assert paths[tuple(model.best_path(feats, graph, 1e9))] == pytest.approx(max(paths.values()), abs=0.01)
    assert tuple(model.best_path(feats, graph, 0.001)) in paths  # however narrow the beam, a path ends
    assert not list(all_paths(model, graph, np.zeros((graph.min_frames - 1, len(model.transitions)))))


def test_growing_keeps_each_mixtures_weight_and_mean():
    rng = np.random.default_rng(0)
    old = random_model(rng).mixtures
    new = old.grown(40, np.array([0, *[1000] * 7]), rng)
    assert (len(new.weights), new.starts[1]) == (40, old.starts[1])
    for mixtures in (old, new):
        np.testing.assert_allclose(np.add.reduceat(mixtures.weights, mixtures.starts[:-1]), 1)
    np.testing.assert_allclose(*(np.add.reduceat(m.weights[:, None] * m.means, m.starts[:-1]) for m in (old, new)))
