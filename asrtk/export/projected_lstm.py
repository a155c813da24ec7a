"""An LSTM with a projection, which ONNX lacks, as plain ones that give the same."""

import torch
from torch import Tensor, nn


def replace_projected_lstms(network: nn.Module) -> None:
    for module in [*network.modules()]:
        for name, child in [*module.named_children()]:
            if isinstance(child, nn.LSTM) and child.proj_size:
                setattr(module, name, _Unprojected(child))


class _Unprojected(nn.Module):
    """Each layer feeds back its output before the projection, through weights that include the projection.

    The first output that it is given has been projected already, so that comes in beside the first step's input.
    """

    def __init__(self, lstm: nn.LSTM) -> None:
        super().__init__()
        assert lstm.batch_first and not lstm.bidirectional
        self.num_layers, self.layers, self.projections = lstm.num_layers, nn.ModuleList(), nn.ParameterList()
        for number in range(lstm.num_layers):
            own = {name.removesuffix(f"_l{number}"): value for name, value in lstm.state_dict().items()}
            inputs = torch.cat([own["weight_ih"], own["weight_hh"]], dim=1)
            weights = {"weight_ih": inputs, "weight_hh": own["weight_hh"] @ own["weight_hr"]}
            weights |= {name: own[name] for name in ("bias_ih", "bias_hh")}
            self.layers.append(nn.LSTM(inputs.shape[1], lstm.hidden_size, batch_first=True))
            self.layers[number].load_state_dict({f"{name}_l0": value for name, value in weights.items()})
            self.projections.append(own["weight_hr"].T)

    def forward(self, x: Tensor, state: tuple[Tensor, Tensor]) -> tuple[Tensor, tuple[Tensor, Tensor]]:
        """(B, T, D), and the outputs (L, B, P) and cells (L, B, H) before it -> (B, T, P), and those after it."""
        is_first, outputs, cells = (torch.arange(x.shape[1]) == 0)[None, :, None], [], []
        for number, (layer, projection) in enumerate(zip(self.layers, self.projections, strict=True)):
            before, cell = state[0][number][:, None] * is_first, state[1][number : number + 1]
            hidden, (_, cell) = layer(torch.cat([x, before], dim=2), (torch.zeros_like(cell), cell))
            x = hidden @ projection
            outputs.append(x[:, -1])
            cells.append(cell)
        return x, (torch.stack(outputs), torch.cat(cells))
