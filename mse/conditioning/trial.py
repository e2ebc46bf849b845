"""Trial projections of a conditioned stock, set beside the history that they should continue."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from mse.conditioning.default_rule import Management
from mse.conditioning.fitted_model import FittedModel
from mse.conditioning.recruitment import spawners
from mse.conditioning.setups import RuleSetup, Table
from mse.contracts.operating_model import Orders, Simulation
from mse.contracts.trends import zeros_as_gaps
from mse.core.arrays import Floats, Integers
from mse.core.draws import Draws
from mse.loop.batch import close_the_loop
from mse.loop.manager import Manager
from mse.population.reference_points import ReferencePoints
from mse.study.schema import Study

YEARS, REPLICATES = 20, 100
_FEWEST_REPLICATES = 20


class Continued(NamedTuple):
    """One series. Simulated values are by replicate and year, over history and projection."""

    title: str
    real: Floats
    """The fit's estimate, or the data, in each of the trial's years. NaN where there is none."""
    at_recent_f: Floats
    under_rule: Floats
    fitted: Floats | None = None
    """The fit's expectation of real data."""


@dataclass(frozen=True)
class Trial:
    """Both projections have perfect information, so they show the operating model alone."""

    years: Integers
    first_projected: int
    recent_f: float
    stock: Mapping[str, Continued]
    """`ssb`, `recruits` and `catch`."""
    indices: Mapping[str, Continued]
    """Of each index, and the catch rate of each fleet with effort."""
    reference_points: Mapping[str, Floats]
    """By replicate, in the first projected year."""

    @classmethod
    def of(
        cls, fitted: FittedModel, model: Table, rules: RuleSetup, management: Management
    ) -> Self:
        """`model` holds the operating model's keys."""
        study = _study(
            model, rules, rules.constant_f(fitted.recent_f), rules.first_rule(management)
        )
        years, data, estimate = study.years, fitted.stock.data, fitted.stock.estimate
        (recent, record), (ruled, _) = (
            _projected(study, name, _replicates_for(fitted)) for name in study.procedures
        )

        def padded(series: Floats | None) -> Floats:
            known = np.zeros(0) if series is None else series
            return np.pad(known, (0, len(years.all) - len(known)), constant_values=np.nan)

        catch = np.sum([fleet.catch_biomass() for fleet in data.fleets.values()], axis=0)
        real = {
            "ssb": ("SSB", spawners(estimate, data.ages[0])[: years.history]),
            "recruits": ("Recruits", estimate.recruits),
            "catch": ("Catch", catch),
        }
        stock = {
            key: Continued(title, padded(history), recent[key], ruled[key])
            for key, (title, history) in real.items()
        }
        indices = {}
        for name, gear in data.gears.items():
            if (key := f"index {name}") not in recent:
                continue
            if name in data.indices:
                title, values = f"Index '{name}'", data.indices[name].values
                expected = padded(estimate.fitted_totals[name])
            else:
                title, expected = f"Catch rate of '{name}'", None
                values = _catch_rate(gear)
            seen = padded(zeros_as_gaps(values))
            indices[name] = Continued(title, seen, recent[key], ruled[key], expected)
        points = {name: record[name][:, years.history] for name in ("f_msy", "ssb0")}
        return cls(years.all, years.first_projected, fitted.recent_f, stock, indices, points)


def history_of(best_fit: Table, rules: RuleSetup) -> Simulation:
    """One replicate of an operating model with these keys, at the end of its history."""
    study = _study(best_fit, rules, rules.constant_f(0))
    draws = Draws(study.seed, np.zeros(1, np.int64), study.years.all)
    return study.crossed_scenarios[0].model.simulate_history(study.years, draws)


def reference_points_of(fitted: FittedModel, best_fit: Table, rules: RuleSetup) -> ReferencePoints:
    """Those of the projection, after any years whose biology a last survey has shown."""
    simulation = history_of(best_fit, rules)
    data = fitted.stock.data
    for _ in data.years[len(fitted.years) :]:
        simulation.advance(Orders(np.zeros(1), np.full((1, len(data.fleets)), np.nan)))
    truth = simulation.truth(0)
    assert isinstance(truth.reference_points, ReferencePoints)
    return truth.reference_points


def _study(model: Table, setup: RuleSetup, *rules: Table) -> Study:
    procedures = {str(n): setup.with_perfect_information(rule) for n, rule in enumerate(rules)}
    years = model["years"] | {"projection": YEARS}
    return Study.model_validate({**model, "years": years, "procedures": procedures})


def _replicates_for(fitted: FittedModel) -> int:
    """Fewer for a divided stock, each of whose sexes, areas and seasons adds to the cost."""
    parts = fitted.divided.recruits[0].size if fitted.divided else 1
    return min(REPLICATES, max(REPLICATES // parts, _FEWEST_REPLICATES))


def _projected(
    study: Study, procedure: str, count: int
) -> tuple[dict[str, Floats], Mapping[str, Floats]]:
    """The series to show, and the whole true record."""
    model, years, replicates = study.crossed_scenarios[0].model, study.years, range(count)
    simulation = model.simulate_history(years, Draws(study.seed, np.array(replicates), years.all))
    layout = model.layout(years)
    manager = Manager(study.procedures[procedure], years, layout, study.seed, replicates)
    close_the_loop(simulation, manager, years)
    record = simulation.record()
    series = {key: record[key] for key in ("ssb", "recruits", "catch")}
    seen = [simulation.observe(member, years.all[-1]) for member in replicates]
    for name, gear in layout.gears.items():
        if not gear.is_fleet:
            series[f"index {name}"] = np.array([sample.indices[name].values for sample in seen])
        elif gear.tracks_abundance:
            series[f"index {name}"] = np.array(
                [_catch_rate(sample.fleets[name]) for sample in seen]
            )
    return series, record


def _catch_rate(fleet: Any) -> Floats:
    return np.asarray(fleet.catch / np.where(fleet.effort > 0, fleet.effort, np.nan))


def middle(values: Floats, share: float = 0.5) -> Floats:
    """A quantile over replicates, by year, and NaN in a year that most of them lack."""
    is_seen, found = np.isfinite(values).mean(axis=0) > 0.5, np.full(values.shape[1], np.nan)
    found[is_seen] = np.nanquantile(values[:, is_seen], share, axis=0)
    return found
