"""Sharing a CPU's cores out among whole pieces of work, which scales better than sharing each matrix multiplication."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

import torch

Work = TypeVar("Work")
Result = TypeVar("Result")


def usable_threads(device: torch.device) -> int:
    return torch.get_num_threads() if device.type == "cpu" else 1


@contextmanager
def on_one_thread() -> Iterator[None]:
    """On a busy machine, several threads would mostly wait for each other."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def map_on_threads(function: Callable[[Work], Result], pieces: Sequence[Work], threads: int) -> list[Result]:
    """Return the results in order. A piece that is alone has all the threads."""
    if min(threads, len(pieces)) <= 1:
        return [*map(function, pieces)]
    with on_one_thread(), ThreadPoolExecutor(threads, initializer=torch.set_num_threads, initargs=(1,)) as pool:
        return [*pool.map(function, pieces)]
