"""From a stock's keys to the tables of its seasons, areas and sexes."""

from collections.abc import Sequence

import numpy as np

from mse.core.arrays import Floats, Integers
from operating_models.options.shares import share_table, shares_by_age, yearly_shares
from operating_models.options.stock import Stock
from operating_models.population.records import Divisions


def divisions_of(stock: Stock, years: Integers) -> Divisions:
    with_next = np.append(years, years[-1] + 1)
    first_season = stock.seasons[:1]
    movement = np.stack([_movement(stock, name, years) for name in stock.seasons or ("",)], axis=1)
    stays = np.einsum("ysiia->ysia", movement)
    return Divisions(
        season_length=stock.lengths,
        area_size=stock.sizes,
        spawning_share=yearly_shares(
            stock.spawning_seasons or first_season, stock.seasons, stock.lengths, years
        ),
        arrival_share=yearly_shares(
            stock.recruit_seasons or first_season, stock.seasons, stock.lengths, with_next
        ),
        settlement_share=yearly_shares(stock.recruit_areas, stock.areas, stock.sizes, with_next),
        sex_share=_sex_shares(stock, with_next),
        movement=movement,
        moves=(stays < 1).any(axis=(0, 2, 3)),
        attracts_recruits=stock.attracts_recruits,
    )


def stacked(stock: Stock, tables: Sequence[Floats]) -> Floats:
    """One table for each of `stock.parts`, joined by season and sex after replicate and year."""
    joined = np.stack(tables, axis=2)
    return joined.reshape(*joined.shape[:2], len(stock.parts), -1, *joined.shape[3:])


def _sex_shares(stock: Stock, years: Integers) -> Floats:
    if not stock.sexes:
        return np.ones((len(years), 1))
    female = share_table(stock.female_share, years, 1)
    return np.hstack([female, 1 - female])


def _movement(stock: Stock, season: str, years: Integers) -> Floats:
    """By year, area left, area reached and age."""
    rows = stock.movement | (stock.by_season[season].movement if season in stock.by_season else {})
    areas = stock.areas or ("",)
    by_source = [
        shares_by_age(rows.get(area, {area: 1.0}), areas, years, len(stock.ages)) for area in areas
    ]
    return np.stack(by_source, axis=1)
