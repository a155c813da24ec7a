import pytest
import torch

from asrtk.nn.ctc_layer import CtcLayer


@pytest.mark.parametrize("steps", [1, 2, 3])
def test_each_step_of_a_frame_has_its_own_weights(steps):
    torch.manual_seed(steps)
    layer = CtcLayer(6, 5, steps)
    hidden = torch.randn(2, 4, 6)
    logits = layer(hidden)
    assert logits.shape == (2, 4 * steps, 5)
    for step, weight in enumerate(layer.weight.split(6, dim=1)):
        torch.testing.assert_close(logits[:, step::steps], hidden @ weight.T + layer.bias)
