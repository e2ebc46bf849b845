"""A study's values for one year, sex and season, read as the manual says and without the product.

Years are the study's own. Areas, seasons and sexes are positions, and the males are sex 1.
"""

import numpy as np
from scipy.special import expit


class PlainStudy:
    def __init__(self, table):
        self.table, self.stock, self.fleets = table, table["stock"], table["fleets"]
        self.first = table["years"].get("first", 1)
        self.first_projected = self.first + table["years"]["history"]
        self.ages = self.stock.get("first_age", 1) + np.arange(len(self.stock["weight"]))
        self.areas, self.seasons = self.stock.get("areas", [""]), self.stock.get("seasons", [""])
        self.sexes = ["female", "male"] if "male" in self.stock else [""]
        self.shape = len(self.areas), len(self.sexes), len(self.ages)
        self.size = _scaled([self.stock.get("area_sizes", {}).get(n, 1) for n in self.areas])
        lengths = self.stock.get("season_lengths", {})
        self.length = _scaled([lengths.get(name, 1) for name in self.seasons])

    def at_age(self, given, year):
        if isinstance(given, dict):
            given = given["by_year"][max(listed for listed in given["by_year"] if listed <= year)]
        return np.array(given, float) * np.ones(len(self.ages))

    def find(self, owner, key, season, sex):
        seasonal = owner.get("by_season", {}).get(self.seasons[season], {})
        of_males = [seasonal.get("male", {}), owner.get("male", {})] if sex else []
        return next((own[key] for own in (*of_males, seasonal, owner) if key in own), None)

    def biology(self, key, year, season, sex):
        future = self.stock.get("future", {}) if year >= self.first_projected else {}
        given = self.find(future, key, season, sex)
        if given is None:
            given = self.find(self.stock, key, season, sex)
        return self.at_age(given or 0.0, year)

    def spawning_weight(self, year, season, sex):
        counts = not (sex and self.stock.get("spawners") == "females")
        weight, maturity = (self.biology(key, year, season, sex) for key in ("weight", "maturity"))
        return counts * weight * maturity

    def shares(self, given, names, sizes, year):
        if isinstance(given, dict):
            return np.array([self.at_age(given.get(name, 0), year)[0] for name in names])
        return _scaled(sizes * [not given or name in given for name in names])

    def area_shares(self, given, year):
        return self.shares(given, self.areas, self.size, year)

    def season_shares(self, given, year):
        return self.shares(given, self.seasons, self.length, year)

    def selectivity(self, gear, year, season, sex):
        gear = self.fleets.get(gear.get("fleet"), gear)
        curve = self.find(gear, "selectivity", season, sex)
        if curve is None:
            return np.ones(len(self.ages))
        values = self.curve(curve, year, season, sex)
        for drift in gear.get("selectivity", {}).get("changes", ()):
            values = np.interp(self.ages - drift["rate"] * (year - self.first), self.ages, values)
        return values

    def curve(self, curve, year, season, sex):
        if curve["model"] == "at_age":
            return self.at_age(curve["values"], year)
        if curve["model"] == "length_logistic":
            length = self.at_age(self.find(self.stock, "length", season, sex)["values"], year)
            return expit((length - curve["length50"]) / curve["sd"])
        values = expit(curve["slope"] * (self.ages - curve["age50"]))
        if curve["model"] == "dome":
            values *= expit(curve["falling_slope"] * (curve["falling_age50"] - self.ages))
            values /= values.max()
        return values

    def gear_weight(self, gear, year, season, sex):
        for owner in (gear, self.fleets.get(gear.get("fleet"), {})):
            if (given := self.find(owner, "weight", season, sex)) is not None:
                return self.at_age(given, year)
        return self.biology("weight", year, season, sex)

    def fates(self, fleet, year, season, sex):
        """The shares of the fish caught that are landed, and that die."""
        given = self.find(fleet, "retention", season, sex)
        landed = self.at_age(1.0 if given is None else given, year)
        return landed, landed + (1 - landed) * fleet.get("discard_mortality", 1.0)

    def movement(self, year, season):
        """As stated, by source, destination and age."""
        seasonal = self.stock.get("by_season", {}).get(self.seasons[season], {})
        rows = self.stock.get("movement", {}) | seasonal.get("movement", {})
        return np.array(
            [
                [self.at_age(rows.get(source, {source: 1}).get(to, 0), year) for to in self.areas]
                for source in self.areas
            ]
        )

    def factor(self, changes, year, now=None, at_first=None):
        """Of trends and density dependence. `now` and `at_first` hold the stock's abundances."""
        factor = 1.0
        for change in changes:
            if change["model"] == "trend":
                factor *= (1 + change["rate"]) ** (year - self.first)
            else:
                kind = change.get("abundance", "biomass")
                factor *= (now[kind] / change.get("reference", at_first[kind])) ** -change["power"]
        return factor

    def catchability(self, gear, year):
        given = gear.get("catchability") or self.fleets.get(gear.get("fleet"), {}).get(
            "catchability", {"base": 1.0}
        )
        return given["base"] * self.factor(given.get("changes", ()), year)


def _scaled(values):
    return np.array(values, float) / sum(values)
