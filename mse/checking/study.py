"""What a study will do, and roughly what it will cost."""

import math
import os
from dataclasses import replace
from time import perf_counter

from mse.checking.faults import Fault
from mse.checking.study_faults import fault_warnings, once_for_scenarios, refuse_broken_scenarios
from mse.contracts.operating_model import Years
from mse.core.plugins.slots import model_name
from mse.execution.isolation import Abandoned
from mse.execution.planning import batch_size, refuse_if_too_large, result_bytes
from mse.execution.stock_memory import most_replicates
from mse.execution.task import run_batch
from mse.loop.batch import Batch
from mse.study.disclosure import cautions, what_is_told
from mse.study.grid_messages import condensed
from mse.study.keys import key_of
from mse.study.procedure import Procedure
from mse.study.scenarios import Scenario
from mse.study.schema import Study

_MOST_SECONDS, _MOST_NAMES, _MOST_REPLICATES = 1.0, 12, 200


def describe_study(study: Study) -> list[str]:
    years, scenarios = study.years, study.crossed_scenarios
    layout = scenarios[0].model.layout(years)
    lines = [
        f"History {years.first} to {years.first_projected - 1}; {years.projection} more years.",
        f"Ages {layout.ages[0]} to {layout.ages[-1]}+.",
    ]
    for name, gear in layout.gears.items():
        facts = [f"in {gear.unit}", *["with effort"] * (gear.is_fleet and gear.tracks_abundance)]
        facts.append("with age samples" if gear.has_age_samples else "without age samples")
        facts += ["bycatch, outside the TAC"] * gear.is_bycatch
        lines.append(f"{'Fleet' if gear.is_fleet else 'Index'} '{name}': {', '.join(facts)}.")
    names = [scenario.name for scenario in scenarios[:_MOST_NAMES]] + ["..."] * (
        len(scenarios) > _MOST_NAMES
    )
    lines.append(
        f"{len(scenarios):,} scenario{'s' * (len(scenarios) > 1)} of {study.replicates:,} "
        f"replicate{'s' * (study.replicates > 1)}: {', '.join(names)}."
    )
    refuse_if_too_large(study, None, in_memory=False)
    refuse_broken_scenarios(study)
    fits, seconds, faults = 0, 0.0, {}
    for name, grid in study.procedure_grids.items():
        axes = " by ".join(f"{len(labels)} of {key}" for key, labels in grid.axes.items())
        lines.append(f"Grid '{name}': {len(grid.cells(name)):,} cells, from {axes}.")
    for name, count in _tried(study).items():
        procedure = study.procedures[name]
        applicable = list(filter(procedure.applies_to, scenarios))
        steps = " and ".join(
            model_name(type(s)) for s in (procedure.assessment, procedure.rule) if s
        )
        steps += f", tried for {count:,} cells" * (count > 1)
        runs, is_fitted = (
            count * len(applicable) * study.replicates,
            procedure.assessment and not procedure.is_reference,
        )
        fits += runs * _decisions(procedure, years) * bool(is_fitted)
        each, fault = _trial(study, applicable[0], procedure) if applicable else (0.0, None)
        if fault:
            faults[name] = fault
        seconds += runs * each
        lines.append(f"Procedure '{name}': {steps}.")
        lines.append(f"  {what_is_told(procedure, applicable)}")
    warnings = [*fault_warnings(study, faults), *once_for_scenarios(cautions(study), scenarios)]
    cores = os.cpu_count() or 1
    return [
        *lines,
        f"{fits:,} fits: about {_duration(seconds)} on one core, "
        f"or {_duration(seconds / cores)} on these {cores}.",
        f"At most {result_bytes(study) / 1e6:,.0f} MB of results, and as much again while it runs.",
        *(f"Warning: {warning}" for warning in condensed(warnings, study.procedure_grids)),
    ]


def _tried(study: Study) -> dict[str, int]:
    """The procedures to try, and how many each stands for. Cells of a grid with the same
    models and schedule cost about the same, so the middle one is tried for all."""
    grids = {cell: n for n, grid in study.procedure_grids.items() for cell in grid.cells(n)}
    alike: dict[str, list[str]] = {}
    for name, procedure in study.procedures.items():
        models = type(procedure.assessment), type(procedure.rule)
        work = _decisions(procedure, study.years), procedure.only_in
        key = key_of(grids[name], *models, *work) if name in grids else name
        alike.setdefault(key, []).append(name)
    return {names[len(names) // 2]: len(names) for names in alike.values()}


def _decisions(procedure: Procedure, years: Years) -> int:
    return len(procedure.advice_years(years)) * (2 if procedure.revision else 1)


def _trial(study: Study, scenario: Scenario, procedure: Procedure) -> tuple[float, Fault | None]:
    """Seconds for a replicate, and any failure. A slow procedure is timed on one decision."""
    # The last replicates, since the first may have their posterior sampled.
    room = most_replicates(study, scenario.model.layout(study.years))
    last = range(study.replicates)[-min(batch_size(study, procedure), room, _MOST_REPLICATES) :]
    is_isolated = procedure.time_limit is not None
    whole = Batch(
        "", last, scenario.model, {"": procedure}, study.years, study.seed, False, is_isolated
    )
    first = {
        "interval": study.years.projection + 1,
        "assessment_years": procedure.assessment_years[:1],
    }
    once = procedure.model_copy(update=first | {"checks": None})
    brief = replace(whole, procedures={"": once}, replicates=last[-1:])
    seconds, fault = _timed(brief)
    if not fault:
        seconds, fault = _timed(brief)  # the first call may have compiled
    seconds *= len(procedure.advice_years(study.years))
    if fault or (seconds > _MOST_SECONDS and not procedure.is_batched):
        return seconds, fault
    # Later replicates share what this one builds, and those of a batch share its set-up.
    alone, _ = _timed(replace(whole, replicates=last[-1:]))
    count = max(4, int(4 * _MOST_SECONDS / alone))
    return _timed(replace(whole, replicates=last[-count:]))


def _timed(batch: Batch) -> tuple[float, Fault | None]:
    started, outcome = perf_counter(), run_batch(batch)
    seconds = (perf_counter() - started) / len(batch.replicates)
    if isinstance(outcome, Abandoned):
        return seconds, Fault.logged(outcome.reason)
    if not (error := str(outcome["first_error"][0])):
        return seconds, None
    # Code with a time limit may hang or crash, so it must not run again in this process.
    return seconds, Fault.logged(error) if batch.is_isolated else Fault.traced(error, batch)


def _duration(seconds: float) -> str:
    for unit, size in (("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{math.ceil(seconds)} s"
