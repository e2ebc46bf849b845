"""Running a study from start to finish."""

from os import PathLike
from pathlib import Path

from mse.errors import InputError
from mse.results.assembly import Assembly
from mse.results.folder import RunFolder
from mse.results.results import Results
from mse.simulation.cluster import run_batches
from mse.simulation.loop import Batch
from mse.simulation.progress import Reporter
from mse.study.loading import load_study
from mse.study.schema import Study

BATCH_SIZE = 25


def run(
    study: Study | str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> Results:
    """Run a study, or the study file at a path.

    With `out`, the results, tables and report are written there, and a second call resumes.
    Another study's results are replaced only with `overwrite`. By default there is a local worker
    for each core; one worker runs in this process. `scheduler` is a Dask cluster's address.
    """
    if not isinstance(study, Study):
        study = load_study(study)
    if workers is not None and (workers < 1 or scheduler is not None):
        raise InputError("workers: give a number from 1 up, and only for a run without a scheduler")
    reporter, assembly = Reporter(progress), Assembly(study)
    folder = None if out is None else RunFolder.claim(Path(out), study.fingerprint(), overwrite)
    if folder and (results := folder.finished_results()):
        reporter.say(f"{out} already holds this study's results; --overwrite runs it again.")
        folder.write_missing(results)
        return results

    batches, waiting = split(study), []
    for batch in batches:
        if folder and (record := folder.read_batch(batch.label)):
            assembly.add(batch.scenario, batch.replicates, record)
        else:
            waiting.append(batch)
    if len(waiting) < len(batches):
        reporter.say(f"Resuming: {len(batches) - len(waiting)} of {len(batches)} batches are done.")
    if waiting:
        reporter.say("Starting. The first run on a machine spends up to a minute compiling.")
    with reporter.counting(len(batches), len(batches) - len(waiting)) as count_one:
        for batch, record in run_batches(waiting, workers, scheduler):
            assembly.add(batch.scenario, batch.replicates, record)
            if folder:
                folder.write_batch(batch.label, record)
            count_one()
    results = Results(assembly.dataset())
    if folder:
        folder.write_all(results)
    for warning in results.warnings():
        reporter.say(f"Warning: {warning}")
    return results


def split(study: Study, size: int = BATCH_SIZE) -> list[Batch]:
    replicates = range(study.replicates)
    return [
        Batch(
            scenario=position,
            replicates=replicates[start : start + size],
            model=scenario.model,
            procedures={k: p for k, p in study.procedures.items() if p.applies_to(scenario)},
            years=study.years,
            seed=study.seed,
        )
        for position, scenario in enumerate(study.crossed_scenarios)
        for start in replicates[::size]
    ]
