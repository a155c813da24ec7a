from collections import defaultdict
from itertools import product

import numpy as np
import pytest

import asrtk
from asrtk.search.scorer import SearchConfig
from asrtk.search.slots import Slots, slot_search


def test_a_wide_beam_finds_the_best_of_all_spellings_under_the_lm(recipe):
    recogniser, rng = asrtk.load(recipe.path / "exp/rnnt", settings=["fusion.lm_weight=0.8"]), np.random.default_rng(0)
    fusion, size = recogniser.fusion, len(recogniser.model.tokenizer)
    utterances = [Slots(np.log(rng.dirichlet(np.ones(size), n)), np.arange(2 * n).reshape(n, 2)) for n in (3, 0, 2)]

    def fused(tokens):
        state = fusion.initial_states(1)
        return sum(fusion.advance(state, np.array([token]))[0] for token in tokens) + fusion.finish(state)[0]

    found = slot_search(utterances, SearchConfig(beam=100, threshold=100), fusion)
    for (best, *_), (log_probs, spans) in zip(found, utterances, strict=True):
        chances = defaultdict(float)
        for filling in product(range(size), repeat=len(spans)):
            chances[tuple(filter(None, filling))] += np.exp(log_probs[range(len(spans)), filling].sum())
        scores = {tokens: np.log(chance) + fused(tokens) for tokens, chance in chances.items()}
        assert tuple(emission.token for emission in best.emissions) == max(scores, key=scores.get)
        assert best.score == pytest.approx(max(scores.values()), abs=1e-2)
        assert all([emission.frame, emission.end] in spans.tolist() for emission in best.emissions)
