"""Multi-head self-attention."""

import torch
from torch import Tensor, nn


class SelfAttention(nn.Module):
    def __init__(self, dim: int, heads: int) -> None:
        super().__init__()
        self.heads = heads
        self.query_key_value, self.output = nn.Linear(dim, 3 * dim), nn.Linear(dim, dim)

    def forward(self, x: Tensor, bias: Tensor) -> Tensor:
        """(B, T, D) -> (B, T, D). `bias` is added to the scores (B, heads, T, T)."""
        query, key, value = self.query_key_value(x).unflatten(2, (3, self.heads, -1)).permute(2, 0, 3, 1, 4).unbind()
        if query.dtype == torch.bfloat16 and query.is_cpu:  # there, twice as fast as the fused kernel
            scores = (query * query.shape[3] ** -0.5) @ key.mT
            attended = scores.add_(bias.to(scores.dtype)).softmax(dim=3) @ value
        else:
            attended = nn.functional.scaled_dot_product_attention(query, key, value, bias.to(query.dtype))
        return self.output(attended.transpose(1, 2).flatten(2))


def padding_bias(mask: Tensor) -> Tensor:
    """(B, T), false at the padding -> (B, 1, 1, T). It is finite, so a row of nothing but padding gives no NaN."""
    return (~mask[:, None, None, :]) * -1e9
