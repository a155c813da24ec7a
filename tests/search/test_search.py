from itertools import product

import pytest
import torch
import torchaudio

from asrtk.models.sizes import Sizes
from asrtk.models.transducer import TransducerConfig
from asrtk.nn.encoders import BlstmConfig
from asrtk.nn.predictors import LstmConfig, StatelessConfig
from asrtk.search.scorer import SearchConfig


@pytest.fixture(params=[StatelessConfig(8), LstmConfig(8)], ids=["stateless", "lstm"])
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
        assert result.emissions == expected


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
