"""Running one batch, in this process or on a worker."""

from functools import cache

from threadpoolctl import ThreadpoolController

from mse.contracts.variables import Record
from mse.execution.isolation import Abandoned, run_isolated
from mse.execution.packing import offer_helpers, unpacked
from mse.loop.batch import Batch

Outcome = Record | Abandoned


def run_batch(batch: Batch) -> Outcome:
    if batch.is_isolated:
        return run_isolated(batch)
    offer_helpers(batch)
    return _run_here(batch)


def run_packed(payload: bytes) -> Outcome:
    """On a worker, which has only the payload to learn the user's code from."""
    batch = unpacked(payload)
    return run_isolated(batch, payload) if batch.is_isolated else _run_here(batch)


def _run_here(batch: Batch) -> Outcome:
    # BLAS threads would fight the other workers, and their number could change the rounding.
    with _thread_pools().limit(limits=1):
        return batch.run()


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 - it brings a second BLAS, which must be limited too

    return ThreadpoolController()
