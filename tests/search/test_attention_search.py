from itertools import product

import pytest
import torch

from asrtk.lm.fusion import Fusion, FusionWeights
from asrtk.lm.models import LanguageModels
from asrtk.models.attention import AttentionConfig
from asrtk.models.sizes import Sizes
from asrtk.nn.blstm import BlstmConfig
from asrtk.nn.decoder import DecoderConfig
from asrtk.search.scorer import SearchConfig
from asrtk.text.tokens import TextConfig, Tokenizer

TOKENS, LENGTHS = ["<blk>", "<unk>", "▁", "a"], torch.tensor([2, 3, 1])


def network_and_frames(seed):
    torch.manual_seed(seed)
    network = AttentionConfig(BlstmConfig(1, 2), DecoderConfig(2, 8, 2, 8)).build(Sizes(3, len(TOKENS), 0)).eval()
    return network.requires_grad_(False), 2 * torch.randn(3, 3, 8)


def true_score(network, frames, text, ctc_weight):
    labels, length = torch.tensor([text], dtype=int), torch.tensor([len(frames)])
    log_probs = network.teacher_forced(frames[None], length, labels)[0][0]
    ctc = torch.nn.CTCLoss(reduction="sum")(
        network.ctc(frames).log_softmax(dim=1), labels[0], (len(frames),), (len(text),)
    )
    decoder = sum(log_probs[step, token] for step, token in enumerate([*text, 0]))
    return float((1 - ctc_weight) * decoder - (ctc_weight * ctc if ctc_weight else 0))


def scored(results):
    return {tuple(emission.token for emission in result.emissions): result.score for result in results}


@pytest.mark.parametrize("ctc_weight", [0, 0.4])
@pytest.mark.parametrize("seed", range(3))
def test_a_wide_beam_gives_every_text_its_true_score(seed, ctc_weight):
    network, encoded = network_and_frames(seed)
    found = network.search(encoded, LENGTHS, SearchConfig(beam=60, threshold=1e3, ctc_weight=ctc_weight))
    for results, frames, length in zip(found, encoded, LENGTHS, strict=True):
        texts = [text for size in range(length + 1) for text in product((1, 2, 3), repeat=size)]
        scores = {text: true_score(network, frames[:length], text, ctc_weight) for text in texts}
        possible = {text: score for text, score in scored(results).items() if score > -1e3}
        assert possible == pytest.approx({text: score for text, score in scores.items() if score > -1e3}, abs=1e-3)
        assert next(iter(possible)) == max(scores, key=scores.get)
        assert all(0 <= emission.frame < length for result in results for emission in result.emissions)


@pytest.mark.parametrize("method", ["greedy", "beam"])
def test_an_utterances_result_does_not_depend_on_its_batch(method):
    network, encoded = network_and_frames(4)
    config = SearchConfig(method, beam=2)
    for row, results in enumerate(network.search(encoded, LENGTHS, config)):
        (alone,) = network.search(encoded[row, None, : LENGTHS[row]], LENGTHS[row, None], config)
        assert scored(results) == pytest.approx(scored(alone), abs=1e-4)


def test_a_hotword_gets_its_bonus_once_it_is_whole():
    (network, encoded), config = network_and_frames(0), SearchConfig(beam=60, threshold=1e3, ctc_weight=0)
    fusion = Fusion.of(LanguageModels(), Tokenizer(TextConfig(), TOKENS), FusionWeights(hotword_bonus=2), ["aa"])
    plain, fused = (scored(network.search(encoded, LENGTHS, config, one)[1]) for one in (None, fusion))
    assert fused[3, 3] - plain[3, 3] >= 4 - 1e-4
    assert [fused[text] - plain[text] for text in [(3,), (3, 3, 3)]] == pytest.approx([0, 0], abs=1e-4)
