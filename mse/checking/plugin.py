"""Whether a plug-in keeps its side of the contract, in a small study of a made-up stock."""

import pickle
from collections.abc import Callable, Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any

import cloudpickle
import numpy as np

from mse.checking.trial_parts import TRIED, trial_parts
from mse.checking.trial_study import trial_study
from mse.contracts.batch import BatchAssessment, BatchRule
from mse.contracts.procedure import Assessment, Context
from mse.contracts.variables import Record
from mse.core.draws import Draws
from mse.core.machine.faults import raise_if_machine_fault
from mse.core.plugins.files import is_built_in
from mse.data.observations import Observations
from mse.execution.isolation import Abandoned, run_isolated
from mse.execution.runner import run
from mse.loop.batch import Batch
from mse.results.results import Results
from mse.study.schema import Study

_VALID, _REPEATS, _UNTOUCHED = "returns valid values", "repeats itself", "leaves its input alone"
_GAPS, _TRAVELS = "copes with missing years", "can be sent to a worker"
_SERIES = ("ssb", "catch", "tac", "estimated_ssb", "catchability")


@dataclass(frozen=True)
class PluginReport:
    kind: str
    problems: dict[str, str]
    """By check, and empty for one that passed."""
    ssb_error: float = np.nan
    """Of an assessment on noise-free data: estimate / truth - 1, in the last year."""
    seconds_per_fit: float = np.nan

    @property
    def passed(self) -> bool:
        return not any(self.problems.values())

    def __str__(self) -> str:
        lines = [f"A plug-in of kind {self.kind.replace('_', ' ')}."]
        lines += [
            f"FAILED {k}: {why}" if why else f"passed {k}" for k, why in self.problems.items()
        ]
        if np.isfinite(self.ssb_error):
            lines.append(f"Error in the last SSB, on noise-free data: {self.ssb_error:+.1%}.")
            lines.append(f"Time for a fit: {1000 * self.seconds_per_fit:,.1f} ms.")
        return "\n".join(lines)


def check_plugin(plugin: object, **options: Any) -> PluginReport:
    """`plugin` is an object, a class, a metric's function, `file.py:Name`, or a registered name."""
    kind, study = trial_study(plugin, options)
    checks: dict[str, Callable[[Study], str]] = {_VALID: _valid, _REPEATS: _repeats}
    if kind == "metric":
        checks = {_VALID: _valid_metric, _REPEATS: _metric_repeats, _UNTOUCHED: _metric_untouched}
    elif kind in ("assessment", "rule", "procedure"):
        checks |= {_UNTOUCHED: _untouched, _GAPS: _copes_with_gaps}
    checks |= {} if kind == "metric" else {_TRAVELS: _travels}
    problems = {}
    for name, check in checks.items():
        try:
            problems[name] = check(study)
        except Exception as error:
            raise_if_machine_fault(error)
            problems[name] = f"{type(error).__name__}: {error}"
    report = PluginReport(kind, problems)
    if kind == "assessment" and not problems[_VALID]:
        error_in_ssb, seconds = _on_exact_data(study)
        return replace(report, ssb_error=error_in_ssb, seconds_per_fit=seconds)
    return report


def assert_plugin(plugin: object, **options: Any) -> PluginReport:
    """For pytest: `check_plugin`, with an AssertionError that lists what failed."""
    if not (report := check_plugin(plugin, **options)).passed:
        raise AssertionError(str(report))
    return report


def _batch(study: Study, span: range = range(2)) -> Batch:
    model = study.crossed_scenarios[0].model
    return Batch("", span, model, study.procedures, study.years, study.seed)


def _valid(study: Study) -> str:
    record = _batch(study).run()
    if error := str(record["first_error"][0]):
        return error
    for name in ("ssb", "catch", "fishing_mortality"):
        if name not in record or not (np.isfinite(record[name]) & (record[name] >= 0)).all():
            return f"the true {name} is negative or not finite"
    fits = record["fit_status"][record["fit_status"] >= 0]
    return "no fit converged" if len(fits) and fits.all() else ""


def _difference(one: Record, other: Record, rows: slice = slice(None)) -> str | None:
    names = (name for name in _SERIES if name in one and name in other)
    return next(
        (n for n in names if not np.array_equal(one[n][:, rows], other[n], equal_nan=True)), None
    )


def _repeats(study: Study) -> str:
    """A replicate must not depend on earlier runs, or on the others in its batch."""
    together = _batch(study).run()
    for first in range(2):
        alone = _batch(study, range(first, first + 1)).run()
        if name := _difference(together, alone, slice(first, first + 1)):
            break
    name = name or _difference(together, replace(_batch(study), regroups=True).run())
    (procedure,) = study.procedures.values()
    steps = procedure.assessment, procedure.rule
    if any(isinstance(s, BatchAssessment | BatchRule) and not is_built_in(type(s)) for s in steps):
        mend = (
            "the first axis is the replicates, so index and average over the others; draw from "
            "context.rngs; and keep no state by position"
        )
    else:
        mend = "draw from context.rng or draws, and keep state in attributes that start with _"
    return f"one seed gave two series of {name}; {mend}" if name else ""


def _travels(study: Study) -> str:
    there = run_isolated(_batch(study))
    if isinstance(there, Abandoned):
        return there.reason
    is_sound = not _repeats(study) and _difference(_batch(study).run(), there)
    return f"its {is_sound} differs in another process" if is_sound else ""


def _first_decisions(study: Study) -> Iterator[tuple[Observations, Context, float]]:
    """Each replicate's data and context, and its true SSB in their last year."""
    years, (procedure,) = study.years, study.procedures.values()
    draws = Draws(study.seed, np.arange(2), years.all)
    simulation = study.crossed_scenarios[0].model.simulate_history(years, draws)
    for member in range(2):
        truth, data = (
            simulation.truth(member),
            simulation.observe(member, years.first_projected - 1),
        )
        given = truth if procedure.is_reference else None
        yield data, Context(year=years.first_projected, truth=given), float(truth.ssb[-1])


def _untouched(study: Study) -> str:
    (procedure,), (data, context, _) = study.procedures.values(), next(_first_decisions(study))
    assessment, rule, before = *deepcopy((procedure.assessment, procedure.rule)), _state(data)
    estimate = assessment.assess(data, context) if assessment else None
    assert rule is not None
    rule.advise(estimate, data, context)
    changed = [name for name, values in _state(data).items() if values != before.get(name)]
    return f"it changed {changed[0]}; work on a copy" if changed else ""


def _state(data: Observations) -> dict[str, bytes]:
    parts: Mapping[str, object] = {"data": replace(data, fleets={}, indices={}), **data.gears}
    return {
        f"{n}.{key}": pickle.dumps(v) for n, part in parts.items() for key, v in vars(part).items()
    }


def _copes_with_gaps(study: Study) -> str:
    problem = _valid(study.updated(**trial_parts().with_gaps))
    return problem and f"with NaN for some years of the survey, {problem}"


def _on_exact_data(study: Study) -> tuple[float, float]:
    (procedure,) = study.procedures.values()
    for data, context, true in _first_decisions(study.updated(**trial_parts().without_error)):
        assessment = deepcopy(procedure.assessment)
        assert isinstance(assessment, Assessment)
        started, estimate = perf_counter(), assessment.assess(data, context)
        found = float(estimate.ssb[-1]) / true - 1, perf_counter() - started
    return found


def _results(study: Study) -> Results:
    return run(study, workers=1, progress=False)


def _valid_metric(study: Study) -> str:
    return "" if np.isfinite(_own_values(study)).any() else "it has no finite value"


def _own_values(study: Study) -> Any:
    return _results(study).scores.values[TRIED, "projection"]


def _metric_repeats(study: Study) -> str:
    travelled = study.updated(metrics=pickle.loads(cloudpickle.dumps(study.metrics)))
    is_same = np.array_equal(_own_values(study), _own_values(travelled), equal_nan=True)
    return "" if is_same else "the same results gave two values"


def _metric_untouched(study: Study) -> str:
    plain = _results(study.updated(metrics={})).dataset
    judged = _results(study).dataset
    changed = [name for name in plain.data_vars if not plain[name].equals(judged[name])]
    return f"it changed {changed[0]}; work on a copy" if changed else ""
