"""Checkpoints: the state to resume from, and the weights that did best on dev. Frozen weights are left out."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import torch
from torch import Tensor, nn
from torch.optim import Optimizer

from asrtk.migrations import with_present_names
from asrtk.nn.tensors import load_tensors, save_tensors
from asrtk.stored import VERSION_KEY, require_version
from asrtk.training.history import Entry

FORMAT_VERSION = 3  # version 1 held the frozen weights too, and the first two have older names for some layers


class Checkpoints:
    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._last = directory / "last.pt"
        self._remedy = f"Delete {directory} to train afresh."

    def save(
        self, module: nn.Module, optimizers: Sequence[Optimizer], history: Sequence[Entry], best: Sequence[int]
    ) -> None:
        """Save the state at the last entry, and keep the weights of the updates in `best`.

        last.pt is replaced only once all that it refers to exists, and nothing is deleted before that.
        """
        if history[-1].update in best:
            save_tensors(_trained(module), self._weights(history[-1].update))
        state = {
            VERSION_KEY: FORMAT_VERSION,
            "weights": _trained(module),
            "optimizers": [optimizer.state_dict() for optimizer in optimizers],
            "history": [asdict(entry) for entry in history],
        }
        save_tensors(state, self._last)
        for entry in history:
            if entry.update not in best:
                self._weights(entry.update).unlink(missing_ok=True)
        for leftover in self._directory.glob(".*.partial.*.pt"):  # of a run that was killed while saving
            leftover.unlink()

    def restore(self, module: nn.Module, optimizers: Sequence[Optimizer]) -> list[Entry]:
        """Load the last state, if there is one, and return the history up to it."""
        if not self._last.exists():
            return []
        state = load_tensors(self._last, self._remedy)
        require_version(self._last, state.get(VERSION_KEY), FORMAT_VERSION)
        _load(module, with_present_names(state["weights"]))
        for optimizer, stored in zip(optimizers, state["optimizers"], strict=True):
            optimizer.load_state_dict(stored)
        return [Entry(**entry) for entry in state["history"]]

    def load_average(self, module: nn.Module, updates: Sequence[int]) -> None:
        total: dict[str, Tensor] = dict.fromkeys(_trained(module), torch.zeros((), dtype=torch.float64))
        for update in updates:
            weights = with_present_names(load_tensors(self._weights(update), self._remedy))
            total = {name: value + weights[name].double() for name, value in total.items()}
        _load(module, {name: value / len(updates) for name, value in total.items()})

    def _weights(self, update: int) -> Path:
        return self._directory / f"update{update}.pt"


def _trained(module: nn.Module) -> dict[str, Tensor]:
    frozen = {name for name, parameter in module.named_parameters() if not parameter.requires_grad}
    frozen |= {name for name, _ in module.named_buffers()}
    return {name: value for name, value in module.state_dict().items() if name not in frozen}


def _load(module: nn.Module, weights: dict[str, Tensor]) -> None:
    module.load_state_dict(module.state_dict() | {name: weights[name] for name in _trained(module)})
