import pytest
import torch

from asrtk.losses.listening import listening_losses
from asrtk.nn.listener import Listener

TOKENS, DURATIONS = torch.tensor([[0, 2, 1, 0], [0, 3, 0, 0]]), torch.tensor([[3, 0, 4, 6], [2, 3, 2, 0]])


@pytest.fixture
def parts():
    torch.manual_seed(0)
    return Listener(5, 8, 4).eval(), *(torch.randn(2, 13, 5, requires_grad=True) for _ in range(2))


def test_each_loss_is_the_sum_over_utterances_heard_alone(parts):
    listener, real, synthetic = parts
    for loss, feats in zip(listening_losses(listener, TOKENS, DURATIONS, real, synthetic), parts[1:], strict=True):
        expected = 0.0
        for tokens, durations, frames in zip(TOKENS, DURATIONS, feats, strict=True):
            labels = tokens.repeat_interleave(durations)
            logits = listener(frames[None, : len(labels)], torch.ones(1, len(labels), dtype=torch.bool))[0]
            expected -= 2 * sum(
                row[label].item() for row, label in zip(logits.log_softmax(1), labels[::2], strict=True)
            )
        assert loss.item() == pytest.approx(expected, rel=1e-5)


def test_the_listener_learns_from_real_speech_and_teaches_the_synthetic(parts):
    listener, real, synthetic = parts
    on_real, on_synthetic = listening_losses(listener, TOKENS, DURATIONS, real, synthetic)
    on_synthetic.backward()
    assert synthetic.grad.any() and all(weight.grad is None for weight in listener.parameters())
    on_real.backward()
    assert all(weight.grad.any() for weight in listener.parameters())
