"""How much memory there is for a fit."""

import sys

import psutil

from mse.core.errors import OptionError

NEGLIGIBLE_BYTES = 50_000_000
"""A fit that needs less is small beside the process that runs it."""
WORKER_BYTES = 300_000_000
"""Roughly what a worker holds before its first fit."""


def total_memory() -> int:
    """In bytes, for all processes together: the machine's, or its container's or job's."""
    from distributed.system import memory_limit

    return int(memory_limit())


def memory_for_one_process() -> int:
    """In bytes. A cap on address space, as from `ulimit -v`, binds each process alone."""
    if sys.platform == "win32":
        return total_memory()
    import resource

    cap, _ = resource.getrlimit(resource.RLIMIT_AS)
    if cap == resource.RLIM_INFINITY:
        return total_memory()
    return min(total_memory(), max(0, cap - psutil.Process().memory_info().vms))


def refuse_too_large_a_fit(needed: int, available: int | None = None) -> None:
    """By default it is to run on this machine."""
    if needed < NEGLIGIBLE_BYTES:
        return
    available = memory_for_one_process() if available is None else available
    if needed > available:
        raise OptionError(
            (),
            f"one fit would need about {gigabytes(needed)} of memory, and there are "
            f"{gigabytes(available)}; use fewer ages, years, fleets or time-varying parameters",
        )


def gigabytes(size: int) -> str:
    return f"{size / 1e9:,.1f} GB"
