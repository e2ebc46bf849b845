"""Where a table would mislead a reader who takes it at face value."""

import json

import numpy as np

from mse.analysis.chunks import JUDGING_VARIABLES, as_judged, first_affected
from mse.analysis.evaluation import Evaluation
from mse.analysis.restated import restated_warnings
from mse.analysis.scores import MOST_UNDEFINED
from mse.analysis.unit_slips import unit_slips
from mse.core.errors import joined
from mse.population.reference_points import WHY_NOT_DEFINED
from mse.study.grid_messages import condensed
from mse.study.metric_options import WHOLE_PROJECTION
from mse.study.metrics import RISKS

_NAMES = {"f_msy": "Fmsy", "ssb0": "unfished SSB"}


def warnings_of(results: Evaluation) -> list[str]:
    """What a reader must know before trusting the tables."""
    found = restated_warnings(results)
    found += [*_of_failures(results), *_of_catch_shortfall(results), *caveats(results)]
    return condensed(found, {name: judged.grid for name, judged in results.grids.items()})


def _of_failures(results: Evaluation) -> list[str]:
    dataset, found = results.dataset, []
    scenarios = dataset["scenario"].to_numpy()
    for procedure in dataset["procedure"].to_numpy():
        errors = dataset["first_error"].sel(procedure=procedure).to_numpy()
        found += [
            f"procedure '{procedure}' failed in scenario '{scenario}', {error.splitlines()[0]}"
            for scenario, error in zip(scenarios, errors, strict=True)
            if error
        ][:1]
    rates = results.estimation_error.groupby("procedure", sort=False)["converged"].min()
    found += [
        f"in its worst scenario, {1 - rate:.0%} of the fits of procedure '{name!s}' failed"
        for name, rate in rates[rates < 0.9].items()
    ]
    return found


def _of_catch_shortfall(results: Evaluation) -> list[str]:
    dataset = results.dataset
    history = slice(dataset.attrs["first_projection_year"] - 1)
    runs = enumerate(dataset["applicable"].to_numpy().argmax(axis=1))
    short = [
        (dataset["catch_shortfall"][run].sel(year=history) > 0).any("year").mean().item()
        for run in runs
    ]
    if not any(short):
        return []
    share = f"{sum(short) / len(short):.1%} of replicates"
    return [f"in {share} the stock could not supply the historical catch"]


def caveats(results: Evaluation) -> list[str]:
    of_design = json.loads(results.dataset.attrs.get("cautions", "[]"))
    if not results.has_projection:
        return list(of_design)
    return [
        *of_design,
        *unit_slips(results),
        *_of_reference_points(results),
        *_of_unavoidable_risk(results),
        *_of_quantiles(results),
    ]


def _of_quantiles(results: Evaluation) -> list[str]:
    """Of those that the study names."""
    scores, goals = results.scores, (goal.metric for goal in results.goals.values())
    lacking = [
        f"'{name}'"
        for name in dict.fromkeys([*scores.options.quantiles, *goals])
        if any(scores.lacks_error(name, period).any() for period in scores.periods)
    ]
    if not lacking:
        return []
    return [
        f"too few replicates lie on each side of {joined(lacking)} to bound it in every case, so "
        "some values have no standard error. Use more replicates, or a quantile nearer the median"
    ]


def _of_reference_points(results: Evaluation) -> list[str]:
    found = []
    for variable, name in _NAMES.items():
        by_procedure = results.scores.undefined[variable, WHOLE_PROJECTION]
        shares = by_procedure.max(axis=1)
        if not shares.any():
            continue
        scenario = results.dataset["scenario"].to_numpy()[shares.argmax()]
        where, own = f"scenario '{scenario}'", by_procedure[shares.argmax()]
        if np.ptp(own):
            where += f" under '{results.dataset['procedure'].to_numpy()[own.argmax()]}'"
        found.append(
            f"the true {name} is not defined in {100 * shares.max():.3g}% of the replicates of "
            f"{where}, because {WHY_NOT_DEFINED[variable]}. Metrics that rest on it "
            f"leave those out, and are n/a where they are over {MOST_UNDEFINED:.0%}"
        )
    return found


def _of_unavoidable_risk(results: Evaluation) -> list[str]:
    """If the years before advice can act would, by themselves, miss an objective's bound."""
    options, dataset = results.analysis.metrics, results.dataset
    if options.risk_from == "advice":
        return []
    bounds: dict[int, float] = {}
    for goal in results.goals.values():
        if goal.metric in RISKS and goal.at_most is not None:
            first, last = results.scores.periods[goal.period]
            for year in range(first, min(last + 1, int(first_affected(dataset).max()))):
                bounds[year] = min(goal.at_most, bounds.get(year, 1.0))
    worst = 0.0, 0, ""
    needed = dataset[list(JUDGING_VARIABLES)]
    years = sorted({*bounds, options.reference_year} - {None})  # type: ignore[type-var]
    for position, scenario in enumerate(dataset["scenario"].to_numpy() if bounds else ()):
        of_scenario = needed.isel(scenario=position)
        judged = as_judged(of_scenario.sel(year=years).compute(), options)
        shares = (judged["ssb"] < judged["limit"]).mean("replicate")
        shares = shares.where(shares["year"] < first_affected(of_scenario), 0).max("procedure")
        for year, bound in bounds.items():
            if (share := float(shares.sel(year=year))) > max(bound, worst[0]):
                worst = share, year, scenario
    if not worst[0]:
        return []
    return [
        f"risks include years that no advice can affect: in year {worst[1]} of scenario "
        f"'{worst[2]}', SSB is below the limit in {worst[0]:.0%} of replicates whatever is "
        'advised. Set metrics.risk_from = "advice" to leave such years out'
    ]
