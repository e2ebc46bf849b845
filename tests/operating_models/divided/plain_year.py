"""One year of a divided stock, loop by loop, from docs/methods/sexes-areas-seasons.md."""

from itertools import product

import numpy as np


class PlainYear:
    """`numbers` are by area, sex and age, and include the recruits that are still to arrive.

    `f` is by fleet, and is a number or a table by season and area. `closed` is by area. Results
    are by any fleet, season, area, sex and age.
    """

    def __init__(self, study, year, numbers, f, attraction, closed=False):
        self.study, self.year, self.numbers = study, year, numbers
        self.attraction, self.closed = attraction, closed
        places = len(study.fleets), len(study.seasons), len(study.areas)
        self.f = np.array([np.broadcast_to(own, places[1:]) for own in f])
        self.effort_share = np.zeros(places)
        self.killed, self.removals, self.landings = np.zeros((3, *places, *study.shape[1:]))
        self.lost = np.zeros((len(study.fleets), *study.shape[1:]))
        self.opening, self.z, self.spawners = np.zeros((3, len(study.seasons), *study.shape))
        arriving = study.season_shares(study.stock.get("recruit_seasons", study.seasons[:1]), year)
        alive = numbers.copy()
        alive[..., 0] = 0
        self.unfished_survivors = alive.sum(axis=0)
        for season in range(len(study.seasons)):
            alive[..., 0] += arriving[season] * numbers[..., 0]
            self.unfished_survivors[:, 0] += arriving[season] * numbers[..., 0].sum(axis=0)
            self.opening[season] = alive
            self._place_effort(season)
            for sex in range(len(study.sexes)):
                self._fish_and_spawn(season, sex)
            alive = self._moved(alive * np.exp(-self.z[season]), season)
        self.survivors = alive
        self.ssb = self.spawners.sum()

    def _place_effort(self, season):
        study, year = self.study, self.year
        for position, fleet in enumerate(study.fleets.values()):
            shares = study.area_shares(fleet.get("areas"), year)
            if not fleet.get("bycatch"):
                shares = np.where(self.closed, 0.0, shares)
            if power := fleet.get("follows_catch_rates"):
                selected = 0.0
                for sex in range(len(study.sexes)):
                    _, dead = study.fates(fleet, year, season, sex)
                    per_fish = dead * study.selectivity(fleet, year, season, sex)
                    per_fish = per_fish * study.gear_weight(fleet, year, season, sex)
                    selected = selected + self.opening[season, :, sex] @ per_fish
                shares = shares * (selected / study.size) ** power
            if shares.any():
                in_season = study.season_shares(fleet.get("seasons"), year)[season]
                self.effort_share[position, season] = in_season * shares / shares.sum()

    def _fish_and_spawn(self, season, sex):
        study, year = self.study, self.year
        m = study.biology("natural_mortality", year, season, sex) * study.length[season]
        self.unfished_survivors[sex] *= np.exp(-m)
        local_f = (self.f * self.effort_share)[:, season] / study.size
        f_at_age, weights, landed_shares = [], [], []
        for position, fleet in enumerate(study.fleets.values()):
            landed, dead = study.fates(fleet, year, season, sex)
            selectivity = study.selectivity(fleet, year, season, sex)
            f_at_age.append(np.outer(local_f[position], selectivity * dead))
            weights.append(study.gear_weight(fleet, year, season, sex))
            landed_shares.append(landed / dead)
        z = self.z[season, :, sex] = m + sum(f_at_age)
        alive = self.opening[season, :, sex]
        self.lost[:, sex] *= np.exp(-m)
        lost_per_f = alive * (np.exp(-m) - np.exp(-z)) / np.maximum(sum(f_at_age), 1e-300)
        for position in range(len(study.fleets)):
            self.lost[position, sex] += (lost_per_f * f_at_age[position]).sum(axis=0)
            cell = np.s_[position, season, :, sex]
            self.killed[cell] = alive * f_at_age[position] / z * (1 - np.exp(-z))
            self.removals[cell] = self.killed[cell] * weights[position]
            self.landings[cell] = self.removals[cell] * landed_shares[position]
        spawning = study.season_shares(study.stock.get("spawning_seasons", study.seasons[:1]), year)
        before = study.biology("f_before_spawning", year, season, sex) * sum(f_at_age)
        before += study.biology("m_before_spawning", year, season, sex) * m
        per_fish = spawning[season] * study.spawning_weight(year, season, sex)
        self.spawners[season, :, sex] = alive * np.exp(-before) * per_fish

    def _moved(self, alive, season):
        odds = self.study.movement(self.year, season) * self.attraction[:, None]
        moved = np.zeros_like(alive)
        for source, destination in product(range(len(alive)), repeat=2):
            share = odds[source, destination] / odds[source].sum(axis=0)
            moved[destination] += alive[source] * share
        return moved

    def aged(self):
        """Next year's numbers, without its recruits."""
        numbers = np.zeros_like(self.survivors)
        numbers[..., 1:] = self.survivors[..., :-1]
        numbers[..., -1] += self.survivors[..., -1]
        return numbers

    @property
    def is_managed(self):
        return np.array([not fleet.get("bycatch") for fleet in self.study.fleets.values()])

    @property
    def pooled_m(self):
        return np.log(self.numbers.sum(axis=(0, 1)) / self.unfished_survivors.sum(axis=0))

    @property
    def pooled_f(self):
        return np.log(self.unfished_survivors.sum(axis=0) / self.survivors.sum(axis=(0, 1)))

    @property
    def pooled_f_by_fleet(self):
        """The fleets share it as they share the fish that would have survived if not caught."""
        lost = self.lost.sum(axis=1)
        return self.pooled_f * lost / np.maximum(lost.sum(axis=0), 1e-300)

    @property
    def summary_f(self):
        managed = self.pooled_f_by_fleet[self.is_managed].sum(axis=0)
        if span := self.study.stock.get("fbar_ages"):
            return managed[(self.study.ages >= span[0]) & (self.study.ages <= span[1])].mean()
        return managed.max()

    def met_by(self, index, areas=None):
        """The mean density that an index selects, by season, sex and age, at a catchability of 1.

        `areas` are those of one part of a split index.
        """
        study, year = self.study, self.year
        covered = np.isin(study.areas, areas or index.get("areas", study.areas))
        start, end = np.broadcast_to(index.get("timing", [0, 1] if "fleet" in index else 0), 2)
        met, total = np.zeros((len(study.seasons), *study.shape[1:])), 0.0
        for season, (name, length) in enumerate(zip(study.seasons, study.length, strict=True)):
            opens = study.length[:season].sum()
            first, last = np.clip((np.array([start, end]) - opens) / length, 0, 1)
            if "seasons" in index:
                first, last = 0.0, float(name in index["seasons"])
            is_now = start == end and "seasons" not in index and opens <= start < opens + length
            if not (is_now or last > first):
                continue
            weights = study.size * length
            if "fleet" in index:
                position = list(study.fleets).index(index["fleet"])
                weights = self.effort_share[position, season]
            weights = weights * covered * (1.0 if is_now else last - first)
            total += weights.sum()
            for area, sex in product(range(len(study.areas)), range(len(study.sexes))):
                z = self.z[season, area, sex]
                left = np.exp(-first * z)
                if not is_now:
                    left = (left - np.exp(-last * z)) / ((last - first) * z)
                density = self.opening[season, area, sex] * left / study.size[area]
                selectivity = study.selectivity(index, year, season, sex)
                if "fleet" in index:  # as the fleet's F does, it counts only the dead
                    selectivity *= study.fates(study.fleets[index["fleet"]], year, season, sex)[1]
                met[season, sex] += weights[area] * density * selectivity
        first_age, last_age = index.get("ages", study.ages[[0, -1]])
        return met / total * (study.ages >= first_age) * (study.ages <= last_age)

    def index_value(self, index, areas=None):
        """At a catchability of 1."""
        study, met, value = self.study, self.met_by(index, areas), 0.0
        for season, sex in np.ndindex(met.shape[:2]):
            per_fish = {
                "numbers": 1.0,
                "biomass": study.gear_weight(index, self.year, season, sex),
                "ssb": study.spawning_weight(self.year, season, sex),
            }
            value += (met[season, sex] * per_fish[index.get("unit", "biomass")]).sum()
        return value

    def record(self):
        """Under the names of the stored variables."""
        study, managed = self.study, self.removals[self.is_managed]
        weights = [study.biology("weight", self.year, 0, sex) for sex in range(len(study.sexes))]
        biomass = self.numbers * weights
        found = {
            "ssb": self.ssb,
            "biomass": biomass.sum(),
            "recruits": self.numbers[..., 0].sum(),
            "catch": managed.sum(),
            "landings": self.landings[self.is_managed].sum(),
            "discards": managed.sum() - self.landings[self.is_managed].sum(),
            "fishing_mortality": self.summary_f,
            "numbers_at_age": self.numbers.sum(axis=(0, 1)),
            "f_at_age": self.pooled_f,
        }
        if not self.is_managed.all():
            found["bycatch"] = self.removals[~self.is_managed].sum()
        if "areas" in study.stock:
            found["ssb_by_area"] = self.spawners.sum(axis=(0, 2, 3))
            found["biomass_by_area"] = biomass.sum(axis=(1, 2))
            found["recruits_by_area"] = self.numbers[..., 0].sum(axis=1)
            found["catch_by_area"] = managed.sum(axis=(0, 1, 3, 4))
        if "male" in study.stock:
            found["ssb_by_sex"] = self.spawners.sum(axis=(0, 1, 3))
            found["biomass_by_sex"] = biomass.sum(axis=(0, 2))
            found["catch_by_sex"] = managed.sum(axis=(0, 1, 2, 4))
        if "seasons" in study.stock:
            found["catch_by_season"] = managed.sum(axis=(0, 2, 3, 4))
        return found
