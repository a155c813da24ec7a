import math

import pytest
import torch

from asrtk.losses.contrastive import contrastive_loss, draw_distractors, span_mask
from asrtk.losses.hierarchical import HierarchicalConsistency
from asrtk.nn.quantiser import Quantiser, QuantiserConfig


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def by_loop(query, target, others, temperature):
    scores = [math.exp(torch.cosine_similarity(query, q, dim=0).item() / temperature) for q in (target, *others)]
    return -math.log(scores[0] / sum(scores)), scores[0] > max(scores[1:])


@pytest.mark.parametrize(("share", "span"), [(0.065, 5), (0.2, 2), (0.03, 10)])
def test_the_masked_share_is_that_of_overlapping_spans(share, span):
    lengths = torch.tensor([1000] * 60 + [1, 7, 0])
    mask = span_mask(lengths, 1003, share, span)
    assert mask[:60, :1000].float().mean().item() == pytest.approx(1 - (1 - share) ** span, abs=0.01)
    assert [row[length:].any().item() for row, length in zip(mask, lengths, strict=True)] == [False] * 63
    assert mask[60:62].any(dim=1).all()
    runs = "".join(map(str, mask[0, :1000].int().tolist())).split("0")[:-1]
    assert min(len(run) for run in runs if run) == span


@pytest.mark.parametrize("is_within", [True, False])
@pytest.mark.parametrize("counts", [[3, 0, 1, 4], [5], [1, 1], [0]])
def test_distractors_are_all_the_allowed_rows_and_no_others(counts, is_within):
    owners = [number for number, count in enumerate(counts) for _ in range(count)]
    allowed = {
        row: {n for n, other in enumerate(owners) if n != row and (other == owner) == is_within}
        for row, owner in enumerate(owners)
    }
    rows, others = draw_distractors(torch.tensor(counts), 200, is_within)
    assert dict(zip(rows.tolist(), map(set, others.tolist()), strict=True)) == {r: s for r, s in allowed.items() if s}


def test_the_contrastive_loss_equals_a_loop():
    queries, targets = torch.randn(2, 9, 4)
    distractors = draw_distractors(torch.tensor([4, 1, 4]), 3, is_within=True)
    losses, is_right = contrastive_loss(queries, targets, distractors, 0.3)
    expected = [by_loop(queries[r], targets[r], targets[o], 0.3) for r, o in zip(*distractors, strict=True)]
    assert losses.tolist() == pytest.approx([loss for loss, _ in expected], abs=1e-5)
    assert is_right.tolist() == [right for _, right in expected] and 0 < is_right.sum() < 8


def test_hccr_equals_a_loop_over_views_and_segments():
    module, (encoded, copies), lengths = HierarchicalConsistency(4, 3, 5, 0.2), torch.randn(2, 2, 8, 4), [8, 5]
    torch.manual_seed(1)
    found, expected = module(encoded, copies, torch.tensor(lengths)), 0
    torch.manual_seed(1)
    for size, view in zip((1, 2, 3), module.views, strict=True):
        places = [(row, start) for row, n in enumerate(lengths) for start in range(0, n - size + 1, size)]
        ours, theirs = ([view.layers(x[r, s : s + size].flatten()) for r, s in places] for x in (encoded, copies))
        others = draw_distractors(torch.tensor(lengths) // size, 5, size < 3).others.tolist()
        for number, chosen in enumerate(others):
            assert {places[n][0] == places[number][0] for n in chosen} == {size < 3}
            expected += by_loop(ours[number], theirs[number], [theirs[n] for n in chosen], 0.2)[0] / len(places)
    assert found.item() == pytest.approx(expected, rel=1e-5)
    assert module(encoded[:1, :1], copies[:1, :1], torch.tensor([1])) == 0


def test_the_quantiser_gives_code_vectors_and_reports_collapse():
    quantiser, x = Quantiser(QuantiserConfig(groups=2, codes=4, dim=3), 6), torch.randn(400, 6, requires_grad=True)
    vectors, perplexity, sameness = quantiser(x)
    first, second = quantiser.codebook.weight.split(4)
    sums = (first[:, None] + second).flatten(0, 1)
    assert (vectors[:, None] - sums).norm(dim=2).amin(dim=1).max() < 1e-5 and 3 < perplexity <= 4 and sameness < 0.25
    assert torch.autograd.grad(vectors.square().sum(), x)[0].abs().sum() > 0
    quantiser.logits.bias.data[::4] = 100
    assert [value.item() for value in quantiser(x)[1:]] == pytest.approx([1, 0.75], abs=1e-4)
