"""Multi-head self-attention."""

import torch
from torch import Tensor, nn

from asrtk.nn.padding import Packing


class SelfAttention(nn.Module):
    def __init__(self, dim: int, heads: int) -> None:
        super().__init__()
        self.heads = heads
        self.query_key_value, self.output = nn.Linear(dim, 3 * dim), nn.Linear(dim, dim)

    def forward(self, x: Tensor, bias: Tensor) -> Tensor:
        """(B, T, D) -> (B, T, D). `bias` is added to the scores (B, heads, T, T)."""
        return self.output(self._attend(self.query_key_value(x), bias))

    def on_packed(self, x: Tensor, packing: Packing) -> Tensor:
        """(N, D) -> (N, D). Only the scores are padded."""
        return self.output(
            packing.pack(self._attend(packing.unpack(self.query_key_value(x)), padding_bias(packing.mask)))
        )

    def _attend(self, projected: Tensor, bias: Tensor) -> Tensor:
        """(B, T, 3 * D) -> (B, T, D)"""
        query, key, value = projected.unflatten(2, (3, self.heads, -1)).permute(2, 0, 3, 1, 4).unbind()
        if query.dtype == torch.bfloat16 and query.is_cpu:  # there, twice as fast as the fused kernel
            scores = (query * query.shape[3] ** -0.5) @ key.mT
            attended = scores.add_(bias.to(scores.dtype)).softmax(dim=3) @ value
        else:
            attended = nn.functional.scaled_dot_product_attention(query, key, value, bias.to(query.dtype))
        return attended.transpose(1, 2).flatten(2)


def padding_bias(mask: Tensor) -> Tensor:
    """(B, T), false at the padding -> (B, 1, 1, T). It is finite, so a row of nothing but padding gives no NaN."""
    return (~mask[:, None, None, :]) * -1e9


def attend(queries: Tensor, keys_values: Tensor, bias: Tensor) -> Tensor:
    """(B, Q, D), (B, K, 2 * D), and what is added to the scores (B, heads, Q, K) -> (B, Q, D), in float32."""
    keys, values = keys_values.float().unflatten(2, (2, bias.shape[1], -1)).permute(2, 0, 3, 1, 4).unbind()
    by_head = queries.float().unflatten(2, (bias.shape[1], -1)).transpose(1, 2)
    with torch.autocast(queries.device.type, enabled=False):
        return nn.functional.scaled_dot_product_attention(by_head, keys, values, bias).transpose(1, 2).flatten(2)


def distance_bias(distances: Tensor, is_seen: Tensor, heads: int) -> Tensor:
    """Each key's place less its query's, and whether it may be seen, (B, Q, K) -> a bias (B, heads, Q, K).

    In place of a position code, which an endless stream would outrun, the heads lean back and forwards in turn,
    and each pair reaches four times as far as the last.
    """
    numbers = torch.arange(heads, device=distances.device)[:, None, None]
    leans, slopes = 2 * (numbers % 2) - 1.0, 0.25 ** (numbers // 2)
    return (distances[:, None] - leans).abs() * -slopes + ~is_seen[:, None] * -1e9
