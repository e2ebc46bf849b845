"""Where a table would mislead a reader who takes it at face value."""

import json
from typing import TYPE_CHECKING

from mse.contracts.variables import REFERENCE_POINTS
from mse.population.reference_points import WHY_NOT_DEFINED
from mse.results.chunks import as_judged, first_affected
from mse.results.metrics import RISKS
from mse.results.scores import MOST_UNDEFINED
from mse.study.analysis import WHOLE_PROJECTION

if TYPE_CHECKING:
    from mse.results.results import Results

_NAMES = {"f_msy": "Fmsy", "ssb0": "unfished SSB"}


def caveats(results: "Results") -> list[str]:
    of_design = json.loads(results.dataset.attrs.get("cautions", "[]"))
    if not results.has_projection:
        return list(of_design)
    return [*of_design, *_of_reference_points(results), *_of_unavoidable_risk(results)]


def _of_reference_points(results: "Results") -> list[str]:
    found = []
    for variable, name in _NAMES.items():
        shares = results.scores.undefined[variable, WHOLE_PROJECTION].max(axis=1)
        if not shares.any():
            continue
        scenario = results.dataset["scenario"].to_numpy()[shares.argmax()]
        found.append(
            f"the true {name} is not defined in {100 * shares.max():.3g}% of the replicates of "
            f"scenario '{scenario}', because {WHY_NOT_DEFINED[variable]}. Metrics that rest on it "
            f"leave those out, and are n/a where they are over {MOST_UNDEFINED:.0%}"
        )
    return found


def _of_unavoidable_risk(results: "Results") -> list[str]:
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
    needed = dataset[["ssb", "advice_status", *REFERENCE_POINTS]]
    years = sorted({*bounds, options.reference_year} - {None})  # type: ignore[type-var]
    for position, scenario in enumerate(dataset["scenario"].to_numpy() if bounds else ()):
        own = needed.isel(scenario=position)
        judged = as_judged(own.sel(year=years).compute(), options)
        shares = (judged["ssb"] < judged["limit"]).mean("replicate")
        shares = shares.where(shares["year"] < first_affected(own), 0).max("procedure")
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
