"""`mse replay`: one decision of one replicate again, in this process."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from mse.contracts.estimate import Estimate
from mse.contracts.variables import AdviceStatus
from mse.core.draws import Draws
from mse.core.errors import InputError, suggest
from mse.core.plugins.user_imports import offer
from mse.data.observations import Observations
from mse.execution.stopping import ReachedError, StoppingManager
from mse.loop.batch import close_the_loop
from mse.results.results import Results, open_results
from mse.storage.stored import files_held_open
from mse.study.keys import helpers_within
from mse.study.loading import load_study, problems_in
from mse.study.schema import Study


@dataclass(frozen=True)
class Replay:
    """One decision of a study, made again by `mse.replay`."""

    scenario: str
    """The name of its scenario."""
    procedure: str
    """The name of its procedure."""
    replicate: int
    """Its replicate, counted from 0."""
    year: int
    """The year of the advice."""
    data: Observations
    """The data that had arrived by then."""
    estimate: Estimate | None
    """The assessment's answer, whether or not it converged. It is None if there was none."""
    traceback: str
    """That of the error, if the assessment or the rule raised one."""
    advice: dict[str, float] = field(default_factory=dict)
    """What came into force, under keys such as `"TAC"`, `"TAC in AREA"` and `"effort of FLEET"`."""
    notes: tuple[str, ...] = ()
    """Remarks on the decision, such as the SSB that the rule saw."""


def replay(
    source: Study | str | PathLike[str],
    scenario: str | None = None,
    procedure: str | None = None,
    replicate: int | None = None,
    year: int | None = None,
) -> Replay:
    """From a study, or a run's folder. In a run, what is not given is that of its first failure."""
    results = None
    if isinstance(source, Study):
        study = source
    elif Path(source).suffix.lower() == ".toml":
        study = load_study(source)
    else:
        results = open_results(source)
        with problems_in(source):
            study = Study.model_validate_json(results.dataset.attrs["study"])
    scenarios = {crossed.name: crossed for crossed in study.crossed_scenarios}
    for kind, name, valid in (
        ("scenario", scenario, scenarios),
        ("procedure", procedure, study.procedures),
    ):
        if name is not None and name not in valid:
            raise InputError(f"--{kind}: there is no '{name}'; {suggest(name, valid)}")
    if replicate is not None and not 0 <= replicate < study.replicates:
        raise InputError(f"--replicate: should lie from 0 to {study.replicates - 1}")
    given: dict[str, Any] = {
        "scenario": scenario,
        "procedure": procedure,
        "replicate": replicate,
        "year": year,
    }
    given = {key: value for key, value in given.items() if value is not None}
    place = {
        "scenario": next(iter(scenarios)),
        "procedure": next(iter(study.procedures)),
        "replicate": 0,
    }
    place |= (_first_failure(results, given) if results else {}) | given
    found = _replay(study, **place)
    return replace(found, notes=found.notes + _notes(found, study, results)) if results else found


def _notes(found: Replay, study: Study, results: Results) -> tuple[str, ...]:
    dataset, notes = results.dataset, []
    keys = tuple(tuple(dataset[f"{kind}_key"].to_numpy()) for kind in ("scenario", "procedure"))
    if keys != (study.scenario_keys, study.procedure_keys):
        notes.append("The code has changed since the run, so this may differ from it.")
    stored = dataset["first_error"].sel(scenario=found.scenario, procedure=found.procedure).item()
    is_here = stored.startswith(f"replicate {found.replicate}, advice for {found.year},")
    if is_here and stored.partition("Error: ")[2] not in found.traceback:
        notes.append(f"In the run it failed in another way: {stored}")
    return tuple(notes)


def _replay(
    study: Study, scenario: Any, procedure: Any, replicate: Any, year: Any = None
) -> Replay:
    replayed, years = study.procedures[procedure], study.years
    chosen = next(found for found in study.crossed_scenarios if found.name == scenario)
    if not replayed.applies_to(chosen):
        raise InputError(f"--procedure: '{procedure}' does not apply to scenario '{scenario}'")
    layout = chosen.model.layout(years)
    manager = StoppingManager(replayed, years, layout, study.seed, [replicate])
    due = [
        y + replayed.lead
        for y in years.projected or [years.first_projected]
        if manager.decides_in(y)
    ]
    if (year := due[0] if year is None else year) not in due:
        raise InputError(f"--year: should be a year of advice: {', '.join(map(str, due))}")
    manager.decision_year = year - replayed.lead
    offer(helpers_within(chosen.model, replayed))
    with threadpool_limits(1):
        simulation = chosen.model.simulate_history(
            years, Draws(study.seed, np.array([replicate]), years.all)
        )
        with suppress(ReachedError):
            close_the_loop(simulation, manager, years)
    advice = manager.in_force(year, layout) if years.projection else {}
    notes = manager.notes + manager.closures(year, layout)
    outcome = manager.seen, manager.estimate, manager.traceback, advice, notes
    return Replay(scenario, procedure, replicate, year, *outcome)


@files_held_open()
def _first_failure(results: Results, given: dict[str, Any]) -> dict[str, Any]:
    dataset = results.dataset.sel({key: [value] for key, value in given.items() if key != "year"})
    for run in np.ndindex(dataset["applicable"].shape):
        results_of_run = dataset.isel(scenario=run[0], procedure=run[1])
        fits = [
            (r, y + int(results_of_run["data_lag"]))
            for r, y in np.argwhere(results_of_run["fit_status"].to_numpy() > 0)
        ]
        rules = map(
            tuple,
            np.argwhere(results_of_run["advice_status"].to_numpy() == AdviceStatus.RULE_FAILED),
        )
        for member, position in sorted([*fits, *rules]):
            place = {key: results_of_run[key].item() for key in ("scenario", "procedure")}
            place |= {
                "replicate": int(results_of_run["replicate"][member]),
                "year": int(results_of_run["year"][0] + position),
            }
            if given.get("year", place["year"]) == place["year"]:
                return place
    return {}
