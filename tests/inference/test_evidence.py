import numpy as np
import pytest

from asrtk.inference.evidence import WordEvidence
from asrtk.inference.hypothesis import to_hypothesis
from asrtk.inference.other_language import likeness_of
from asrtk.lm.corpus import Corpus
from asrtk.lm.kneser_ney import train_ngrams
from asrtk.lm.models import LanguageModels
from asrtk.search.scorer import Emission, SearchResult
from asrtk.text.tokens import TextConfig, Tokenizer

SENTENCES = [text.split() for text in ["kama maka", "maka kaka", "mama kama maka", "kama"]]


def evidence_of(searched, spelt_by_ctc, steps_per_token=2):
    tokenizer = Tokenizer.train(TextConfig(), SENTENCES)
    corpus = Corpus(tokenizer)
    for words in SENTENCES:
        corpus.add(words)
    emissions = [Emission(token, frame, 0.9) for frame, token in enumerate(tokenizer.encode(searched.split()))]
    best = to_hypothesis(SearchResult(emissions, 0.0), tokenizer, 40, [40.0] * len(tokenizer), 1.0)
    path = np.zeros((len(emissions), steps_per_token), dtype=int)
    path[:, 0] = tokenizer.encode(spelt_by_ctc.split())
    probs = np.eye(len(tokenizer))[path.ravel()] + 1e-3
    log_probs = np.log(probs / probs.sum(axis=1, keepdims=True)).astype(np.float32)
    return WordEvidence(tokenizer, LanguageModels(train_ngrams(*corpus.tokens(), 4))).of([best], log_probs)


@pytest.mark.parametrize("steps", [2, 3])
def test_a_word_that_only_the_lm_made_usual_is_unlike_the_language(steps):
    usual, odd = (evidence_of("kama maka", spelt, steps) for spelt in ("kama maka", "kama amkk"))
    assert usual["ctc_phonotactics"] == pytest.approx(usual["phonotactics"] * 4 / 4.5)
    assert odd["phonotactics"] == pytest.approx(usual["phonotactics"])
    assert odd["ctc_phonotactics"][0] == pytest.approx(usual["ctc_phonotactics"][0])
    assert odd["ctc_phonotactics"][1] < 0 < usual["ctc_phonotactics"][1]
    assert likeness_of(odd)[1] < likeness_of(usual)[1]
