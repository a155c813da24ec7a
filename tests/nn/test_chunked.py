import numpy as np
import pytest
import torch

from asrtk.models.cif import CifConfig
from asrtk.models.sizes import Sizes
from asrtk.nn.chunk_decoder import ChunkDecoderConfig
from asrtk.nn.chunked import ChunkedConfig
from asrtk.nn.cif import HEAD_START, Carry, in_step, integrate_and_fire, phases_of, with_tail
from asrtk.search.scorer import SearchConfig
from asrtk.search.slots import Slots

LAYERS = ["lstm", "dfsmn", "transformer"]


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def encoder_config(layer, chunk, look_ahead=2, **settings):
    return ChunkedConfig(layer, 2, 8, 12, 2, 4, chunk, look_ahead=look_ahead, **settings)


def windows(feats, encoder):
    """Each chunk of (1, T, D) with its look-ahead, and the frames that are left."""
    size = encoder.chunk + encoder.look_ahead
    padded = torch.nn.functional.pad(feats, (0, 0, 0, size), value=7.0)
    return [
        (padded[:, n : n + size], torch.tensor([feats.shape[1] - n])) for n in range(0, feats.shape[1], encoder.chunk)
    ]


@pytest.mark.parametrize("layer", LAYERS)
@pytest.mark.parametrize(("chunk", "look_ahead"), [(1, 0), (3, 2), (5, 7), (40, 1)])
def test_chunks_give_what_a_padded_batch_gives(layer, chunk, look_ahead):
    encoder, feats = encoder_config(layer, chunk, look_ahead).build(5).eval(), torch.randn(3, 19, 5)
    lengths = torch.tensor([19, 7, 1])
    for whole, one, length in zip(encoder(feats, lengths)[0], feats, lengths, strict=True):
        state, outputs = encoder.initial_state(1), []
        for window in windows(one[None, :length], encoder):
            output, state = encoder.forward_chunk(*window, state)
            outputs.append(output[0])
        torch.testing.assert_close(torch.cat(outputs)[:length], whole[:length], atol=1e-4, rtol=1e-4)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_chunk_hears_its_look_ahead_and_nothing_later(layer):
    encoder, feats = encoder_config(layer, 5).build(5).eval(), torch.randn(1, 19, 5, requires_grad=True)
    (encoder(feats, torch.tensor([19]))[0][0, 5:10] * torch.randn(5, 8)).sum().backward()
    heard = feats.grad[0].abs().sum(dim=1).nonzero()[:, 0]
    assert heard.max() == 9 + 2 and heard.min() < 5


def test_training_draws_chunk_sizes_and_use_does_not():
    encoder, seen = encoder_config("dfsmn", 4, train_chunks=[2, 3]).build(5), set()
    for is_training in [True] * 12 + [False]:
        encoder.train(is_training)(torch.randn(1, 9, 5), torch.tensor([9]))
        seen.add((is_training, encoder.last_chunk))
    assert seen == {(True, 2), (True, 3), (False, 4)}


def scalar_cif(frames, weights):
    """Each token's (embedding, start, frame of firing), and the remainder."""
    total, embedding, start, tokens = HEAD_START, 0.0, None, []
    for time, (frame, weight) in enumerate(zip(frames, weights, strict=True)):
        while weight > 0:
            share = min(weight, 1 - total)
            total, embedding, weight = total + share, embedding + share * frame, weight - share
            start = time if start is None and total >= 0.5 else start
            if total >= 1 - 1e-12:
                tokens.append((embedding, start, time))
                total, embedding, start = 0.0, 0.0, None
    return tokens, total


@pytest.mark.parametrize("most", [0.05, 1.0, 3.5])
def test_cif_equals_a_scalar_loop_whole_and_in_pieces(most):
    frames, weights = torch.randn(4, 30, 3), most * torch.rand(4, 30, dtype=torch.float64)
    for sizes in ([30], [1, 2, 11, 16]):
        carry, found, offset = Carry.initial(frames[:, 0]), [[] for _ in frames], 0
        for part, shares in zip(frames.split(sizes, dim=1), weights.split(sizes, dim=1), strict=True):
            fired, carry = integrate_and_fire(part, shares, carry)
            for tokens, embeddings, count, starts, ends in zip(found, *fired, strict=True):
                tokens += [*zip(embeddings, starts + offset, ends + offset, strict=True)][:count]
            offset += part.shape[1]
        for row, tokens in enumerate(found):
            expected, remainder = scalar_cif(frames[row].numpy(), weights[row].tolist())
            assert [(int(a), int(b)) for _, a, b in tokens] == [token[1:] for token in expected]
            np.testing.assert_allclose([t[0].tolist() for t in tokens], [t[0] for t in expected], atol=1e-4)
            assert carry.weight[row].item() == pytest.approx(remainder)


def test_half_a_token_fires_at_the_end_and_only_there():
    weights = torch.tensor([[0.6, 0.91, 0.0], [0.6, 0.89, 0.0], [0.6, 0.91, 0.0], [0.8, 0.9, 0.04]])
    carry, is_last = Carry.initial(torch.zeros(4, 1)), torch.tensor([True, True, False, True])
    fired, _ = integrate_and_fire(
        torch.ones(4, 3, 1), with_tail(weights, torch.tensor([2, 2, 2, 3]), carry, is_last), carry
    )
    assert fired.counts.tolist() == [2, 1, 1, 2] and fired.frames[0, 1] == 1


def test_the_phase_keeps_biased_weights_from_drifting():
    true = torch.rand(1, 400) * 0.7
    arguments = 1.1 * true, phases_of(true.cumsum(dim=1)), torch.tensor([400]), Carry.initial(torch.zeros(1, 1))
    assert (in_step(*arguments, gain=1.0) - true).cumsum(dim=1).abs().max() < 0.05
    torch.testing.assert_close(in_step(*arguments, gain=0.0).float(), 1.1 * true)


@pytest.mark.parametrize("cross_attention", [True, False])
@pytest.mark.parametrize(("chunk", "history"), [(1, 3), (4, 0), (7, 3), (400, 5)])
def test_the_whole_model_gives_the_same_slots_in_chunks(cross_attention, chunk, history):
    decoder = ChunkDecoderConfig(2, 8, 2, 8, cross_attention, history, history)
    network = CifConfig(encoder_config("dfsmn", chunk), decoder).build(Sizes(5, 9)).eval().requires_grad_(False)
    lengths, config = torch.tensor([1030 if chunk == 400 else 28, 13, 1]), SearchConfig(method="greedy")
    feats = torch.randn(3, int(lengths[0]), 5)
    for (whole,), one, length in zip(
        network.search(*network.encode(feats, lengths), config), feats, lengths, strict=True
    ):
        state, parts = network.initial_state(1), []
        for number, window in enumerate(windows(one[None, :length], network.encoder)):
            (slots,), state = network.forward_chunk(*window, state, config)
            parts.append(Slots(slots.log_probs, slots.spans + number * chunk))
        log_probs, spans = Slots.joined(parts)
        assert spans[log_probs.argmax(axis=1) > 0].tolist() == [
            [emission.frame, emission.end] for emission in whole.emissions
        ]
        assert log_probs.max(axis=1).sum() == pytest.approx(whole.score, abs=1e-3, rel=1e-5)
        assert len(spans) >= length // 4
