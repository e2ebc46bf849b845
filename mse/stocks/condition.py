"""`mse condition`: from a real stock to a study that is ready to run."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from mse.conditioning.assessed_stock import AssessedStock
from mse.conditioning.attempts import ModelSource
from mse.conditioning.choices import Choices
from mse.conditioning.conditioned_stock import ConditionedStock
from mse.conditioning.first_study import cautions_section, first_study
from mse.conditioning.fitting import DataSource
from mse.conditioning.model_set import conditioned_models, read_model_set
from mse.conditioning.recruitment import Residuals
from mse.conditioning.set_study import MORTALITY_FILE, SetStudy, folders_of
from mse.conditioning.setups import operating_model_files
from mse.conditioning.source import Source
from mse.core.files import prepare_folder, write_table, write_text
from mse.core.toml_text import toml_text
from mse.population.recruitment import CurveName
from mse.readers.drawn_tables import write_drawn_tables
from mse.study.loading import load_study

PAGE = "conditioning.html"


def condition(
    data: DataSource,
    out: str | PathLike[str],
    *,
    model: ModelSource = None,
    fbar_ages: tuple[int, int] | None = None,
    numbers: str | PathLike[str] | None = None,
    f_at_age: str | PathLike[str] | None = None,
    draws: str | PathLike[str] | None = None,
    recruitment_years: tuple[int, int] | None = None,
    curve: CurveName | Sequence[CurveName] | None = None,
    residuals: Residuals | None = None,
    resample_years: tuple[int, int] | None = None,
    correct_catches: bool = False,
    limit: float | None = None,
    replicates: int | None = None,
    models: str | PathLike[str] | None = None,
    collapse: bool = False,
    overwrite: bool = False,
) -> AssessedStock:
    """Write study.toml, the files that it includes, and a page that sets it against the data.

    The stock is fitted as `assess` fits it, unless `data` is another program's fit, or tables of
    `numbers` and `f_at_age` or a file of `draws` give one. `curve` is fitted to the recruits of
    `recruitment_years`, by default those since the last lasting change. With several curves, or
    with `residuals`, each replicate fits its own. Future biology and selectivity are drawn from
    `resample_years`. Below an SSB of `limit` the stock is at risk. There is a draw from the fit
    for each of the `replicates`. `models` is a file that lists further fits, to be one factor.
    A Stock Synthesis model keeps its sexes, areas and seasons, unless `collapse` sums them.
    """
    folder = Path(out)
    choices = Choices(
        recruitment_years=recruitment_years,
        curve=curve,
        limit=limit,
        residuals=residuals,
        resample_years=resample_years,
        correct_catches=correct_catches,
        replicates=replicates,
        collapse=collapse,
    )
    model_set = None if models is None else read_model_set(Path(models))
    source = Source.read(data, numbers, f_at_age, draws, replicates)
    model_files = [*operating_model_files(), PAGE]
    beside_study = [PAGE, MORTALITY_FILE] if model_set else model_files
    prepare_folder(folder, ["study.toml", *beside_study], overwrite)
    for place in folders_of(model_set).values() if model_set else ():
        prepare_folder(folder / place, model_files, overwrite)
    usual_fit = source.fitted(model, fbar_ages)
    usual, in_set = ConditionedStock.of(usual_fit, choices), None
    if models and model_set:
        levels = conditioned_models(
            Path(models), model_set, source, usual_fit, model, choices, usual
        )
        in_set = SetStudy(model_set, usual, levels, is_limit_given=limit is not None)
    study, notes = first_study(usual, in_set)
    further = [] if in_set is None else in_set.cautions()
    stock = usual.reported(notes, [caution for caution in further if caution not in usual.cautions])
    _write_page(folder, usual, stock)
    if in_set:
        _write_set(folder, in_set)
    else:
        _write_model(folder, usual, is_level=False)
    write_text(folder / "study.toml", toml_text(study))
    if in_set or (usual_fit.is_adopted and model is not None):
        load_study(folder / "study.toml")  # no trial has checked these procedures or levels
    return stock


def _write_page(folder: Path, conditioned: ConditionedStock, stock: AssessedStock) -> None:
    from mse.report.conditioning_page import render_conditioning

    recruitment, trial = conditioned.fitted.recruitment, conditioned.trial
    page = render_conditioning(
        stock, recruitment, trial, conditioned.points, conditioned.management
    )
    write_text(folder / PAGE, page)


def _write_model(folder: Path, conditioned: ConditionedStock, is_level: bool) -> None:
    """The cautions go with the stock into any study that includes it. A level of a factor can set
    neither those nor the years."""
    for position, (name, sections) in enumerate(conditioned.model.files.items()):
        kept = [section for section in sections if not (is_level and section.path == ("years",))]
        if conditioned.cautions and not (is_level or position):
            kept.insert(sum(not own.path for own in kept), cautions_section(conditioned.cautions))
        write_text(folder / name, toml_text(kept))
    for name, dataset in conditioned.model.draw_files.items():
        write_drawn_tables(folder / name, dataset)


def _write_set(folder: Path, in_set: SetStudy) -> None:
    for name, place in folders_of(in_set.options).items():
        level = in_set.models[name]
        _write_model(folder / place, level, is_level=True)
        _write_page(folder / place, level, level.reported([], []))
    if (mortality := in_set.assumed_mortality()) is not None:
        write_table(folder / MORTALITY_FILE, mortality)
