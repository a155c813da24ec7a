"""Choosing the device that torch computes on."""

import logging
import warnings
from functools import cache

import torch

from asrtk.errors import UserError

log = logging.getLogger(__name__)

_LEAST_FREE_BYTES = 2_000_000_000  # for a frozen encoder and one pack of utterances


def usable_device(name: str) -> torch.device:
    """`auto` is a GPU if there is one that works and has room, and otherwise the CPU."""
    if name == "auto":
        name = _automatic_device()
    if reason := _why_unusable(name):
        raise UserError(f"torch cannot use the device '{name}' here: {reason}", "Use --device cpu (--ngpu 0).")
    return torch.zeros(1, device=name).device


@cache
def _automatic_device() -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of an old card or driver, in many lines
        if not torch.cuda.is_available():
            return "cpu"
        reason = _why_unusable("cuda") or _why_full()
    if reason:
        log.warning("The CPU does this work, as torch cannot use the GPU: %s", reason)
    return "cpu" if reason else "cuda"


def _why_unusable(name: str) -> str:
    """A card that is too old for this build of torch counts as available, and fails on its first kernel."""
    try:
        ones = torch.ones(2, 2, device=name)
        (ones @ ones).cpu()
    except (AssertionError, ImportError, RuntimeError) as error:
        return str(error).strip().partition("\n")[0] or type(error).__name__
    return ""


def _why_full() -> str:
    free_bytes, _ = torch.cuda.mem_get_info()
    return f"only {free_bytes / 1e9:.1f} GB of its memory are free." if free_bytes < _LEAST_FREE_BYTES else ""
