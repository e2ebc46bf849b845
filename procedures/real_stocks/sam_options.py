"""From SAM's settings to the options of `state_space`."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from mse.conditioning.setups import Table
from mse.data.observations import FleetData, Observations
from procedures.assessments.state_space.checks import reported_ages
from procedures.real_stocks.sam_keys import SamKeys

_RECRUITMENT = {0: "random_walk", 1: "ricker", 2: "beverton_holt", 3: "mean"}
_F_CORRELATION = {0: "independent", 1: "compound_symmetric", 2: "ar1"}
_ERROR_CORRELATION = {"ID": "independent", "AR": "ar", "US": "unstructured"}
_CATCH_SERIES = {1: "catch_index", 3: "catch", 4: "landings"}
_SSB, _EXPLOITABLE_BIOMASS, _MEAN_F = 0, 2, 10


def sam_options(data: Observations) -> Table:
    """Raises InputError, with the setting's name, for one that the model does not have."""
    return _Translation(data).options()


class _Translation:
    """Mutable: it collects the parameters that one key gives to several gears."""

    def __init__(self, data: Observations) -> None:
        self._data, self._keys, self._gears = data, SamKeys.of(data), data.layout().gears
        self._names: dict[tuple[str, int], list[str]] = defaultdict(list)

    def options(self) -> Table:
        keys, data = self._keys, self._data
        options: Table = {"model": "state_space", "recruitment": self._recruitment()}
        options["survival"] = self._survival()
        options["fishing"] = {name: self._fishing(name) for name in data.fleets}
        options["observations"] = {
            name: self._sampling(name, options["fishing"].get(name, {}).get("unfished_ages", ()))
            for name in keys.rows
            if name in data.gears
        }
        options["catch_multipliers"] = self._multipliers()
        options["catch_series"] = self._catch_series()
        with_effort = [name for name, fleet in data.fleets.items() if fleet.effort is not None]
        options["catchability"] = dict.fromkeys(with_effort, "ignored")
        states = [names for (key, _), names in self._names.items() if key == "keyLogFsta"]
        if any(len(names) > 1 for names in states):
            raise keys.unsupported("keyLogFsta", "gives two fleets the same state of F")
        options["same"] = [names for names in self._names.values() if len(names) > 1]
        return {key: value for key, value in options.items() if value}

    def _groups(self, key: str, prefix: str, by_age: dict[int, int], covers: bool = True) -> Any:
        """The ages that have the same key, in the keys' order."""
        groups = defaultdict(list)
        for age, number in by_age.items():
            if number >= 0:
                groups[number].append(age)
            elif covers:
                raise self._keys.unsupported(key, f"has no parameter for {prefix} at age {age}")
        for number, ages in groups.items():
            self._names[key, number].append(f"{prefix}.{ages[0]}")
        return [groups[number] for number in sorted(groups)]

    def _recruitment(self) -> Table:
        code = self._keys.single("stockRecruitmentModelCode", 0, default=0)
        if code not in _RECRUITMENT:
            raise self._keys.unsupported("stockRecruitmentModelCode", f"is {code}")
        first, last = self._data.years[[0, -1]]
        # A break year ends its period.
        breaks = self._keys.config.numbers("constRecBreaks") if code == 3 else []
        later = [year + 1 for year in breaks if first <= year < last]
        return {"model": _RECRUITMENT[code]} | ({"new_mean_in": later} if later else {})

    def _survival(self) -> Table:
        table: Table = {}
        if by_age := self._keys.by_age("keyVarLogN", 0, self._data.ages.tolist()):
            self._names["keyVarLogN", by_age.pop(int(self._data.ages[0]))].append("recruitment.sd")
            table["sd_groups"] = self._groups("keyVarLogN", "survival.sd", by_age)
        has_plus_group = self._keys.single("maxAgePlusGroup", 0, default=1)
        return table | ({} if has_plus_group else {"plus_group": False})

    def _fishing(self, name: str) -> Table:
        keys, row, ages = self._keys, self._keys.rows[name], self._data.ages.tolist()
        flag = keys.single("corFlag", row, default=0 if keys.config.is_old_style else 2)
        if flag not in _F_CORRELATION:
            raise keys.unsupported("corFlag", f"is {flag}")
        table: Table = {"correlation": _F_CORRELATION[flag]}
        groups: list[list[int]] = [[age] for age in ages]
        if states := keys.by_age("keyLogFsta", row, ages):
            groups = table["groups"] = self._groups("keyLogFsta", name, states, covers=False)
            if unfished := [age for age in ages if states[age] < 0]:
                table["unfished_ages"] = unfished
        if sds := keys.by_age("keyVarF", row, ages):
            of_state = {age: sds[group[0]] for group in groups for age in group}
            prefix = f"fishing.{name}.sd"
            table["sd_groups"] = self._groups("keyVarF", prefix, dict(sorted(of_state.items())))
        return table

    def _sampling(self, name: str, unfished: Sequence[int]) -> Table:
        keys, row, gear = self._keys, self._keys.rows[name], self._gears[name]
        ages = [age for age in reported_ages(gear) if age not in unfished]
        table: Table = {}
        if gear.fleet and keys.single("keyBiomassTreat", row, default=-1) == _EXPLOITABLE_BIOMASS:
            table["timing"] = 0.5
        if keys.config.is_old_style and not (gear.has_age_samples or gear.is_fleet):
            return table  # that program gives such an index parameters of its own
        if keys.single("fixVarToWeight", row, default=0) == 1 and self._has_variances(name):
            table["precision"] = "known"

        def add(option: str, key: str, of_ages: list[int], covers: bool = True) -> None:
            by_age = keys.by_age(key, row, of_ages, is_total=not gear.has_age_samples)
            if groups := self._groups(key, f"observations.{name}.{option}", by_age, covers):
                table[f"{option}_groups"] = groups

        if "precision" not in table:
            add("sd", "keyVarObs", ages)
            add("link", "predVarObsLink", ages, covers=False)
        if not gear.is_fleet:
            add("catchability", "keyLogFpar", ages)
            # SAM gives no power to its other kinds of index without ages.
            if keys.single("keyBiomassTreat", row, -1) in (-1, _SSB, _EXPLOITABLE_BIOMASS):
                add("power", "keyQpow", ages, covers=False)
        structure = keys.word("obsCorStruct", row, default="ID")
        if structure not in _ERROR_CORRELATION:
            raise keys.unsupported("obsCorStruct", f"is {structure}")
        if structure != "ID" and len(ages) > 1:
            table["correlation"] = _ERROR_CORRELATION[structure]
        if structure == "AR" and len(ages) > 1:
            add("correlation", "keyCorObs", ages[:-1])
        if not gear.has_age_samples:
            table.pop("catchability_groups", None)
        return table

    def _has_variances(self, name: str) -> bool:
        """Stated ones, since the sd that a reader supplies is the same in every year."""
        gear = self._data.gears[name]
        sds = gear.catch_sd if isinstance(gear, FleetData) else gear.sd
        return gear.variance_at_age is not None or len(set(sds[sds > 0])) > 1

    def _multipliers(self) -> list[Table]:
        """One for each key and set of ages. `same` joins those of one key."""
        years_by_ages: dict[tuple[int, tuple[int, ...]], list[int]] = defaultdict(list)
        all_ages = self._data.ages.tolist()
        for row, year in enumerate(self._keys.scaled_years()):
            by_age = self._keys.by_age("keyParScaledYA", row, all_ages)
            for number in sorted(set(by_age.values()) - {-1}) if year in self._data.years else ():
                ages = tuple(age for age in all_ages if by_age[age] == number)
                years_by_ages[number, ages].append(year)
        multipliers = []
        for (number, ages), years in years_by_ages.items():
            is_whole = len(ages) == len(all_ages)
            multipliers.append({"years": years} | ({} if is_whole else {"ages": list(ages)}))
            name = f"catch_multiplier.{min(years)}" + ("" if is_whole else f".{ages[0]}")
            self._names["keyParScaledYA", number].append(name)
        return multipliers

    def _catch_series(self) -> Table:
        series = {}
        for name, (first_year, values) in self._keys.of_catch.items():
            code = self._keys.single("keyBiomassTreat", self._keys.rows[name], default=-1)
            if code not in _CATCH_SERIES:
                what = "an index of F" if code == _MEAN_F else "no series of the catch"
                raise self._keys.unsupported("keyBiomassTreat", f"is {code}, {what}")
            series[name] = {"measures": _CATCH_SERIES[code], "first_year": first_year}
            series[name]["values"] = list(values)
        return series
