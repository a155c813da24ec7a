import pytest
import torch

from asrtk.losses.consistency import ConsistencyConfig, consistency_loss

TOKENS, STEPS = torch.tensor([[1, 3, 1], [2, 0, 0]]), torch.tensor([3, 1])


def sides():
    return [torch.randn(2, 3, 5, generator=torch.manual_seed(n)).softmax(dim=2).requires_grad_() for n in range(2)]


@pytest.mark.parametrize("over", ["labels", "vocabulary"])
def test_the_term_is_the_sum_of_divergences(over):
    (real, synthetic), expected = sides(), 0
    for row, labels in enumerate([[1, 3], [2]]):
        bins = [[k] for k in labels] + [[k for k in range(5) if k not in labels]]
        for step in range(STEPS[row]):
            for members in bins if over == "labels" else [[k] for k in range(5)]:
                p, q = real[row, step, members].sum(), synthetic[row, step, members].sum()
                expected += (p * (p / q).log()).item()
    config = ConsistencyConfig(1, over)
    assert consistency_loss(real, synthetic, TOKENS, STEPS, config).item() == pytest.approx(expected, rel=1e-4)
    assert consistency_loss(real, real, TOKENS, STEPS, config).item() == 0


@pytest.mark.parametrize(("side", "learns"), [("none", [1, 1]), ("real", [0, 1]), ("synthetic", [1, 0])])
def test_the_gradient_stops_where_the_setting_says(side, learns):
    both = sides()
    consistency_loss(*both, TOKENS, STEPS, ConsistencyConfig(1, stop_gradient=side)).backward()
    assert [one.grad is not None for one in both] == learns
