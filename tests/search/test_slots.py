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

    def score(slots, tokens):
        state = fusion.initial_states(1)
        steps = [
            row[token] + fusion.advance(state, np.array([token]))[0] for row, token in zip(slots, tokens, strict=True)
        ]
        return sum(steps) + fusion.finish(state)[0]

    found = slot_search(utterances, SearchConfig(beam=100, threshold=100), fusion)
    for (best, *_), (log_probs, spans) in zip(found, utterances, strict=True):
        scores = {tokens: score(log_probs, tokens) for tokens in product(range(1, size), repeat=len(spans))}
        assert tuple(emission.token for emission in best.emissions) == max(scores, key=scores.get)
        assert best.score == pytest.approx(max(scores.values()))
        assert [[emission.frame, emission.end] for emission in best.emissions] == spans.tolist()
