"""Running batches in this process, or on Dask workers."""

import logging
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from importlib.machinery import ModuleSpec
from itertools import islice
from typing import TYPE_CHECKING, Any

from mse.core.errors import InputError
from mse.core.machine.faults import MachineError
from mse.core.machine.interrupts import IGNORE_INTERRUPTS, interrupts_deferred
from mse.core.machine.processes import end_process_tree
from mse.execution.packing import packed
from mse.execution.task import Outcome, run_batch
from mse.loop.batch import Batch
from mse.study.keys import product_version

if TYPE_CHECKING:
    from distributed import Client, Future, LocalCluster


# Dask's own processes share the cores with the fits, so they should wake seldom.
_LOCAL_SETTINGS = {
    "distributed.worker.profile.enabled": False,
    "distributed.worker.memory.monitor-interval": "1s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.tick.interval": "1s",
    # Dask's default also has malloc hand back freed memory at once, which every fit then asks for.
    "distributed.nanny.pre-spawn-environ": {
        f"{library}_NUM_THREADS": 1 for library in ("OMP", "MKL", "OPENBLAS")
    },
}


def run_batches(
    batches: Iterable[Batch], client: "Client | None"
) -> Iterator[tuple[Batch, Outcome]]:
    """Finished batches, in any order. Dask runs those of a worker that dies again elsewhere."""
    if client is None:
        yield from ((batch, run_batch(batch)) for batch in batches)
        return
    from distributed import as_completed

    waiting, finished = iter(batches), as_completed(loop=client.loop)
    running: dict[Future[Any], Batch] = {}
    task = _checked_task(product_version())

    def top_up() -> None:
        # A short queue keeps the scheduler's memory flat, however long the study is.
        room = 3 * max(2, sum(client.nthreads().values())) - len(running)
        for batch in islice(waiting, max(0, room)):
            future = client.submit(task, packed(batch), pure=False)
            running[future] = batch
            finished.add(future)

    try:
        top_up()
        for future in finished:
            batch, outcome = running.pop(future), _outcome(future)
            yield batch, outcome
            top_up()
    finally:
        for future in running:
            future.release()


def _checked_task(version: str) -> Callable[[bytes], Outcome | str]:
    """A nested function travels by value, so it can answer even where this package is missing."""

    def simulate(batch: bytes) -> "Outcome | str":
        try:
            from mse.execution.task import run_packed
            from mse.study.keys import product_version
        except ImportError:
            return "none"
        return run_packed(batch) if product_version() == version else product_version()

    simulate.__annotations__.clear()
    return simulate


def _outcome(future: "Future[Any]") -> Outcome:
    from concurrent.futures import CancelledError

    from distributed import KilledWorker

    try:
        outcome: Outcome | str = future.result()
    except (KilledWorker, CancelledError) as error:
        cause = "a batch killed several workers, perhaps for want of memory"
        cause = cause if isinstance(error, KilledWorker) else "the cluster went away"
        raise MachineError(cause) from None
    if isinstance(outcome, str):
        raise InputError(
            f"a worker has another version of fishery-mse ({outcome}) than this one "
            f"({product_version()}); install the same on all"
        )
    return outcome


@contextmanager
def connected(
    workers: int | None, scheduler: "str | Client | None", batches: int
) -> Iterator["Client | None"]:
    """None if one worker will do, which is then this process. A given client is left open."""
    if workers is not None and (workers < 1 or scheduler is not None):
        raise InputError("workers: give a number from 1 up, and only for a run without a scheduler")
    if scheduler is not None and not isinstance(scheduler, str):
        yield scheduler
        return
    from dask.system import CPU_COUNT

    if not batches or (scheduler is None and min(workers or CPU_COUNT, batches) <= 1):
        yield None
        return
    from distributed import Client

    with ExitStack() as stack:
        if scheduler is not None:
            try:
                client = Client(scheduler, timeout="10s", set_as_default=False)
            except (OSError, ValueError) as error:
                mend = "give a running Dask scheduler as tcp://HOST:PORT"
                raise InputError(f"--scheduler {scheduler}: {error}; {mend}") from None
            stack.enter_context(client)
        else:
            client = _start_locally(min(workers or CPU_COUNT, batches), stack)
        yield client


def worker_memory(client: "Client") -> int:
    """The smallest limit that a worker declares, in bytes, or zero if none does."""
    limits = (worker.get("memory_limit") for worker in client.scheduler_info()["workers"].values())
    return int(min(filter(None, limits), default=0))


def _start_locally(workers: int, stack: ExitStack) -> "Client":
    """`stack` closes the cluster."""
    import dask
    from distributed import Client, LocalCluster

    stack.enter_context(_main_not_reimported())
    stack.enter_context(dask.config.set(_LOCAL_SETTINGS))
    # Dask cannot close a cluster that is half started.
    with interrupts_deferred():
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
            preload=[IGNORE_INTERRUPTS],
        )
        stack.enter_context(cluster)
        stack.enter_context(_workers_ended_on_error(cluster))
        client: Client = stack.enter_context(Client(cluster, set_as_default=False))
    return client


@contextmanager
def _workers_ended_on_error(cluster: "LocalCluster") -> Iterator[None]:
    """They are then in the middle of batches, and may have started programs of their own."""
    try:
        yield
    except BaseException:
        for nanny in list(cluster.workers.values()):
            nanny.close_gracefully()  # or it would start another worker
            if nanny.pid:
                end_process_tree(nanny.pid)
        raise


@contextmanager
def _main_not_reimported() -> Iterator[None]:
    """Let a script work without a `__main__` guard.

    A spawned process runs the main script again, unless that module's name is `__main__`.
    Workers need nothing from it: classes defined there are sent by value.
    """
    main = sys.modules["__main__"]
    original = getattr(main, "__spec__", None)
    main.__spec__ = ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = original
