from itertools import groupby, product

import numpy as np
import pytest

from asrtk.errors import UserError
from asrtk.keywords import spotting
from asrtk.keywords.candidates import Heard
from asrtk.keywords.posteriors import COST_STEP, LetterPosteriors, Posteriors
from asrtk.keywords.query import Query
from asrtk.keywords.ranking import MIN_SCORE
from asrtk.keywords.words import TimedWords
from asrtk.text.normalize import Normalizer, NormalizerConfig
from asrtk.text.timed import TimedLabel
from asrtk.text.tokens import TextConfig, Tokenizer

NORMALIZER = Normalizer(NormalizerConfig())
SENTENCES = [["wasikuna", "tiyan"], ["allku", "wasi", "ukupi"], ["kunan", "tuta"]]


def test_a_places_posterior_is_the_sum_over_all_ctc_paths(monkeypatch):
    """Without the allowances for what was not heard, and on too few steps for the letters to come twice."""
    monkeypatch.setattr(spotting, "_CHANCES", np.exp(-COST_STEP * np.arange(256)))
    monkeypatch.setattr(spotting, "_UNHEARD", 0.0)
    monkeypatch.setattr(spotting, "_STRAY_SPACE", 0.0)
    rng = np.random.default_rng(0)
    for letters in ([2, 3, 2], [2, 2, 3], [1, 2, 3], [3, 2, 1]):
        costs = rng.integers(0, 120, (5, 4)).astype(np.uint8)
        chances = np.exp(-COST_STEP * costs)
        chances /= chances.sum(axis=1, keepdims=True)
        expected = 0.0
        for path in product(range(4), repeat=5):
            said = [letter for letter, _ in groupby(path) if letter]
            count = sum(said[first : first + 3] == letters for first in range(3))
            expected += count * chances[np.arange(5), path].prod()
        entries = np.tile(np.arange(4), 5)
        query = np.array(letters)
        _, found = spotting._forward.py_func(
            np.full(5, 4), entries, costs.ravel(), query, spotting._arcs(query), 4, 1e-99
        )
        assert found.sum() == pytest.approx(expected)


def heard(tokenizer, words, doubts=()):
    """As from a model that is sure of each token, but for the `doubts`: a token's place, and what it heard instead."""
    tokens = tokenizer.encode(words)
    chances = np.zeros((3 * len(tokens), len(tokenizer)))
    chances[2::3, 0] = chances[np.arange(len(tokens)) * 3, tokens] = chances[np.arange(len(tokens)) * 3 + 1, tokens] = 1
    for place, other in doubts:
        chances[3 * place : 3 * place + 2] *= 0.3
        chances[3 * place : 3 * place + 2, tokenizer.tokens.index(other)] = 0.7
    letters = LetterPosteriors(tokenizer)
    posteriors = letters.of_ctc(np.log(chances + 1e-9), 10.0, 10.0 + 0.02 * len(chances))
    return Heard(letters.alphabet, posteriors, TimedWords.of([]))


def likely(recording, typed):
    found = recording.candidates(Query.parse(typed, NORMALIZER))
    return found.spans[found.scores(()) > 0.5]


@pytest.mark.parametrize("config", [TextConfig(), TextConfig("bpe", 22), TextConfig("word")], ids=lambda c: c.units)
def test_words_phrases_and_parts_are_found_whatever_the_tokens(config):
    recording = heard(Tokenizer.train(config, SENTENCES), [word for words in SENTENCES for word in words])
    counts = {
        "wasi": 1,
        "Wasi-": 2,
        "-kuna": 1,
        "*kuna*": 2,
        "kuna": 0,
        "allku": 1,
        "wasi, UKUPI!": 1,
        "tuta": 1,
        "ωω": 0,
    }
    assert {typed: len(likely(recording, typed)) for typed in counts} == counts
    assert likely(recording, "wasi-")[0, 0] == pytest.approx(10, abs=0.07)


def test_a_word_is_found_where_the_best_guess_is_another():
    tokenizer = Tokenizer.train(TextConfig(), SENTENCES)
    recording = heard(tokenizer, ["tuta", "wasikuna", "tiyan"], doubts=[(7, "t"), (10, "i")])
    found = recording.candidates(Query(("wasikuna",)))
    np.testing.assert_allclose(found.spans[found.scores(()) > MIN_SCORE], [[10.3, 10.8]], atol=0.05)


def test_a_model_without_a_ctc_layer_is_searched_by_its_words():
    letters = LetterPosteriors(Tokenizer.train(TextConfig(), SENTENCES))
    words = [TimedLabel(1.0, 1.5, "allku"), TimedLabel(2.0, 2.8, "wasikuna")]
    posteriors = Posteriors.joined([letters.of_words([], 1.0), letters.of_words(words, 3.0)])
    recording = Heard(letters.alphabet, posteriors, TimedWords.of(words))
    assert likely(recording, "allku").tolist() == [[1.0, 1.5]] and likely(recording, "-kuna").tolist() == [[2.4, 2.8]]


def test_a_script_without_spaces_has_no_edges_of_words():
    assert Query.parse("妈好", NORMALIZER).places_in(" 我妈好吗 ").tolist() == [[2, 4]]


@pytest.mark.parametrize("typed", ["", "?!", "*", "wa*si", "a" * 201])
def test_a_query_that_cannot_be_searched_is_refused(typed):
    with pytest.raises(UserError, match="The query"):
        Query.parse(typed, NORMALIZER)
