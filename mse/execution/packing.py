"""A batch as bytes for another process, with the modules of the user's that it needs there."""

import pickle
from pathlib import Path

import cloudpickle

from mse.core.errors import InputError
from mse.core.machine.faults import raise_if_machine_fault
from mse.core.plugins.user_imports import offer
from mse.core.plugins.user_modules import Sources, is_installed
from mse.loop.batch import Batch
from mse.study.keys import helpers_within


def packed(batch: Batch) -> bytes:
    helpers = offer_helpers(batch)
    try:
        return pickle.dumps((helpers, cloudpickle.dumps(batch)))
    except Exception as error:
        raise_if_machine_fault(error)
        mend = "`mse check` on each plug-in finds which; or use one worker and no time_limit"
        raise InputError(f"a plug-in cannot be sent to a worker ({error}); {mend}") from None


def unpacked(payload: bytes) -> Batch:
    helpers, pickled = pickle.loads(payload)
    offer(helpers)
    batch: Batch = pickle.loads(pickled)
    return batch


def offer_helpers(batch: Batch) -> Sources:
    """Make its plug-ins' helpers the ones that this process imports, and give them."""
    helpers = helpers_within(batch.model, dict(batch.procedures))
    offer(helpers)
    return {name: source for name, source in helpers.items() if not is_installed(Path(source.file))}
