"""Whether a scenario's history is still the one that the real data came from."""

from collections.abc import Mapping

import numpy as np

from mse.contracts.operating_model import Years
from mse.core.arrays import Floats
from mse.core.draws import Draws
from operating_models.options.model import AgeStructuredOptions
from operating_models.options.uncertainty import Uncertainty

# On the log scale: between two scenarios, and between a scenario and a real catch.
_SAME, _WELL_FITTED = 0.01, 0.2
_MEND = (
    "Start the change with the projection, as stock.future does, or fit the history again under "
    "it and condition on that fit"
)


def departures(scenarios: Mapping[str, AgeStructuredOptions], years: Years) -> list[str]:
    """A warning for each scenario that strays from the real data, or from the one nearest them."""
    by_fit: list[dict[str, AgeStructuredOptions]] = []
    for name, model in scenarios.items():
        for group in by_fit:
            if _share_a_fit(model, next(iter(group.values()))):
                group[name] = model
                break
        else:
            by_fit.append({name: model})
    return list(dict.fromkeys(found for group in by_fit for found in _departures(group, years)))


def keys_lost_to_refit(scenarios: Mapping[str, AgeStructuredOptions]) -> list[str]:
    """A warning where scenarios of one fit differ in keys whose values the refit replaces."""
    found, first_of_fit = [], dict[object, tuple[str, dict[str, object]]]()
    for name, model in scenarios.items():
        recruitment = model.stock.recruitment
        if recruitment.refit is None or not recruitment.recruits:
            continue
        keys = ["r0", "sd", *(("steepness", "breakpoint") if recruitment.refit.curves else ())]
        values = {key: getattr(recruitment, key, None) for key in keys}
        other, usual = first_of_fit.setdefault(
            (recruitment.recruits, recruitment.refit), (name, values)
        )
        found += [
            f"scenario '{name}' differs from '{other}' in stock.recruitment.{key}, which the "
            "projection does not use, since each replicate refits it. Change `refit` or add "
            "`regimes` instead"
            for key in keys
            if values[key] != usual[key]
        ]
    return found


def invented_effort(scenarios: Mapping[str, AgeStructuredOptions]) -> list[str]:
    """A warning for each fleet that has real catches but no real effort, and yet reports one."""
    return list(
        dict.fromkeys(
            f"the real data of '{name}' have no effort, so its historical effort is simulated from "
            "the true F. That tells assessments what no real one knew, with only the error of its "
            "effort_sd. Set reports_effort = false unless a procedure needs that effort"
            for model in scenarios.values()
            for name, fleet in model.fleets.items()
            if fleet.reports_effort and fleet.observed and not fleet.observed.effort
        )
    )


def _share_a_fit(one: AgeStructuredOptions, other: AgeStructuredOptions) -> bool:
    """Another fit of the same data has other recruits and another F too."""
    ours, theirs = ([fleet.history.values for fleet in m.fleets.values()] for m in (one, other))
    has_same_recruits = one.stock.recruitment.recruits == other.stock.recruitment.recruits
    return has_same_recruits or ours == theirs


def _departures(scenarios: Mapping[str, AgeStructuredOptions], years: Years) -> list[str]:
    residuals = {name: _residuals(model, years) for name, model in scenarios.items()}
    residuals = {name: by_gear for name, by_gear in residuals.items() if by_gear}
    if not residuals:
        return []
    nearest = min(residuals, key=lambda name: _misfit(residuals[name]))
    found = []
    for name, by_gear in residuals.items():
        for gear, yearly in by_gear.items():
            shift = yearly - residuals[nearest].get(gear, yearly)
            shift = shift[np.isfinite(shift)]
            is_fleet = gear in scenarios[name].fleets
            what = f"{'catch' if is_fleet else 'index'} of '{gear}'"
            if len(shift) and abs(largest := shift[np.abs(shift).argmax()]) > _SAME:
                found.append(
                    f"scenario '{name}' changes the fitted history: its true {what} differs, to "
                    f"{np.exp(largest):.3g} times that of '{nearest}', while procedures see the "
                    f"same real data. {_MEND}"
                )
                break
            if name == nearest and is_fleet and np.nanmedian(np.abs(yearly)) > _WELL_FITTED:
                # Misses in both directions cancel in their median.
                typical = np.copysign(np.nanmedian(np.abs(yearly)), np.nanmedian(yearly))
                found.append(
                    f"the true historical {what} is typically {np.exp(typical):.3g} "
                    f"times the real one that procedures see. If the stock was changed: {_MEND}"
                )
                break
    return found


def _misfit(residuals: Mapping[str, Floats]) -> float:
    return float(np.mean([np.nanmean(np.abs(yearly)) for yearly in residuals.values()]))


def _residuals(model: AgeStructuredOptions, years: Years) -> dict[str, Floats]:
    """Log expected over real totals, by gear and year, while the recruits are known."""
    real = {
        name: np.array(gear.observed.totals[: years.history])
        for name, gear in model.gears.items()
        if gear.observed
    }
    if not real:
        return {}
    simulated = {
        kind: {name: gear.model_copy(update={"observed": None}) for name, gear in gears.items()}
        for kind, gears in (("fleets", model.fleets), ("indices", model.indices))
    }
    exact = {"observation_error": False, "uncertainty": Uncertainty()}
    history = model.model_copy(update=simulated | exact).simulate_history(
        years, Draws(0, np.zeros(1, np.int64), years.all)
    )
    data = history.observe(0, years.first_projected - 1)
    expected = {name: fleet.catch for name, fleet in data.fleets.items()}
    expected |= {name: index.values for name, index in data.indices.items()}
    known_years = len(model.stock.recruitment.recruits) or years.history
    found = {}
    for name, totals in real.items():
        usable = (totals > 0) & (expected[name] > 0) & (np.arange(years.history) < known_years)
        if usable.any():
            found[name] = np.log(expected[name] / np.where(usable, totals, np.nan))
    return found
