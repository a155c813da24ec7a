"""The processes that torchrun starts for one training run. Without it, the group is this process alone."""

import gc
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, TypeVar

import torch
from torch import distributed

T = TypeVar("T")

_PATIENCE = timedelta(hours=6)  # the others wait while one fills a cache. torchrun itself notices a dead process.


@dataclass(frozen=True)
class Group:
    rank: int = 0
    size: int = 1

    @property
    def is_leader(self) -> bool:
        """Only it writes files and logs."""
        return self.rank == 0

    def gather(self, value: T) -> list[T]:
        """Each process's value, in the order of their ranks."""
        values: list[Any] = [value] * self.size
        if self.size > 1:
            distributed.all_gather_object(values, value)
        return values

    def broadcast(self, value: T) -> T:
        return self.gather(value)[0]

    def wait(self) -> None:
        self.gather(None)


@contextmanager
def joined_group(device: torch.device) -> Iterator[tuple[Group, torch.device]]:
    """The group, and this process's own device of that kind."""
    if int(os.environ.get("WORLD_SIZE", 1)) == 1 or "LOCAL_RANK" not in os.environ:
        yield Group(), device
        return
    if device.type == "cuda":
        torch.cuda.set_device(device := torch.device("cuda", int(os.environ["LOCAL_RANK"])))
    distributed.init_process_group("nccl" if device.type == "cuda" else "gloo", timeout=_PATIENCE)
    if distributed.get_rank():
        logging.getLogger("asrtk").setLevel(logging.ERROR)
    yield Group(distributed.get_rank(), distributed.get_world_size()), device
    # Otherwise a thread of the backend may still hold a tensor as Python exits, which aborts the process.
    distributed.barrier()
    gc.collect()
    distributed.destroy_process_group()
