import pytest
import torch
from torch import nn

from asrtk.training.optimizers import Muon, build_optimizers, orthogonalise


@pytest.mark.parametrize("shape", [(2, 8, 24), (2, 24, 8)])
def test_orthogonalising_keeps_the_singular_vectors_and_levels_the_values(shape):
    torch.manual_seed(0)
    matrices = 1e-4 * torch.randn(shape)
    left, _, right = torch.linalg.svd(matrices, full_matrices=False)
    core = left.mT @ orthogonalise(matrices) @ right.mT
    values = core.diagonal(dim1=1, dim2=2)
    assert values.min() > 0.6 and values.max() < 1.3
    torch.testing.assert_close(core, values.diag_embed(), atol=1e-3, rtol=0)
    assert not orthogonalise(torch.zeros(shape)).any()


@pytest.mark.skipif(not hasattr(torch.optim, "Muon"), reason="this torch has no Muon to compare with")
def test_muon_steps_as_torchs_does():
    torch.manual_seed(0)
    start = torch.randn(8, 24)
    ours, theirs = nn.Parameter(start.clone()), nn.Parameter(start.clone())
    optimizers = [
        Muon([{"params": [ours], "lr": 0.1}], weight_decay=0.2),
        torch.optim.Muon([theirs], lr=0.1, weight_decay=0.2, adjust_lr_fn="match_rms_adamw"),
    ]
    for _ in range(4):
        ours.grad = torch.randn(8, 24)
        theirs.grad = ours.grad.clone()
        for optimizer in optimizers:
            optimizer.step()
    assert (ours - theirs).norm() < 0.03 * (theirs - start).norm()  # theirs rounds to bfloat16


@pytest.mark.parametrize("name", ["muon", "adamw"])
def test_each_trainable_parameter_has_one_optimizer(name):
    module = nn.ModuleList(
        [nn.Embedding(3, 4), nn.LSTM(4, 4), nn.Conv1d(4, 4, 3), nn.Linear(4, 4).requires_grad_(False)]
    )
    optimizers = build_optimizers(module, name, 0.1)
    held = [id(p) for optimizer in optimizers for group in optimizer.param_groups for p in group["params"]]
    assert sorted(held) == sorted(id(p) for p in module.parameters() if p.requires_grad)
    assert any(isinstance(optimizer, Muon) for optimizer in optimizers) == (name == "muon")
