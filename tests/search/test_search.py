from collections import defaultdict
from itertools import groupby, product

import numpy as np
import pytest
import torch
import torchaudio

from asrtk.lm.fusion import Fusion, FusionWeights
from asrtk.lm.kneser_ney import train_ngrams
from asrtk.lm.models import LanguageModels
from asrtk.lm.ngram import MARKERS
from asrtk.models.sizes import Sizes
from asrtk.models.transducer import TransducerConfig
from asrtk.nn.blstm import BlstmConfig
from asrtk.nn.predictors import LstmConfig, StatelessConfig
from asrtk.search.ctc import ctc_beam_search, ctc_greedy_search
from asrtk.search.scorer import SearchConfig
from asrtk.text.tokens import TextConfig, Tokenizer


@pytest.fixture(params=[StatelessConfig(8), StatelessConfig(8, 1), StatelessConfig(8, 9), LstmConfig(8)], ids=str)
def model(request):
    torch.manual_seed(0)
    model = TransducerConfig(BlstmConfig(1, 4), request.param, joint_dim=8).build(Sizes(5, 3)).eval()
    model.requires_grad_(False).joint.output.weight.mul_(4)
    return model


def tokens_of(result):
    return tuple(emission.token for emission in result.emissions)


def logits_for(model, encoded, tokens):
    """(T, U + 1, V), by the training path."""
    return model.joint(encoded[:, None], model.predict(torch.tensor([tokens], dtype=torch.long)))


def test_greedy_search_matches_a_plain_loop(model):
    encoded, lengths = 2 * torch.randn(4, 12, 8), torch.tensor([12, 1, 7, 9])
    results = model.search(encoded, lengths, SearchConfig("greedy", max_tokens_per_frame=2))
    assert any(result.emissions for (result,) in results)
    for frames, length, (result,) in zip(encoded, lengths, results, strict=True):
        expected = []
        for t in range(length):
            for _ in range(2):
                probs = logits_for(model, frames, [e[0] for e in expected])[t, -1].softmax(dim=0)
                if probs.argmax() == 0:
                    break
                expected.append(
                    (probs.argmax().item(), t, pytest.approx((probs.max() / probs[1:].sum()).item(), abs=1e-4))
                )
        assert [emission[:3] for emission in result.emissions] == expected


@pytest.mark.parametrize("seed", range(3))
def test_a_wide_beam_gives_each_text_its_whole_probability(model, seed):
    torch.manual_seed(seed)
    encoded = torch.randn(1, 2, 8)
    # Two frames of up to 2 tokens spell 31 texts, so this beam prunes nothing.
    (results,) = model.search(encoded, torch.tensor([2]), SearchConfig(beam=100, threshold=1e9, max_tokens_per_frame=2))
    scores = {tokens_of(result): result.score for result in results}
    assert len(scores) == len(results) == 31
    assert list(scores.values()) == sorted(scores.values(), reverse=True)
    for tokens in [*product([1, 2]), *product([1, 2], repeat=2)]:
        integers = (torch.tensor([value], dtype=torch.int32) for value in (tokens, 2, len(tokens)))
        loss = torchaudio.functional.rnnt_loss(logits_for(model, encoded[0], tokens)[None], *integers, blank=0)
        assert scores[tokens] == pytest.approx(-loss.item(), abs=1e-4)


def test_a_batch_gives_what_each_utterance_gives_alone(model):
    encoded, lengths = 2 * torch.randn(4, 15, 8), torch.tensor([15, 1, 7, 9])
    for row, together in enumerate(model.search(encoded, lengths, SearchConfig(beam=4))):
        (alone,) = model.search(encoded[row, None, : lengths[row]], lengths[row, None], SearchConfig(beam=4))
        assert 1 <= len(together) <= 4
        assert list(map(tokens_of, together)) == list(map(tokens_of, alone))
        assert [r.score for r in together] == pytest.approx([r.score for r in alone], abs=1e-4)


@pytest.fixture
def fusion():
    tokenizer = Tokenizer(TextConfig(), ["<blk>", "<unk>", "a"])
    lm = train_ngrams(np.array([1, 3, 3, 0, 2, 1, 3, 2], dtype=np.int32), [*MARKERS, "a"], 2)
    return Fusion.of(LanguageModels(lm), tokenizer, FusionWeights(0.7, 0, 0.4, ilm_weight=0.3))


def lm_score(fusion, tokens):
    return 0.7 * fusion.lms.tokens.log_prob([["", "<unk>", "a"][token] for token in tokens]) + 0.4 * len(tokens)


def test_fusion_adds_the_lm_and_takes_away_the_internal_lm(model, fusion):
    encoded, config = torch.randn(1, 2, 8), SearchConfig(beam=100, threshold=1e9, max_tokens_per_frame=2)
    plain = {tokens_of(result): result.score for result in model.search(encoded, torch.tensor([2]), config)[0]}
    (results,) = model.search(encoded, torch.tensor([2]), config, fusion)
    assert len(results) == 31 and [r.score for r in results] == sorted((r.score for r in results), reverse=True)
    for result in results:
        tokens = tokens_of(result)
        internal = logits_for(model, model.project(torch.zeros(1, 8)), tokens)[0, :, 1:].log_softmax(dim=1)
        prior = sum(internal[position, token - 1].item() for position, token in enumerate(tokens))
        assert result.score == pytest.approx(plain[tokens] + lm_score(fusion, tokens) - 0.3 * prior, abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_a_wide_ctc_beam_gives_each_text_its_whole_probability(seed, fusion):
    torch.manual_seed(seed)
    log_probs, lengths = torch.randn(2, 5, 3).log_softmax(dim=2), torch.tensor([5, 3])
    found = ctc_beam_search(log_probs.numpy(), lengths.numpy(), SearchConfig(beam=100, threshold=1e9), fusion)
    for frames, length, results in zip(log_probs, lengths, found, strict=True):
        expected = defaultdict(float)
        for path in product(range(3), repeat=length):
            expected[tuple(t for t, _ in groupby(path) if t)] += frames[range(length), path].sum().exp().item()
        scores = {tokens_of(result): result.score - lm_score(fusion, tokens_of(result)) for result in results}
        assert scores == pytest.approx({tokens: np.log(prob) for tokens, prob in expected.items()}, abs=1e-4)


def test_greedy_ctc_collapses_repeats_but_not_across_a_blank():
    log_probs = (3.0 * torch.nn.functional.one_hot(torch.tensor([[2, 2, 0, 2, 1, 1, 2], [0] * 7]))).log_softmax(dim=2)
    first, second = ctc_greedy_search(log_probs.numpy(), np.array([6, 7]))
    assert [emission[:2] for emission in first.emissions] == [(2, 0), (2, 3), (1, 4)] and second.emissions == []
