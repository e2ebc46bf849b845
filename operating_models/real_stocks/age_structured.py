"""The age-structured operating model's answers to `mse condition`."""

from mse.conditioning.fitted_model import RECENT_YEARS, FittedModel
from mse.conditioning.setups import ConditionedModel, OperatingModelSetup, Table
from mse.conditioning.uncertainty import DRAWS, FitDraws
from mse.core.toml_text import Section, plain
from mse.readers.shared.assembly import INDEX_SAMPLE_SIZE, INDEX_SD
from operating_models.real_stocks.history_keys import HistoryKeys, curve_keys
from operating_models.real_stocks.uncertainty_keys import uncertainty_table

_LONG_TERM_FILE = "long_term_recruitment.toml"
_FITTED_FILE, _DRAWS_FILE = "fitted_stock.toml", "fitted_draws.toml"
_FITTED_HEADING = f"""The operating model. Its history is the fit, and `observed` the real data.
The projection keeps the mean biology and selectivity of the last {RECENT_YEARS} years."""
_DRAWS_HEADING = (
    f"{DRAWS} draws from the fit's uncertainty, as logs of factors on the fitted stock."
)


class AgeStructuredSetup(OperatingModelSetup):
    file_names = (_FITTED_FILE, _DRAWS_FILE, _LONG_TERM_FILE)

    def suitability(self, fitted: FittedModel) -> float:
        return 1.0

    def conditioned(self, fitted: FittedModel, draws: FitDraws | None) -> ConditionedModel:
        best_fit = HistoryKeys(fitted).table()
        keys = best_fit | ({"uncertainty": uncertainty_table(draws)} if draws else {})
        notes = []
        if not fitted.follows_its_cohorts():
            notes.append(
                "The fit's numbers do not follow from its F and M, so they are set each year."
            )
        return ConditionedModel(keys, best_fit, _model_files(fitted, keys, draws), tuple(notes))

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


def _model_files(
    fitted: FittedModel, keys: Table, draws: FitDraws | None
) -> dict[str, list[Section]]:
    sections = [
        Section((), {"include": _DRAWS_FILE} if draws else {}, _FITTED_HEADING),
        Section(("years",), keys["years"]),
        Section(("stock",), keys["stock"]),
    ]
    for kind in ("fleets", "indices"):
        sections += [Section((kind, gear), table) for gear, table in keys[kind].items()]
    files = {_FITTED_FILE: sections}
    if draws:
        files[_DRAWS_FILE] = [Section(("uncertainty",), keys["uncertainty"], _DRAWS_HEADING)]
    if fitted.recruitment.is_partial:
        whole = fitted.recruitment.over_all_years()
        heading = f"The stock-recruit curve of all years, {whole.years[0]} to {whole.years[-1]}."
        files[_LONG_TERM_FILE] = [
            Section(("stock", "recruitment"), plain(curve_keys(whole)), heading)
        ]
        if draws:
            files[_LONG_TERM_FILE].append(Section(("uncertainty",), {"curve": draws.curve(whole)}))
    return files
