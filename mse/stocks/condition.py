"""`mse condition`: from a real stock to a study that is ready to run."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from mse.conditioning import trial_checks
from mse.conditioning.assessed_stock import AssessedStock
from mse.conditioning.choices import Choices
from mse.conditioning.default_rule import default_management
from mse.conditioning.first_study import LONG_TERM_FILE, first_study
from mse.conditioning.fitted_model import RECENT_YEARS, FittedModel, plain
from mse.conditioning.trial import Trial, reference_points_of
from mse.conditioning.uncertainty import DRAWS, FitDraws
from mse.core.errors import InputError
from mse.core.files import prepare_folder, write_text
from mse.core.toml_text import Section, toml_text
from mse.population.recruitment import CurveName
from mse.readers.detect import read_fit
from mse.stocks.assess import DataSource, ModelSource, adopt, fit
from mse.study.loading import load_study, problems_in

PAGE = "conditioning.html"
_FITTED_FILE, _DRAWS_FILE = "fitted_stock.toml", "fitted_draws.toml"
_FITTED_HEADING = f"""The operating model. Its history is the fit, and `observed` the real data.
The projection keeps the mean biology and selectivity of the last {RECENT_YEARS} years."""
_DRAWS_HEADING = (
    f"{DRAWS} draws from the fit's uncertainty, as logs of factors on the fitted stock."
)


def condition(
    data: DataSource,
    out: str | PathLike[str],
    *,
    model: ModelSource = None,
    fbar_ages: tuple[int, int] | None = None,
    numbers: str | PathLike[str] | None = None,
    f_at_age: str | PathLike[str] | None = None,
    recruitment_years: tuple[int, int] | None = None,
    curve: CurveName | None = None,
    limit: float | None = None,
    overwrite: bool = False,
) -> AssessedStock:
    """Write study.toml, the files that it includes, and a page that sets it against the data.

    The stock is fitted as `assess` fits it, unless `data` is another program's fit, or tables of
    `numbers` and `f_at_age` give one. `curve` is fitted to the recruits of `recruitment_years`, by
    default those since the last lasting change. Below an SSB of `limit` the stock is at risk.
    """
    from mse.report.conditioning_page import render_conditioning

    if (numbers is None) != (f_at_age is None):
        raise InputError("--numbers and --f-at-age go together; give both or neither")
    choices = Choices(recruitment_years, curve, limit)
    other = read_fit(data, (Path(numbers), Path(f_at_age)) if numbers and f_at_age else None)
    names = ["study.toml", _FITTED_FILE, _DRAWS_FILE, LONG_TERM_FILE, PAGE]
    prepare_folder(Path(out), names, overwrite)
    stock = adopt(other, model, fbar_ages) if other else fit(data, model, fbar_ages)
    fitted = FittedModel.of(stock, other.recruitment if other else {}, choices)
    with threadpool_limits(1), problems_in("the conditioned operating model"):
        draws = FitDraws.of(fitted, stock.estimate.objective) if stock.estimate.objective else None
        keys = fitted.table() | ({"uncertainty": draws.table()} if draws else {})
        points = reference_points_of(keys)
        management = default_management(fitted.recruitment, points, limit, fitted.recent_f)
        trial = Trial.of(fitted, keys, management.rule)
        files = _model_files(fitted, keys, draws)
    # A run finds the reference points that are not defined for itself.
    cautions = [
        *stock.warnings,
        *choices.warnings(fitted.recruitment),
        *trial_checks.departures(trial, fitted),
    ]
    study, notes = first_study(fitted, _FITTED_FILE, management, cautions)
    notes += [*choices.notes(fitted.recruitment), *management.notes]
    notes += trial_checks.of_unfished_ssb(points.ssb0, fitted)
    if not draws:
        notes.append("The fit comes with no uncertainty, so all replicates share its history.")
    if not fitted.follows_its_cohorts():
        notes.append("The fit's numbers do not follow from its F and M, so they are set each year.")
    stock = replace(
        stock,
        data=replace(stock.data, notes=(*stock.data.notes, *notes)),
        warnings=(*cautions, *trial_checks.undefined_reference_points(trial)),
    )
    page = render_conditioning(stock, fitted.recruitment, trial, points, management)
    for name, sections in (files | {"study.toml": study}).items():
        write_text(Path(out, name), toml_text(sections))
    write_text(Path(out, PAGE), page)
    if other and model is not None:
        load_study(Path(out, "study.toml"))  # nothing was fitted, so this is its first check
    return stock


def _model_files(
    fitted: FittedModel, keys: dict[str, Any], draws: FitDraws | None
) -> dict[str, list[Section]]:
    sections = [
        Section((), {"include": _DRAWS_FILE} if draws else {}, _FITTED_HEADING),
        Section(("years",), keys["years"]),
        Section(("stock",), keys["stock"]),
    ]
    for kind in ("fleets", "indices"):
        sections += [Section((kind, gear), own) for gear, own in keys[kind].items()]
    files = {_FITTED_FILE: sections}
    if draws:
        files[_DRAWS_FILE] = [Section(("uncertainty",), keys["uncertainty"], _DRAWS_HEADING)]
    if fitted.recruitment.is_partial:
        whole = fitted.recruitment.over_all_years()
        heading = f"The stock-recruit curve of all years, {whole.years[0]} to {whole.years[-1]}."
        files[LONG_TERM_FILE] = [Section(("stock", "recruitment"), plain(whole.keys()), heading)]
        if draws:
            files[LONG_TERM_FILE].append(Section(("uncertainty",), {"curve": draws.curve(whole)}))
    return files
