"""Whether a study's fits have room, alone and side by side."""

from collections.abc import Iterator

from mse.core.errors import InputError
from mse.core.machine import memory
from mse.study.loading import problems_in
from mse.study.schema import Study


def refuse_too_large_fits(study: Study, available: int | None = None) -> None:
    """`available` is the memory of a worker elsewhere, in bytes."""
    for name, needed in _needs(study):
        with problems_in(f"procedures.{name}.assessment"):
            memory.refuse_too_large_a_fit(needed, available)


def workers_with_room(study: Study, workers: int | None, batches: int) -> int | None:
    """For a local run. Too many are refused if they were asked for, and otherwise cut."""
    from dask.system import CPU_COUNT

    name, needed = max(_needs(study), key=lambda pair: pair[1], default=("", 0))
    if needed < memory.NEGLIGIBLE_BYTES:
        return workers
    total, at_once = memory.total_memory(), min(workers or CPU_COUNT, batches)
    # Dask gives each worker an equal share, and kills it at 95% of that.
    most = max(1, int(0.95 * total / (needed + memory.WORKER_BYTES)))
    if at_once <= most:
        return workers
    if workers is None:
        return most
    raise InputError(
        f"--workers: a fit of procedure '{name}' needs about {memory.gigabytes(needed)} of memory, "
        f"so {at_once} workers would not fit in {memory.gigabytes(total)}; use at most {most}"
    )


def _needs(study: Study) -> Iterator[tuple[str, int]]:
    """By procedure, in bytes. Scenarios mostly share a few shapes, and each is sized once."""
    sized = set()
    for scenario in study.crossed_scenarios:
        layout = scenario.model.layout(study.years)
        shape = len(layout.ages), repr(layout.gears)
        for name, procedure in study.procedures.items():
            if procedure.assessment and procedure.applies_to(scenario):
                if (name, shape) not in sized:
                    yield name, procedure.assessment.memory_needed(layout)
                sized.add((name, shape))
