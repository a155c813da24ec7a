"""A stack of residual 1-D convolutions."""

from torch import Tensor, nn

from asrtk.nn.dropout import Dropout


class ConvStack(nn.Module):
    def __init__(self, dim: int, layers: int, kernel: int, dropout: float = 0.0) -> None:
        super().__init__()
        self.norms = nn.ModuleList(nn.LayerNorm(dim) for _ in range(layers))
        self.convolutions = nn.ModuleList(nn.Conv1d(dim, dim, kernel, padding=kernel // 2) for _ in range(layers))
        self.dropout = Dropout(dropout)
        self.output_norm = nn.LayerNorm(dim)

    def forward(self, x: Tensor, mask: Tensor) -> Tensor:
        """(B, T, D) -> (B, T, D). `mask` (B, T) is false at the padding, which is read as zeros."""
        for norm, convolution in zip(self.norms, self.convolutions, strict=True):
            update = convolution((norm(x) * mask[..., None]).transpose(1, 2)).transpose(1, 2)
            x = x + self.dropout(update.relu())
        return self.output_norm(x)
