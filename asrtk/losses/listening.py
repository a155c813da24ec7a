"""The cross-entropy of a listener, on real frames and on a TTS's."""

import torch
from torch import Tensor
from torch.func import functional_call
from torch.nn import functional

from asrtk.nn.listener import Listener
from asrtk.nn.padding import length_mask, token_of_frame


def listening_losses(
    listener: Listener, tokens: Tensor, durations: Tensor, real: Tensor, synthetic: Tensor
) -> tuple[Tensor, Tensor]:
    """Tokens and durations (B, U), and both kinds of frames (B, T, D) -> each kind's loss, summed over frames.

    The first trains only the listener and the second only the TTS, or the two would agree on a code of their own.
    """
    mask, stride = length_mask(durations.sum(dim=1), real.shape[1]), listener.STRIDE
    times = torch.arange(0, real.shape[1], stride, device=real.device)
    labels = tokens.gather(1, token_of_frame(durations, times))

    def loss(logits: Tensor) -> Tensor:
        each = functional.cross_entropy(logits.float().transpose(1, 2), labels, reduction="none")
        return stride * (each * mask[:, ::stride]).sum()

    fixed = {name: weight.detach() for name, weight in listener.named_parameters()}
    return loss(listener(real, mask)), loss(functional_call(listener, fixed, (synthetic.float(), mask)))
