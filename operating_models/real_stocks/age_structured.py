"""The age-structured operating model's answers to `mse condition`."""

import xarray as xr

from mse.conditioning.fitted_model import RECENT_YEARS, FittedModel
from mse.conditioning.setups import ConditionedModel, OperatingModelSetup, Table
from mse.conditioning.uncertainty import FitDraws
from mse.core.toml_text import Section, plain
from mse.readers.shared.assembly import INDEX_SAMPLE_SIZE, INDEX_SD
from mse.study.scenarios import merge
from operating_models.real_stocks.divided_keys import DividedKeys
from operating_models.real_stocks.history_keys import HistoryKeys, curve_keys
from operating_models.real_stocks.part_tables import PartTables
from operating_models.real_stocks.uncertainty_keys import (
    curve_rows,
    uncertainty_dataset,
    uncertainty_table,
)

_FITTED_FILE, _DRAWS_FILE = "fitted_stock.toml", "fitted_draws.nc"
_LONG_TERM_FILE, _LONG_TERM_DRAWS = "long_term_recruitment.toml", "long_term_recruitment.nc"
_FITTED_HEADING = "The operating model. Its history is the fit, and `observed` the real data."
_KEEPS_MEANS = (
    f"\nThe projection keeps the mean biology and selectivity of the last {RECENT_YEARS} years."
)


class AgeStructuredSetup(OperatingModelSetup):
    file_names = (_FITTED_FILE, _DRAWS_FILE, _LONG_TERM_FILE, _LONG_TERM_DRAWS)

    def suitability(self, fitted: FittedModel) -> float:
        return 1.0

    def conditioned(self, fitted: FittedModel, draws: FitDraws | None) -> ConditionedModel:
        keys = best_fit = _keys(HistoryKeys(fitted))
        if fitted.resample_years:
            best_fit = _keys(HistoryKeys(fitted, is_averaged=True))
        if fitted.recruitment.refit:
            best_fit = merge(best_fit, {"stock": {"recruitment": {"refit": {"bootstrap": False}}}})
        keys = keys | ({"uncertainty": uncertainty_table(draws)} if draws else {})
        notes = []
        if fitted.is_mean_of_draws:
            notes.append(
                "Each replicate takes the numbers and F of one draw. The projection has no process "
                "error in survival, unless you add stock.survival_sd."
            )
        elif not (fitted.divided or fitted.follows_its_cohorts()):
            notes.append(
                "The fit's numbers do not follow from its F and M, so they are set each year."
            )
        files = _model_files(fitted, keys, draws is not None)
        draw_files = _draw_files(keys, draws) if draws else {}
        return ConditionedModel(keys, best_fit, files, tuple(notes), draw_files)

    def assumed_survey(self, fitted: FittedModel, name: str) -> Section | None:
        data, estimate = fitted.stock.data, fitted.stock.estimate
        indices = HistoryKeys(fitted).table()["indices"]
        if any("end" not in indices.get(gear, ()) for gear in estimate.catchability):
            return None
        pattern = estimate.selectivity[next(iter(data.fleets))].mean(axis=0)
        survey = {
            "selectivity": {"model": "at_age", "values": pattern.round(4).tolist()},
            "sd": INDEX_SD,
            "sample_size": int(INDEX_SAMPLE_SIZE),
        }
        return Section(("indices", name), survey)

    def catchability_scenarios(self, fitted: FittedModel, tracking: list[str]) -> dict[str, Table]:
        last = int(fitted.years[-1])
        changes: dict[str, Table] = {
            "wandering": {"model": "random_walk", "sd": 0.05, "start": last},
            "creep": {"model": "trend", "rate": 0.02, "start": last},
            "step": {"model": "step", "year": last + 5, "factor": 1.5},
            "hyperstable": {"model": "density_dependence", "power": 0.5, "start": last},
        }
        scenarios: dict[str, Table] = {level: {} for level in changes}
        for level, change in changes.items():
            for gear in tracking:
                kind = "fleets" if gear in fitted.stock.data.fleets else "indices"
                gears = scenarios[level].setdefault(kind, {})
                gears[gear] = {"catchability": {"changes": [change]}}
        return scenarios

    def long_term_recruitment(self, fitted: FittedModel) -> Table:
        return {"include": _LONG_TERM_FILE}


def _keys(history: HistoryKeys) -> Table:
    if (divided := history.fitted.divided) is None:
        return history.table()
    return DividedKeys(divided, PartTables.of(history, divided)).over(history.table())


def _model_files(fitted: FittedModel, keys: Table, has_draws: bool) -> dict[str, list[Section]]:
    resampled = "resample" in keys
    top = {"uncertainty": {"file": _DRAWS_FILE}} if has_draws else {}
    sections = [
        Section((), top, _FITTED_HEADING + ("" if resampled else _KEEPS_MEANS)),
        Section(("years",), keys["years"]),
    ]
    if resampled:
        sections.append(Section(("resample",), keys["resample"]))
    sections.append(Section(("stock",), keys["stock"]))
    for kind in ("fleets", "indices"):
        sections += [Section((kind, gear), table) for gear, table in keys[kind].items()]
    files = {_FITTED_FILE: sections}
    if fitted.recruitment.is_partial:
        whole = fitted.recruitment.over_all_years()
        heading = f"The stock-recruit curve of all years, {whole.years[0]} to {whole.years[-1]}."
        top = {"uncertainty": {"file": _LONG_TERM_DRAWS}} if has_draws and not whole.refit else {}
        curve = curve_keys(whole)
        if whole.refit:  # another model would replace the whole table, with its known recruits
            curve = {key: curve[key] for key in ("autocorrelation", "refit")}
        files[_LONG_TERM_FILE] = [
            Section((), top, heading),
            Section(("stock", "recruitment"), plain(curve)),
        ]
    return files


def _draw_files(keys: Table, draws: FitDraws) -> dict[str, xr.Dataset]:
    files = {_DRAWS_FILE: uncertainty_dataset(keys["uncertainty"], draws)}
    recruitment = draws.fitted.recruitment
    if recruitment.is_partial and (rows := curve_rows(draws, recruitment.over_all_years())):
        files[_LONG_TERM_DRAWS] = uncertainty_dataset({"curve": rows}, draws)
    return files
