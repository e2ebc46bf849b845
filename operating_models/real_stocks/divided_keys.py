"""The keys with which the operating model keeps a fit's sexes, areas and seasons."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from mse.conditioning.setups import Table
from mse.core.arrays import Floats
from mse.core.toml_text import plain
from mse.readers.fits.divided_fit import DividedFit, DividedFleet, DividedIndex
from mse.study.scenarios import merge
from operating_models.options.structure import SEXES
from operating_models.real_stocks.part_tables import PartTables, carried, is_same

_OF_COLLAPSED_STOCK = (
    *("natural_mortality", "weight", "maturity", "f_before_spawning", "m_before_spawning"),
    *("spawning_output", "known_numbers"),
)
# A row of selectivity must select something, even for a sex that a gear never meets.
_LEAST_SELECTED = 1e-30


@dataclass(frozen=True)
class DividedKeys:
    fit: DividedFit
    tables: PartTables

    def over(self, collapsed: Table) -> Table:
        """The keys of the collapsed stock, with ours in place of those that the parts change."""
        fleets = {
            name: _without(keys, "selectivity", "weight") | self._fleet(self.fit.fleets[name])
            for name, keys in collapsed["fleets"].items()
        }
        indices = {
            name: _without(keys, "selectivity", "weight") | self._index(self.fit.indices[name])
            for name, keys in collapsed["indices"].items()
        }
        stock = merge(_without(collapsed["stock"], *_OF_COLLAPSED_STOCK), self._stock())
        return collapsed | {"stock": stock, "fleets": fleets, "indices": indices}

    def _stock(self) -> Table:
        fit, tables = self.fit, self.tables
        weight = fit.weight[:, fit.spawning_season, 0]
        maturity = np.where(weight > 0, fit.fecundity, 0) / weight.clip(1e-300)
        # Maturity is a share, so spawning output in eggs needs a factor of its values.
        output = max(float(maturity.max()), 1.0)
        spawning: Table = {"maturity": tables.by_year(maturity / output)}
        if output > 1:
            spawning["spawning_output"] = output
        if fit.before_spawning:
            spawning |= dict.fromkeys(
                ("f_before_spawning", "m_before_spawning"), fit.before_spawning
            )
        return _merged(
            self._sexes(),
            self._seasons(),
            self._areas(),
            tables.by_part("natural_mortality", fit.natural_mortality),
            tables.by_part("weight", fit.weight),
            spawning,
            self._distribution(),
        )

    def _sexes(self) -> Table:
        by_sex = self.fit.recruits.sum(axis=(1, 2))
        if by_sex.shape[1] == 1:
            return {}
        share = self.tables.by_year(by_sex[:, 0] / by_sex.sum(axis=1), is_resampled=False)
        return {"male": {}, "spawners": "females", "female_share": share}

    def _seasons(self) -> Table:
        fit, names = self.fit, self.tables.seasons
        if len(names) == 1:
            return {}
        return {
            "seasons": names,
            "season_lengths": dict(zip(names, fit.season_lengths, strict=True)),
            "spawning_seasons": [names[fit.spawning_season]],
            "recruit_seasons": self.tables.shares(fit.recruits.sum(axis=(2, 3)), names),
        }

    def _areas(self) -> Table:
        fit, names = self.fit, self.tables.areas
        if len(names) == 1:
            return {}
        keys: Table = {
            "areas": names,
            "recruit_areas": self.tables.shares(fit.recruits.sum(axis=(1, 3)), names),
        }
        by_season = {
            season: {"movement": movement}
            for season, shares in zip(self.tables.seasons, fit.movement.swapaxes(0, 1), strict=True)
            if (movement := self._movement(shares))
        }
        if len(self.tables.seasons) == 1:
            return keys | next(iter(by_season.values()), {})
        return keys | ({"by_season": by_season} if by_season else {})

    def _movement(self, shares: Floats) -> Table:
        """From shares by year, source, destination and age, for the areas that any fish leave."""
        names = self.tables.areas
        return {
            names[source]: {
                name: self.tables.by_year(shares[:, source, destination], is_resampled=False)
                for destination, name in enumerate(names)
                if shares[:, source, destination].any()
            }
            for source in range(len(names))
            if np.delete(shares[:, source], source, axis=1).any()
        }

    def _distribution(self) -> Table:
        """An age with no fish is shared evenly, since the operating model keeps a trace of it."""
        numbers = self.fit.numbers[0]
        numbers = np.where(numbers.any(axis=(0, 1)), numbers, 1.0)
        by_area = [
            dict(zip(SEXES, own, strict=True)) if len(own) > 1 else own[0] for own in numbers
        ]
        if len(by_area) > 1:
            return {"initial": {"distribution": dict(zip(self.tables.areas, by_area, strict=True))}}
        return {"initial": {"distribution": by_area[0]}} if numbers.shape[1] > 1 else {}

    def _fleet(self, fleet: DividedFleet) -> Table:
        """The F in its area is f x the season's share x selectivity / the area's share."""
        tables = self.tables
        peak = fleet.fishing.max(axis=(2, 3), keepdims=True)
        by_season = peak[:, :, 0, 0]
        seasons = np.flatnonzero(by_season.any(axis=0)).tolist() or [0]
        selectivity = carried(fleet.fishing / peak.clip(1e-300), peak > 0)
        f = by_season.sum(axis=1) / len(tables.areas)
        keys: Table = {"history": {"driver": "f", "values": f}}
        if len(tables.areas) > 1:
            keys["areas"] = [tables.areas[fleet.area]]
        if len(tables.seasons) > 1:
            keys["seasons"] = tables.shares(by_season, tables.seasons)
        return _merged(
            keys,
            tables.by_part("selectivity", _selecting(selectivity), seasons, _at_age),
            tables.by_part("weight", carried(fleet.weight, peak > 0), seasons),
        )

    def _index(self, index: DividedIndex) -> Table:
        """It follows density, which is the fish in its area over that area's share of the range."""
        tables = self.tables
        keys: Table = {"timing": [self._within_its_season(index.time)] * 2}
        catchability = index.catchability
        if index.area is not None and len(tables.areas) > 1:
            keys["areas"] = [tables.areas[index.area]]
            catchability = catchability / len(tables.areas)
        keys["catchability"] = {"base": catchability[-1]}
        if not is_same(catchability, catchability[-1]):
            keys["catchability"]["fitted"] = {"history": catchability / catchability[-1]}
        selectivity = _selecting(index.selectivity)[:, None]
        return _merged(
            keys,
            tables.by_part("selectivity", selectivity, wrapped=_at_age),
            {} if index.weight is None else tables.by_part("weight", index.weight[:, None]),
        )

    def _within_its_season(self, time: float) -> float:
        """Rounding could otherwise leave the start of a season within the one before."""
        lengths = self.fit.season_lengths
        is_exact = np.allclose(lengths, lengths.round(6), rtol=0, atol=1e-13)
        is_at_a_start = np.isclose(lengths.cumsum()[:-1], time, rtol=0, atol=1e-6).any()
        return time + 1e-6 if is_at_a_start and not is_exact else time


def _selecting(selectivity: Floats) -> Floats:
    return np.where(selectivity.any(axis=-1, keepdims=True), selectivity, _LEAST_SELECTED)


def _at_age(values: Any) -> Table:
    return {"model": "at_age", "values": values}


def _without(keys: Table, *names: str) -> Table:
    return {key: value for key, value in keys.items() if key not in names}


def _merged(*tables: Table) -> Table:
    return dict(reduce(merge, map(plain, tables)))
