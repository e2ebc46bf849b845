"""Everything about a batch of replicates that is drawn once."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from mse.contracts.operating_model import Years
from mse.core.arrays import Floats, Integers
from mse.core.draws import Draws
from mse.population.recruitment import CURVES, StockRecruit, level_and_scale
from mse.population.reference_points import Schedule, summary_f
from operating_models.age_structured import AgeStructured
from operating_models.arrays import Gears, Life, Renewal
from operating_models.catching import Catching
from operating_models.conditioning import factors, yearly_factors
from operating_models.kernels.reference_points import equilibria
from operating_models.processes.length import Fish
from operating_models.processes.selectivity import Selectivity
from operating_models.targeting import Targeting


@dataclass(frozen=True)
class Setting:
    model: AgeStructured
    years: Years
    ages: Integers
    life: Life
    renewal: Renewal
    gears: Gears
    """With `targeting`, a simulation has its own copy, and sets selectivity year by year."""
    targeting: Targeting | None
    length: Floats | None
    catch_weight: Floats
    """By replicate, year, fleet and age."""
    reported_weight: Floats
    """What one fish adds to a gear's reported total, by replicate, year, gear and age."""
    catching: Catching
    reporting: Floats
    """Reported over true catch, by replicate, year and fleet."""
    history: Floats
    """Each fleet's driver, by replicate, historical year and fleet."""
    implementation: Floats
    """Intended over allowed catch or effort, by replicate, year and fleet."""

    @classmethod
    def draw(cls, model: AgeStructured, years: Years, draws: Draws) -> Self:
        ages, stock_draws = model.stock.ages, draws.within("stock")
        life = Life(
            *(stock_draws.by_age(key, getattr(model.stock, key), len(ages)) for key in Life._fields)
        )
        for key, values in model.stock.future:
            if values is not None:
                future = stock_draws.within("future").by_age(key, values, len(ages))
                getattr(life, key)[:, years.history :] = future[:, years.history :]
        if model.stock.spawning_output:
            life = life._replace(maturity=life.maturity * model.stock.spawning_output)
        catch_weight = [
            life.weight
            if fleet.weight is None
            else draws.within("fleets", name).by_age("weight", fleet.weight, len(ages))
            for name, fleet in model.fleets.items()
        ]
        reporting = [
            fleet.reporting.build(draws.within("fleets", name, "reporting")).planned
            for name, fleet in model.fleets.items()
        ]
        history = [
            draws.within("fleets", name, "history").value("scale", fleet.history.scale)
            * np.broadcast_to(fleet.history.values, years.history)
            * factors(model.uncertainty.history.get(name), draws)
            for name, fleet in model.fleets.items()
        ]
        fish = Fish(ages)
        if model.stock.length:
            fish = model.stock.length.build(ages, life.weight, stock_draws.within("length"))
        gears, reported_weight = _gears(model, life, fish, catch_weight, draws)
        return cls(
            model=model,
            years=years,
            ages=ages,
            life=life,
            renewal=_renewal(model, life, stock_draws.within("recruitment")),
            gears=gears,
            targeting=Targeting.draw(model, gears, draws),
            length=fish.length,
            reported_weight=reported_weight,
            catch_weight=np.stack(catch_weight, axis=2),
            catching=Catching.draw(model, draws),
            reporting=np.stack(reporting, axis=2),
            history=np.stack(history, axis=2),
            implementation=_implementation(model, draws.within("implementation")),
        )

    @cached_property
    def has_discards(self) -> bool:
        return any(fleet.retention != 1 for fleet in self.model.fleets.values())

    def curve(self, member: int) -> StockRecruit:
        renewal = self.renewal
        return StockRecruit(CURVES[renewal.form], renewal.level[member], renewal.scale[member])

    def schedule(
        self, mix: Floats, where: tuple[int | slice, int | slice], landed: bool = True
    ) -> Schedule:
        """At the replicates and years `where`, with the fleets' F's in the ratio `mix`."""
        fleets = slice(len(self.model.fleets))
        weight = self.gears.selected_weight[where][..., fleets, :]
        weight = (mix[..., None] * weight * (self.gears.landed_share[where] if landed else 1)).sum(
            axis=-2
        )
        selectivity = (mix[..., None] * self.gears.selectivity[where][..., fleets, :]).sum(axis=-2)
        unit = summary_f(selectivity, self.ages, self.model.stock.fbar_ages)[..., None]
        unit = np.maximum(unit, 1e-100)
        life = {key: table[where] for key, table in self.life._asdict().items()}
        return Schedule(**life, selectivity=selectivity / unit, selected_weight=weight / unit)


def _renewal(model: AgeStructured, life: Life, draws: Draws) -> Renewal:
    recruitment = model.stock.recruitment
    r0, sd, autocorrelation = (
        draws.value(key, getattr(recruitment, key))[:, 0] for key in ("r0", "sd", "autocorrelation")
    )
    first_year, ones = [table[:, 0] for table in life], np.ones(len(r0))
    unfished = np.stack([*first_year, *np.zeros((2, *first_year[0].shape))], axis=1)
    per_recruit = equilibria(unfished, CURVES.index("mean"), ones, ones, 0 * ones)[0]
    shape = recruitment.shape(draws)[:, 0]
    level, scale = level_and_scale(recruitment.form, r0, r0 * per_recruit, shape)
    # One year beyond the last, whose recruits close the last year's step.
    years = np.append(draws.years, draws.years[-1] + 1)
    innovations = sd[:, None] * draws.normal("deviations", years)
    innovations[:, 1:] *= np.sqrt(1 - autocorrelation**2)[:, None]
    known_deviations, known_recruits = (
        np.full(len(years), np.nan),
        np.full_like(innovations, np.nan),
    )
    known_deviations[: len(recruitment.deviations)] = recruitment.deviations
    drawn = factors(model.uncertainty.recruits, draws)
    known_recruits[:, : len(recruitment.recruits)] = recruitment.recruits * drawn
    stated = max(len(recruitment.recruits), len(recruitment.deviations))
    for year, numbers in model.stock.known_numbers.items():
        if (position := year - years[0]) >= stated and numbers[0] > 0:
            known_recruits[:, position] = numbers[0]
    curve = factors(model.uncertainty.curve, draws)
    return Renewal(
        form=CURVES.index(recruitment.form),
        first_age=model.stock.first_age,
        level=level * curve[:, 0],
        scale=scale * curve[:, -1],
        autocorrelation=np.ascontiguousarray(autocorrelation),
        correction=sd**2 / 2 * recruitment.bias_correction,
        innovations=innovations,
        known_deviations=known_deviations,
        known_recruits=known_recruits,
    )


def _gears(
    model: AgeStructured, life: Life, fish: Fish, catch_weight: list[Floats], draws: Draws
) -> tuple[Gears, Floats]:
    """The gears, and `Setting.reported_weight`."""
    ages = model.stock.ages

    def built(options: Selectivity, kind: str, name: str) -> Floats:
        drawn = yearly_factors(model.uncertainty.selectivity.get(name), draws, len(ages))
        return options.build(fish, draws.within(kind, name, "selectivity")) * drawn

    selectivity = [built(fleet.selectivity, "fleets", name) for name, fleet in model.fleets.items()]
    landed = []
    for position, (name, fleet_options) in enumerate(model.fleets.items()):
        own = draws.within("fleets", name)
        kept = own.by_age("retention", fleet_options.retention, len(ages))
        dead = (
            kept
            + (1 - kept)
            * own.value("discard_mortality", fleet_options.discard_mortality)[:, :, None]
        )
        selectivity[position] = selectivity[position] * dead
        landed.append(kept / np.maximum(dead, 1e-300))
    weight, periods = list(catch_weight), [(0.0, 1.0)] * len(model.fleets)
    for name, index in model.indices.items():
        curve, biomass = np.ones_like(life.weight), life.weight
        if index.fleet is not None:
            fleet = list(model.fleets).index(index.fleet)
            curve, biomass = selectivity[fleet], catch_weight[fleet]
        elif index.selectivity is not None:
            curve = built(index.selectivity, "indices", name)
        if index.weight is not None:
            biomass = draws.within("indices", name).by_age("weight", index.weight, len(ages))
        youngest, oldest = index.ages or (ages[0], ages[-1])
        selectivity.append(curve * ((ages >= youngest) & (ages <= oldest)))
        by_unit = {
            "numbers": np.ones_like(biomass),
            "biomass": biomass,
            "ssb": life.weight * life.maturity,
        }
        weight.append(by_unit[index.unit])
        periods.append(index.period)
    start, end = np.array(periods).T
    stacked = np.ascontiguousarray(np.stack(selectivity, axis=2))
    weights = np.stack(weight, axis=2)
    gears = Gears(
        selectivity=stacked,
        selected_weight=np.ascontiguousarray(stacked * weights),
        landed_share=np.stack(landed, axis=2),
        start=start.copy(),
        duration=end - start,
        max_f=np.array([fleet.max_f for fleet in model.fleets.values()]),
    )
    for position, fleet_options in enumerate(model.fleets.values()):
        if fleet_options.catch_unit == "numbers":
            weights[:, :, position] = 1.0
    return gears, weights


def _implementation(model: AgeStructured, draws: Draws) -> Floats:
    multiplier = draws.value("multiplier", model.implementation.multiplier)
    sd = draws.value("sd", model.implementation.sd)
    errors = [np.exp(sd * draws.within(name).normal("errors") - sd**2 / 2) for name in model.fleets]
    return np.stack([multiplier * error for error in errors], axis=2)
