"""The biology and weights that the data state."""

from collections.abc import Sequence

import numpy as np

from mse.contracts.operating_model import Years
from mse.core.arrays import Flags
from mse.core.draws import Draws
from operating_models.fishery.gears import Catches, Future, draw_catch_weight, draw_catches
from operating_models.fishery.grounds import Reporting
from operating_models.observation.design import Stated
from operating_models.observation.means import StatedMeans
from operating_models.options.model import AgeStructuredOptions
from operating_models.population.drawing import draw_life_history
from operating_models.population.records import LifeHistory
from operating_models.processes.length import Fish


def stated_tables(
    model: AgeStructuredOptions, life: LifeHistory, fish: Fish, catches: Sequence[Catches]
) -> Stated:
    """With the gears' plain means over the sexes and seasons of `catches`."""
    reporting = Reporting.of(model)
    weight = sum(each.weight for each in catches) / np.float64(len(catches))
    landed_share = sum(each.landed_share for each in catches) / np.float64(len(catches))
    reported_weight = np.take(weight, reporting.owner, axis=2)
    for position, fleet in enumerate(model.fleets.values()):
        if fleet.catch_unit == "numbers":
            reported_weight[:, :, reporting.owner == position] = 1.0
    return Stated(
        reported_weight=reported_weight,
        catch_weight=np.take(weight, reporting.fleet_owner, axis=2),
        landed_share=np.take(landed_share, reporting.fleet_owner, axis=2),
        biology=life._asdict(),
        length=None if fish.length is None else fish.length.copy(),
    )


def with_mean_biology(
    stated: Stated, model: AgeStructuredOptions, years: Years, fish: Fish, draws: Draws
) -> Stated:
    """With the means of the years that are resampled, for a stock that is not divided."""
    future, part = Future.draw(model, years, draws, mean=True), model.stock.parts[0][0]
    stock_draws = draws.within("stock")
    life = draw_life_history(
        model.stock, part, model.uncertainty, years, future.biology, stock_draws
    )
    catch_weight = draw_catch_weight(model, part, life, future, draws)
    catches = draw_catches(model, part, life, fish, catch_weight, future, draws)
    means = stated_tables(model, life, fish, [catches])
    weight = np.where(_counts_ages(model)[:, None], means.reported_weight, stated.reported_weight)
    return means._replace(reported_weight=weight)


def stated_means(model: AgeStructuredOptions, years: Years) -> StatedMeans | None:
    """The same for a divided stock, or None if its data state each year's own values."""
    if model.resample.reported != "mean":
        return None
    biology, fishing = (
        model.resample.span("biology", years),
        model.resample.span("selectivity", years),
    )
    return StatedMeans(biology, fishing, _counts_ages(model))


def _counts_ages(model: AgeStructuredOptions) -> Flags:
    """A gear that counts each age has no total of its own, only their sum at the stated weights."""
    return np.array([gear.options.age_errors == "lognormal" for gear in model.reported])
