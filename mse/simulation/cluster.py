"""Running batches in this process, or on Dask workers."""

import logging
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from importlib.machinery import ModuleSpec
from itertools import islice
from typing import TYPE_CHECKING

from threadpoolctl import threadpool_limits

from mse.errors import InputError
from mse.results.variables import Record
from mse.simulation.loop import Batch

if TYPE_CHECKING:
    from distributed import Client


def run_batch(batch: Batch) -> Record:
    # BLAS threads would fight the other workers, and their number could change the rounding.
    with threadpool_limits(1):
        return batch.run()


def run_batches(
    batches: Sequence[Batch], workers: int | None, scheduler: str | None
) -> Iterator[tuple[Batch, Record]]:
    """Finished batches, in any order."""
    if scheduler is None:
        from dask.system import CPU_COUNT

        workers = min(workers or CPU_COUNT, len(batches))
        if workers <= 1:
            yield from ((batch, run_batch(batch)) for batch in batches)
            return
        # One replicate here compiles the kernels once, and the workers find them on disk.
        run_batch(replace(batches[0], replicates=batches[0].replicates[:1]))
    with _client(workers, scheduler) as client:
        yield from _submit(client, batches)


def _submit(client: "Client", batches: Sequence[Batch]) -> Iterator[tuple[Batch, Record]]:
    from distributed import as_completed

    waiting = iter(batches)
    running: dict[object, Batch] = {}
    finished = as_completed(loop=client.loop)

    def top_up() -> None:
        # A short queue keeps the scheduler's memory flat, however long the study is.
        room = 4 * max(1, sum(client.nthreads().values())) - len(running)
        for batch in islice(waiting, max(0, room)):
            future = client.submit(run_batch, batch, pure=False)
            running[future] = batch
            finished.add(future)

    top_up()
    for future in finished:
        batch, record = running.pop(future), future.result()
        top_up()
        yield batch, record


@contextmanager
def _client(workers: int | None, scheduler: str | None) -> Iterator["Client"]:
    import dask
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        if scheduler is not None:
            try:
                client = Client(scheduler, timeout="10s", set_as_default=False)
            except (OSError, ValueError) as error:
                mend = "give a running Dask scheduler as tcp://HOST:PORT"
                raise InputError(f"--scheduler {scheduler}: {error}; {mend}") from None
        else:
            stack.enter_context(_main_not_reimported())
            stack.enter_context(dask.config.set({"distributed.worker.profile.enabled": False}))
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.CRITICAL,
            )
            client = Client(stack.enter_context(cluster), set_as_default=False)
        yield stack.enter_context(client)


@contextmanager
def _main_not_reimported() -> Iterator[None]:
    """Let a script work without a `__main__` guard.

    A spawned process runs the main script again, unless that module's name is `__main__`.
    Workers need nothing from it: Dask sends classes defined there by value.
    """
    main = sys.modules["__main__"]
    original = getattr(main, "__spec__", None)
    main.__spec__ = ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = original
