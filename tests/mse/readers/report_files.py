"""A stock with the structure of Stock Synthesis, and its report in each version's layout."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import product

import numpy as np

YEARS, AGES = range(2001, 2011), np.arange(5)
MATURITY, SURVEY_BY_LENGTH = np.array([0, 0.3, 0.8, 1, 1]), np.array([0.2, 1.0])
SURVEY_BY_AGE, SHARE_LONG = np.array([0.3, 0.6, 1, 1, 1]), np.array([0, 0.2, 0.6, 0.9, 1])
SURVEY_Q, SURVEY_TIME = 0.1, 0.6


@dataclass
class Model:
    """A trawl fishes in area 1, where a survey is made. Growth differs by sex and platoon."""

    version: float = 30.22
    seasons: tuple = (0.5, 0.5)
    areas: int = 1
    platoons: int = 1
    mortality: tuple = (0.2, 0.3)
    """Of each sex."""
    mortality_trend: float = 0.0
    settlements: tuple = (0.0,)
    """Times of year."""
    first_age: int = 0
    spawning: float = 0.0
    eggs: float = 1.0
    female_share: float = 1.0
    male_share: float = 0.0
    """Above 0, a fifth of the females become males each year, and this share of those counts."""
    pope: bool = False
    survey_unit: int = 1
    survey_error: int = 0
    movement: float = 0.0
    """Times the age, the share that leaves area 1 for area 2 after each season. Half as many
    return. Area 1 then also gets more of the recruits, by a share that changes."""
    movement_trend: float = 0.0
    male_mortality_trend: float = 0.0
    extra_in_area_2: tuple = (0.0, 0.0)
    """Of M, and as a share of weight."""

    def __post_init__(self):
        counts = len(self.mortality), len(self.settlements), self.platoons
        morphs = enumerate(product(*(range(1, count + 1) for count in counts)), start=1)
        self.groups = [(a, n, *own) for (n, own), a in product(morphs, range(1, self.areas + 1))]
        self.area, _, self.sex, self.settlement, platoon = np.array(self.groups).T[:, :, None]
        self.weight = (0.1 + AGES) * (1.2 - 0.2 * self.sex) * (0.9 + 0.1 * platoon)
        self.fecundity = self.weight * MATURITY * self.eggs * (self.sex == 1)
        self.starts = np.cumsum([0, *self.seasons[:-1]])
        at_length = SURVEY_BY_LENGTH @ [1 - SHARE_LONG, SHARE_LONG]
        self.selectivity = SURVEY_BY_AGE * at_length * np.ones_like(self.weight)
        self.rows, self.truth = defaultdict(list), defaultdict(list)
        numbers = 300 * np.exp(-0.4 * AGES) * (self.first_age < AGES) / len(self.groups)
        self.numbers = numbers * np.ones_like(self.weight)
        for year in YEARS:
            self._year(year)

    def _season_of(self, time):
        return int(np.searchsorted(self.starts, time, side="right"))

    def _year(self, year):
        m = np.array(self.mortality)[self.sex - 1] + self.mortality_trend * (year - YEARS[0])
        m = m + self.male_mortality_trend * (year - YEARS[0]) * (self.sex == 2)
        m = m + self.extra_in_area_2[0] * (self.area == 2)
        m, recruits, catch = m * np.ones(len(AGES)), 400.0 + 50 * (year % 4), 0
        shares = 1 + bool(self.movement) * (1 + year % 3) * (self.area == 1)
        opening = self.numbers + recruits * shares / shares.sum() * (self.first_age == AGES)
        by_area = [opening * (self.area == area + 1) for area in range(self.areas)]
        sexes = np.unique(self.sex)
        self.truth["numbers"].append(
            [[(n * (self.sex == s)).sum(0) for s in sexes] for n in by_area]
        )
        for season, (start, span) in enumerate(zip(self.starts, self.seasons, strict=True), 1):
            for number, time in enumerate(self.settlements, start=1):
                if self._season_of(time) == season:
                    settling = recruits * shares / shares.sum() * np.exp(m * (time - start))
                    self.numbers += (
                        settling * (self.settlement == number) * (self.first_age == AGES)
                    )
            f = np.minimum(0.1 + 0.3 * AGES, 1) * (1.1 - 0.1 * self.sex) * (self.area == 1)
            f = f * 0.03 * (year - 1998) * season
            z = f + m
            caught = self.numbers * f / z * -np.expm1(-span * z)
            if self.pope:
                caught = self.numbers * np.exp(-span * m / 2) * -np.expm1(-span * f)
            catch += (dead := (caught * self.weight * 1.1).sum())
            ssb = self._spawn(z, start) if self._season_of(self.spawning) == season else "_ _ _"
            self.rows["TIME_SERIES"].append(f"1 {year} TIME {season} {ssb} {dead} {dead}")
            if self._season_of(SURVEY_TIME) == season:
                self._survey(year, season, self.numbers * np.exp(-z * (SURVEY_TIME - start)))
            self._list(year, season, m, f, caught)
            self.numbers = self.numbers * np.exp(-span * z)
            if season < len(self.seasons):
                self._move(year, season)
        self.truth["catch"].append(catch)
        self.truth["recruits"].append(recruits)
        old = self.numbers
        self.numbers = np.c_[0 * old[:, 0], old[:, :-2], old[:, -2:].sum(axis=1)]
        self._move(year, len(self.seasons))
        if self.male_share:
            changing = 0.2 * self.numbers[self.sex[:, 0] == 1]
            self.numbers += np.vstack([-changing, changing])

    def _move(self, year, season):
        """After the last season the fish have already aged, as in Stock Synthesis."""
        if not self.movement:
            return
        rate = (self.movement + self.movement_trend * (year - YEARS[0])) * AGES / season
        first, second = (self.area[:, 0] == area for area in (1, 2))
        leaving = rate * (self.numbers[first] - self.numbers[second] / 2)
        self.numbers[first] -= leaving
        self.numbers[second] += leaving
        if year == YEARS[-1]:
            for pair, shares in {"1 2": rate, "2 1": rate / 2, "1 1": 1 - rate}.items():
                self._add("MOVEMENT", f"{season} 1 {pair} 0 4", shares)

    def _spawn(self, z, start):
        alive = self.numbers * np.exp(-z * (self.spawning - start))
        females = (alive * self.fecundity).sum() * self.female_share
        males = (alive * self.weight * (self.sex == 2) * (AGES > 0)).sum()
        self.truth["ssb"].append(females + self.male_share * males)
        return f"{self.truth['ssb'][-1]} {females} {males}"

    def _survey(self, year, season, alive):
        seen = alive * self.selectivity * (self.area == 1)
        total = (seen * (self.weight + 0.5 if self.survey_unit == 1 else 1)).sum()
        self.truth["survey"].append(SURVEY_Q * total)
        self.truth["survey_ages"].append(seen.sum(axis=0) / seen.sum())
        values = f"{total} {SURVEY_Q * total} {SURVEY_Q * total}"
        self.rows["INDEX_2"].append(f"2 {year} {season} {year + SURVEY_TIME} {values} 0.2 _ 1")

    def _list(self, year, season, m, f, caught):
        for n, (area, morph, sex, settlement, platoon) in enumerate(self.groups):
            start = f"{area} {sex} {settlement} {morph} {year} {season}"
            weight = self.weight[n] * (1 + self.extra_in_area_2[1] * (area == 2))
            self._add("NUMBERS_AT_AGE", f"{start} B", self.numbers[n])
            self._add("NUMBERS_AT_AGE", f"{start} M", 0.9 * self.numbers[n])
            self._add("BIOMASS_AT_AGE", f"{start} B", self.numbers[n] * weight)
            if platoon == (self.platoons + 1) // 2 and self.version >= 30.20:
                self._add("Natural_Mortality", start, m[n])
            elif year == YEARS[-1] and (area, platoon) == (1, 1) and self.version < 30.20:
                self._add("Natural_Mortality", f"{sex} {settlement} {season}", m[n])
            if area > 1:
                continue
            self._add("CATCH_AT_AGE", f"1 {start}", caught[n])
            factors = {"Fecund NA": self.fecundity, "F 1": f, "bodywt 1": 1.1 * self.weight}
            if self.version > 30:
                factors |= {"Asel2 2": self.selectivity, "bodywt 2": self.weight + 0.5}
            for name, table in factors.items():
                self._add("AGE_SELEX", f"{name} {year} {season} {sex} {morph}", table[n])
            if year == YEARS[0]:
                self._list_biology(n, season)

    def _list_biology(self, group, season):
        _, morph, sex, *_ = self.groups[group]
        self._add("MEAN_BODY_WT(begin)", f"{morph} {YEARS[0]} {season}", self.weight[group])
        self._add("AGE_SELEX", f"Asel 2 {YEARS[0]} 1 {sex} 1", SURVEY_BY_AGE)
        self._add("LEN_SELEX", f"Lsel 2 {YEARS[0]} {sex} x", SURVEY_BY_LENGTH)
        for part, long in enumerate([0 * SHARE_LONG, SHARE_LONG], start=1):
            self.rows["AGE_LENGTH_KEY"] += ["", f" Seas: {season} Sub_Seas: {part} Morph: {morph}"]
            self._add("AGE_LENGTH_KEY", "40", long)
            self._add("AGE_LENGTH_KEY", "20", 1 - long)
        for age, weight in enumerate(self.weight[group]):
            self.rows["Biology_at_age_in_endyr"].append(
                f"{season} {morph} {age} {weight} {weight + 0.5}"
            )

    def _add(self, section, start, values):
        self.rows[section].append(" ".join([start, *map(str, values)]))

    def _definitions(self):
        colon, spawning = ":" * (self.version >= 30.12), self._season_of(self.spawning) - 1
        lines = [
            f"N_seasons{colon} {len(self.seasons)}",
            f"Season_Durations{colon}  " + " ".join(map(str, self.seasons)),
        ]
        survey = f"3 0.5 1 2 0 {self.survey_unit} {self.survey_error}"
        if self.version >= 30.12:
            name = "fleet_name" if self.version == 30.12 else "Fleet_name"
            return [
                *lines,
                f"Spawn_timing_in_season: {self.spawning - self.starts[spawning]}",
                f"N_areas: {self.areas}\nStart_year: {YEARS[0]}\nEnd_year: {YEARS[-1]}",
                "Fleet fleet_type timing area catch_units catch_mult survey_units survey_error "
                + name,
                f"1  1 -1 1 1 0 1 0 trawl\n2  {survey} acoustic",
            ]
        lines += ["fleet_ID#:  1 2", "fleet_names:  trawl acoustic"]
        if self.version > 30:
            return [*lines, " 1 -1 1 1 0 1 0 # Fleet:_1_ trawl", f" {survey} # Fleet:_2_ acoustic"]
        return [
            *lines,
            "fleet_area:  1 1",
            f"Survey_units(0=num;1=bio;2=F):  1 {self.survey_unit}",
            f"Survey_error(-1=normal;0=lognorm;>0=df_T):  0 {self.survey_error}",
        ]

    def text(self, without=()):
        ages, is_old = "0 1 2 3 4", self.version < 30
        sex, settlement = ("Gender", "BirthSeas") if is_old else ("Sex", "Settlement")
        group = f"Area {sex} {settlement} Morph Yr Seas"
        males = "MaleSpawnBio_GP:1" if self.male_share else "Bio_all"
        time = "Yr.S" if is_old else "Yr.frac" if self.version < 30.12 else "Time"
        by_season = group if self.version >= 30.20 else f"{sex} {settlement} Seas"
        parameters = f"FracFemale_GP_1 {self.female_share}", "SR_LN(R0) 6", "SR_BH_steep 0.7"
        spawned = zip(YEARS, self.truth["recruits"], strict=True)
        heads = {
            "DEFINITIONS": "\n".join(self._definitions()),
            "PARAMETERS": "Num Label Value\n"
            + "".join(f"{n} {own}\n" for n, own in enumerate(parameters, start=1))
            + "4 SR_sigmaR 0.4\n5 SR_autocorr 0",
            "TIME_SERIES": f"Area Yr Era Seas SpawnBio SpawnBio_GP:1 {males} "
            "dead(B):_1 retain(B):_1",
            "SPAWN_RECRUIT": "Yr SpawnBio exp_recr with_regime pred_recr"
            + "".join(f"\n{y - self.first_age} 1 400 400 {own}" for y, own in spawned),
            "INDEX_2": f"Fleet Yr Seas {time} Vuln_bio Obs Exp SE SuprPer Use",
            "LEN_SELEX": "Factor Fleet year gender label 30 50",
            "AGE_SELEX": f"factor fleet year seas gender morph {ages}"
            if is_old
            else f"Factor Fleet Yr Seas Sex Morph {ages}",
            "BIOMASS_AT_AGE": f"{group} Beg/Mid {ages}",
            "CATCH_AT_AGE": f"Fleet {group} {ages}",
            "Natural_Mortality": f"Method: 0\n{by_season} {ages}",
            "Biology_at_age_in_endyr": "Seas Morph int_Age Wt_Beg SelWt:_2",
            "MEAN_BODY_WT(begin)": f"Morph Yr Seas {ages}",
            "AGE_LENGTH_KEY": " sdratio 1",
            "NUMBERS_AT_AGE": f"{group} Beg/Mid {ages}",
        }
        if self.movement:
            heads["MOVEMENT"] = f"Seas GP Source_area Dest_area minage maxage {ages}"
        if is_old:
            heads["AGE_LENGTH_KEY"] = heads.pop("AGE_LENGTH_KEY")
        remarks = {"SPAWN_RECRUIT": " Function: 3", "TIME_SERIES": " Pope's_approx" * self.pope}
        text = f"#V3.{self.version}\n\nKeyWords\nX DEFINITIONS\nX NUMBERS_AT_AGE\n\n"
        for name, head in heads.items():
            if name not in without and not (is_old and name == "BIOMASS_AT_AGE"):
                title = " " * (self.version == 30.16) + name + " report:1" * (self.version >= 30.16)
                text += "\n".join([title + remarks.get(name, ""), head, *self.rows[name], "\n"])
        return text


def report_sso(seasons=2, areas=1):
    """Also its SSB and catch."""
    model = Model(seasons=(1 / seasons,) * seasons, areas=areas)
    return model.text(), np.array(model.truth["ssb"]), np.array(model.truth["catch"])
