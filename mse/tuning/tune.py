"""`mse tune`: search on the study's replicates, then check the answer on fresh ones."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import tomli_w
from pydantic import ValidationError

from mse.analysis.evaluation import DEFAULT_OBJECTIVES
from mse.analysis.monte_carlo import Summary, summarise
from mse.core.arrays import Floats
from mse.core.errors import OptionError, suggest
from mse.core.files import prepare_folder, write_table, write_text
from mse.core.options import MOST_LEVELS, NESTED_TOO_DEEPLY, first_problem
from mse.execution.cluster import connected
from mse.execution.fit_memory import workers_with_room
from mse.execution.progress import Reporter
from mse.execution.runner import run
from mse.results.results import Results
from mse.study.loading import load_study
from mse.study.objectives import Objective, OfMetric
from mse.study.procedure import Procedure
from mse.study.scenarios import merge
from mse.study.schema import Study
from mse.tuning import searches
from mse.tuning.searches import Answer, Found, Search

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True)
class Tuned:
    table: pd.DataFrame
    """A row for each procedure."""
    trials: pd.DataFrame
    study: Study
    """With the tuned procedures, and the seed of the fresh replicates."""
    fresh: Results
    remarks: list[str]


def tune(
    study: Study | str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: "str | Client | None" = None,
    overwrite: bool = False,
    progress: bool = True,
) -> Tuned:
    """As the study's `tuning` asks. The tables and the tuned study go to `out`, if given."""
    study = study if isinstance(study, Study) else load_study(study)
    names, goals = _tunable(study), _goals(study)
    if out is not None:
        prepare_folder(Path(out), ["tuning.csv", "trials.csv", "study.toml"], overwrite)
    batches = study.replicates * len(study.crossed_scenarios) // 10 + 1
    if scheduler is None:
        workers = workers_with_room(study, workers, batches)
    with connected(workers, scheduler, batches) as client:
        where: dict[str, Any] = {"scheduler": client} if client else {"workers": workers}

        def simulate(procedures: Mapping[str, Procedure], seed: int) -> Results:
            return run(study.updated(procedures=procedures, seed=seed), progress=False, **where)

        found, trials = _search(
            study, names, lambda point: simulate(point, study.seed), Reporter(progress)
        )
        procedures = study.procedures | {
            n: _with(study, n, best.point) for n, best in found.items()
        }
        tuned = study.updated(procedures=procedures, seed=(study.seed + 1) % 2**63)
        fresh = simulate(procedures, tuned.seed)
    rows, remarks = [], []
    for name, (point, is_met) in found.items():
        position = fresh.dataset.indexes["procedure"].get_loc(name)
        if fresh.scores.mostly_falls_back[fresh.scores.sets["reference"], position].any():
            is_met = False
            remarks.append(f"'{name}' mostly falls back, so its rule cannot be tuned.")
        for label, goal in goals.items():
            reference = fresh.scores.sets["reference"]
            if fresh.scores.is_undefined_in(reference, goal.metric, goal.period)[position]:
                is_met = False
                remarks.append(f"For '{name}', {label} is not defined in every reference scenario.")
        row: dict[str, Any] = {"procedure": name, **_values(study, point), "met": is_met}
        for label, goal in goals.items():
            judged = _judged(fresh, name, goal, study.tuning.across)
            row |= {
                f"fresh_{label}": float(judged.value),
                f"fresh_{label}_standard_error": float(judged.standard_error),
            }
            miss = (
                abs(goal.excess(judged.value)) if study.tuning.target else goal.excess(judged.value)
            )
            if is_met and miss > 2 * judged.standard_error + 1e-3 * abs(goal.bound):
                remarks.append(
                    f"On fresh replicates, '{name}' is over two standard errors from its goal for "
                    f"{label}; tune with more replicates."
                )
        gain = _judged(fresh, name, study.tuning.maximise, "mean")
        label = f"fresh_{study.tuning.maximise.metric}"
        rows.append(
            row | {label: float(gain.value), f"{label}_standard_error": float(gain.standard_error)}
        )
        if not is_met:
            wanted = "The target" if study.tuning.target else "The objectives"
            remarks.append(
                f"{wanted} cannot be met by '{name}' in the ranges given; the nearest is shown."
            )
    remarks += [f"Warning: {warning}" for warning in fresh.warnings()]
    result = Tuned(pd.DataFrame(rows), trials, tuned, fresh, remarks)
    if out is not None:
        write_table(Path(out, "tuning.csv"), result.table)
        write_table(Path(out, "trials.csv"), trials)
        write_text(Path(out, "study.toml"), tomli_w.dumps(json.loads(tuned.to_json())))
    return result


def _search(
    study: Study,
    names: list[str],
    simulate: Callable[[dict[str, Procedure]], Results],
    reporter: Reporter,
) -> tuple[dict[str, Found], pd.DataFrame]:
    size, trials = len(study.tuning.parameters), list[dict[str, Any]]()
    is_root = size == 1 and study.tuning.target is not None
    running: dict[str, Search] = {
        n: searches.root() if is_root else searches.constrained_best(size) for n in names
    }
    asked, found = {name: next(search) for name, search in running.items()}, {}
    while asked:
        candidates = {
            f"{n} {i}": _with(study, n, p)
            for n, points in asked.items()
            for i, p in enumerate(points)
        }
        reporter.say(f"Trying {len(candidates)} settings, after {len(trials)}.")
        results = simulate(candidates)
        for name, points in list(asked.items()):
            answers = [_answer(study, results, f"{name} {i}") for i in range(len(points))]
            trials += [
                {
                    "procedure": name,
                    **_values(study, point),
                    "excess": outcome.excess,
                    study.tuning.maximise.metric: outcome.gain,
                }
                for point, outcome in zip(points, answers, strict=True)
            ]
            try:
                asked[name] = running[name].send(answers)
            except StopIteration as stop:
                found[name] = stop.value
                del asked[name]
    return {name: found[name] for name in names}, pd.DataFrame(trials)


def _goals(study: Study) -> dict[str, Objective]:
    """A target is a bound on the metric's worse side."""
    if (target := study.tuning.target) is None:
        return study.objectives or DEFAULT_OBJECTIVES
    from mse.study.metrics import METRICS

    is_floor = target.metric in METRICS and METRICS[target.metric].better == "higher"
    bound = {"at_least" if is_floor else "at_most": target.value}
    return {target.metric: Objective(metric=target.metric, period=target.period, **bound)}


def _answer(study: Study, results: Results, procedure: str) -> Answer:
    misses = []
    for goal in _goals(study).values():
        judged, scale = (
            _judged(results, procedure, goal, study.tuning.across),
            abs(goal.bound) or 1.0,
        )
        misses.append(
            (
                float(goal.excess(judged.value)) / scale,
                float(np.nan_to_num(judged.standard_error)) / scale,
            )
        )
    return Answer(
        *max(misses), float(_judged(results, procedure, study.tuning.maximise, "mean").value)
    )


def _judged(results: Results, procedure: str, wanted: OfMetric, across: str) -> Summary:
    """Over the reference scenarios."""
    scores, position = results.scores, results.dataset.indexes["procedure"].get_loc(procedure)
    values, members = scores[wanted][:, position], scores.sets["reference"]
    if across == "mean" or not isinstance(wanted, Objective):
        return summarise(scores.pooled(values, members))
    excess = np.nan_to_num(wanted.excess(summarise(values[members]).value), nan=-np.inf)
    return summarise(values[members][excess.argmax()])


def _values(study: Study, point: Floats) -> dict[str, float]:
    ranges = zip(study.tuning.parameters.items(), point, strict=True)
    return {key: float(f"{low + share * (high - low):.5g}") for (key, (low, high)), share in ranges}


def _with(study: Study, name: str, point: Floats) -> Procedure:
    procedure: Any = study.procedures[name]
    for key, value in _values(study, point).items():
        change: Any = value
        for part in reversed(("rule", *key.split("."))):
            change = {part: change}
        procedure = merge(procedure, change)
    try:
        return Procedure.model_validate(procedure)
    except ValidationError as error:
        problem = f"for '{name}' they reach {_values(study, point)}, where {first_problem(error)}"
        raise OptionError(("tuning", "parameters"), f"{problem}; narrow the ranges") from None


def _tunable(study: Study) -> list[str]:
    if not study.years.projection:
        raise OptionError(("years", "projection"), "is 0, so there is no rule to tune; raise it")
    if any(key.count(".") >= MOST_LEVELS for key in study.tuning.parameters):
        raise OptionError(("tuning", "parameters"), f"a key {NESTED_TOO_DEEPLY}")
    keys = {key.partition(".")[0] for key in study.tuning.parameters}
    able = [
        n
        for n, p in study.procedures.items()
        if p.rule and keys <= type(p.rule).model_fields.keys()
    ]
    for name in study.tuning.procedures or ["" for _ in range(not able)]:
        if name not in able:
            wanted = f"needs a procedure whose rule has {' and '.join(sorted(keys))}"
            raise OptionError(("tuning", "procedures"), f"{wanted}; {suggest(name, able)}")
    names, size = list(study.tuning.procedures or able), len(study.tuning.parameters)
    for name in names:
        for corner in np.ndindex((2,) * size):
            _with(study, name, np.array(corner, dtype=float))
    return names
