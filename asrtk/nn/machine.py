"""Choices that are measured once on a machine and then kept, so that every process and every rerun computes alike."""

import hashlib
import logging
import os
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import TypeVar

import torch
from llvmlite import binding as llvm

from asrtk.files import first_line_written
from asrtk.nn.threads import on_one_thread

log = logging.getLogger(__name__)

Choice = TypeVar("Choice", bound=str)
_INSTRUCTION_LIMITS = ("ONEDNN_MAX_CPU_ISA", "DNNL_MAX_CPU_ISA", "MKL_ENABLE_INSTRUCTIONS", "ATEN_CPU_CAPABILITY")


def machine_choice(name: str, options: Sequence[Choice], measure: Callable[[], Choice]) -> Choice:
    """What `measure` gave the first time. Where that cannot be recorded it is the first option, which never varies."""
    record = records_dir() / name
    try:
        return first_line_written(record, options, on_one_thread()(measure))
    except OSError:
        _warn_of_no_record(record.parent)
        return options[0]


def cache_dir() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "asrtk")


def records_dir() -> Path:
    """One for each kind of CPU and build of torch, since the nodes of a cluster share a home folder."""
    return cache_dir() / _machine_name(*map(os.environ.get, _INSTRUCTION_LIMITS))


@cache
def _machine_name(*limits: str | None) -> str:
    details = repr([llvm.get_host_cpu_features().flatten(), limits])
    return f"{llvm.get_host_cpu_name()}-torch{torch.__version__}-{hashlib.sha256(details.encode()).hexdigest()[:8]}"


@cache
def _warn_of_no_record(folder: Path) -> None:
    log.warning("%s cannot be written, so matrices are multiplied in plain floats. Set XDG_CACHE_HOME.", folder)
