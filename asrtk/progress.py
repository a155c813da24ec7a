"""How far a long step is, and the time left: a bar on a terminal, and a line now and then in a log."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from tqdm import tqdm

log = logging.getLogger(__name__)
_LINE_SECONDS = 20
_listener: ContextVar[Callable[[int], object]] = ContextVar("listener", default=lambda count: None)


def advance(count: int = 1) -> None:
    """Say that some work is done, to the step that is showing progress, if there is one."""
    _listener.get()(count)


@contextmanager
def listening(listener: Callable[[int], object]) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def showing(label: str, total: int, unit: str, done: int = 0) -> Iterator[None]:
    """Within it, calls of `advance` count towards `total`."""
    if sys.stderr.isatty():
        with (
            tqdm(desc=label, total=total, initial=done, unit=f" {unit}", leave=False, delay=1) as bar,
            listening(bar.update),
        ):
            yield
        return
    started = shown = time.monotonic()
    count = done

    def write_line(more: int) -> None:
        nonlocal count, shown
        count += more
        if done < count < total and (now := time.monotonic()) - shown >= _LINE_SECONDS:
            shown, left = now, (now - started) * (total - count) / (count - done)
            log.info("%s: %d of %d %s, about %s left.", label, count, total, unit, tqdm.format_interval(left))

    with listening(write_line):
        yield
