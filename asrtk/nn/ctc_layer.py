"""The output layer of an auxiliary CTC loss."""

from torch import Tensor, nn


class CtcLayer(nn.Linear):
    """It may give several distributions for each frame, since CTC cannot emit more tokens than it has steps."""

    def __init__(self, input_dim: int, tokens: int, steps_per_frame: int) -> None:
        super().__init__(steps_per_frame * input_dim, tokens)  # a row for each token, as `transfer` expects
        self.steps_per_frame = steps_per_frame

    def forward(self, hidden: Tensor) -> Tensor:
        """(..., T, H) -> logits (..., T * steps_per_frame, V)"""
        steps = self.steps_per_frame
        by_step = self.weight.view(self.out_features, steps, -1).transpose(0, 1).flatten(0, 1)
        logits = nn.functional.linear(hidden, by_step, self.bias.repeat(steps))
        return logits.reshape(*hidden.shape[:-2], -1, self.out_features)
