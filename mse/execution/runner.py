"""Running a study from start to finish."""

from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from mse.contracts.variables import Record
from mse.execution.cluster import connected, run_batches, worker_memory
from mse.execution.fit_memory import refuse_too_large_fits, workers_with_room
from mse.execution.isolation import Abandoned
from mse.execution.planning import plan, refuse_if_too_large
from mse.execution.progress import Reporter
from mse.loop.batch import Batch
from mse.results.folder import Replacing, RunFolder
from mse.results.results import Results
from mse.storage.assembly import Assembly
from mse.storage.pieces import Piece
from mse.storage.stored import files_held_open
from mse.study.disclosure import cautions
from mse.study.grid_messages import condensed
from mse.study.loading import load_study
from mse.study.schema import Study

if TYPE_CHECKING:
    from distributed import Client


def run(
    study: Study | str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: "str | Client | None" = None,
    overwrite: bool = False,
    update: bool = False,
    progress: bool = True,
) -> Results:
    """Run a study, or the study file at a path.

    With `out`, the results, tables and report are written there, and a later call computes only
    what is missing. Results that the study would not give are dropped only with `update`, and
    `overwrite` starts afresh. By default there is a local worker for each core; one worker runs in
    this process. `scheduler` is a Dask client, or a cluster's address.
    """
    if not isinstance(study, Study):
        study = load_study(study)
    reporter = Reporter(progress)
    folder_path = None if out is None else Path(out)
    refuse_if_too_large(study, folder_path, in_memory=out is None, fits_here=scheduler is None)
    # Those of the design come first, so that nobody waits for a study that needs mending.
    said = condensed(cautions(study), study.procedure_grids) if progress else []
    for caution in said:
        reporter.say(f"Warning: {caution}")
    if out is None:
        results = Results(_simulate(study, [], Piece.of, workers, scheduler, reporter).in_memory())
        results = results.judged(study) if study.metrics.own else results
    else:
        replacing: Replacing = "all" if overwrite else "outdated" if update else "nothing"
        with RunFolder.claim(Path(out), study, replacing) as folder:
            if folder.is_finished:
                reporter.say(
                    f"{out} already holds this study's results; --overwrite runs it again."
                )
                results = folder.reopened()
            else:
                keep = folder.batches.keep
                assembly = _simulate(study, folder.pieces, keep, workers, scheduler, reporter)
                reporter.say("Writing the results and the report.")
                results = folder.finish(assembly)
    with files_held_open():
        for warning in results.warnings() if progress else ():
            if warning not in said:
                reporter.say(f"Warning: {warning}")
    return results


def _simulate(
    study: Study,
    done: Sequence[Piece],
    keep: Callable[[Record], Piece],
    workers: int | None,
    scheduler: "str | Client | None",
    reporter: Reporter,
) -> Assembly:
    batches, pieces = plan(study, done, isolate=workers != 1), list(done)
    abandoned: dict[tuple[str, str], str] = {}
    if scheduler is None:
        workers = workers_with_room(study, workers, len(batches))
    if done:
        reporter.say(f"Resuming: {len(batches)} batches are left to run.")

    def first_run(batch: Batch) -> tuple[str, str]:
        return batch.scenario, next(iter(batch.procedures))

    wanted = (batch for batch in batches if first_run(batch) not in abandoned)
    with (
        connected(workers, scheduler, len(batches)) as client,
        reporter.counting(len(batches)) as count_one,
    ):
        if client and scheduler is not None and (limit := worker_memory(client)):
            refuse_too_large_fits(study, limit)
        if client and not client.nthreads():
            reporter.say("Waiting for the cluster's first worker.")
        for batch, outcome in run_batches(wanted, client):
            if isinstance(outcome, Abandoned):
                abandoned.setdefault(first_run(batch), outcome.reason)
            else:
                pieces.append(keep(outcome))
            count_one()
    return Assembly(study, pieces, abandoned)
