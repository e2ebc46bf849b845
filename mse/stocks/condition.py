"""`mse condition`: from a real stock to a study that is ready to run."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

from threadpoolctl import threadpool_limits

from mse.conditioning import trial_checks
from mse.conditioning.assessed_stock import AssessedStock
from mse.conditioning.attempts import ModelSource
from mse.conditioning.choices import Choices
from mse.conditioning.default_rule import default_management
from mse.conditioning.first_study import first_study
from mse.conditioning.fitted_model import FittedModel
from mse.conditioning.fitting import DataSource, adopt, fit
from mse.conditioning.setups import (
    operating_model_files,
    operating_model_setup,
    penalised_assessment_setup,
    rule_setup,
)
from mse.conditioning.trial import Trial, reference_points_of
from mse.conditioning.uncertainty import FitDraws
from mse.core.errors import InputError
from mse.core.files import prepare_folder, write_text
from mse.core.toml_text import toml_text
from mse.population.recruitment import CurveName
from mse.readers.detect import read_fit
from mse.study.loading import load_study, problems_in

PAGE = "conditioning.html"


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
    prepare_folder(Path(out), ["study.toml", *operating_model_files(), PAGE], overwrite)
    stock = adopt(other, model, fbar_ages) if other else fit(data, model, fbar_ages)
    _require_a_fit_at_age(stock)
    fitted = FittedModel.of(stock, other.recruitment if other else {}, choices)
    operating_model = operating_model_setup(fitted)
    rules = rule_setup(fitted)
    with threadpool_limits(1), problems_in("the conditioned operating model"):
        draws = FitDraws.of(fitted, stock.estimate.objective) if stock.estimate.objective else None
        conditioned = operating_model.conditioned(fitted, draws)
        points = reference_points_of(conditioned.best_fit, rules)
        management = default_management(fitted.recruitment, points, limit, fitted.recent_f)
        trial = Trial.of(fitted, conditioned.keys, rules, management)
    # A run finds the reference points that are not defined for itself.
    cautions = [
        *stock.warnings,
        *choices.warnings(fitted.recruitment),
        *trial_checks.departures(trial, fitted),
    ]
    include = next(iter(conditioned.files))
    study, notes = first_study(fitted, operating_model, include, rules, management, cautions)
    notes += [*choices.notes(fitted.recruitment), *management.notes]
    notes += trial_checks.of_unfished_ssb(points.ssb0, fitted)
    if not draws:
        notes.append("The fit comes with no uncertainty, so all replicates share its history.")
    notes += conditioned.notes
    stock = replace(
        stock,
        data=replace(stock.data, notes=(*stock.data.notes, *notes)),
        warnings=(*cautions, *trial_checks.undefined_reference_points(trial)),
    )
    page = render_conditioning(stock, fitted.recruitment, trial, points, management)
    for name, sections in (conditioned.files | {"study.toml": study}).items():
        write_text(Path(out, name), toml_text(sections))
    write_text(Path(out, PAGE), page)
    if other and model is not None:
        load_study(Path(out, "study.toml"))  # nothing was fitted, so this is its first check
    return stock


def _require_a_fit_at_age(stock: AssessedStock) -> None:
    estimate = stock.estimate
    if estimate.numbers is None or estimate.biology is None or not estimate.fitted_totals:
        default = penalised_assessment_setup(stock.data).model
        raise InputError(f"the assessment gives no fit at age to condition on; use {default}")
