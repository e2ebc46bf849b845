"""Keeping Ctrl-C from workers. A terminal sends it to every process, and only one should answer."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

IGNORE_INTERRUPTS = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)\n"
"""A script for a worker to run as it starts."""


@contextmanager
def interrupts_deferred() -> Iterator[None]:
    """Ctrl-C takes effect only after the block, and never in a process that it starts."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or not callable(usual := signal.getsignal(signal.SIGINT)):
        yield
        return
    received: list[int] = []
    signal.signal(signal.SIGINT, lambda number, _: received.append(number))
    try:
        with _blocked_in_new_processes():
            yield
    finally:
        signal.signal(signal.SIGINT, usual)
    if received:
        signal.raise_signal(signal.SIGINT)


@contextmanager
def _blocked_in_new_processes() -> Iterator[None]:
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    # Starting the tracker lifts the block, so it must start first.
    resource_tracker.ensure_running()
    usual = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, usual)
