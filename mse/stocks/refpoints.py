"""`mse refpoints`: stochastic reference points of a real stock."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from mse.conditioning.attempts import ModelSource
from mse.conditioning.fitting import DataSource, adopt, fit
from mse.conditioning.source import Source
from mse.conditioning.stochastic import remarks
from mse.conditioning.stochastic.result import TABLES, StochasticPoints
from mse.conditioning.stochastic.settings import Settings, YieldBasis
from mse.core.errors import InputError
from mse.core.files import prepare_folder, write_table, write_text
from mse.population.recruitment import CurveName
from mse.readers.detect import read_fit

PAGE, NOTES = "report.html", "notes.txt"


def refpoints(
    data: DataSource,
    out: str | PathLike[str] | None = None,
    *,
    model: ModelSource = None,
    fbar_ages: tuple[int, int] | None = None,
    numbers: str | PathLike[str] | None = None,
    f_at_age: str | PathLike[str] | None = None,
    curves: Sequence[CurveName] | None = None,
    recruitment_years: tuple[int, int] | None = None,
    biology_years: tuple[int, int] | None = None,
    selectivity_years: tuple[int, int] | None = None,
    fcv: float | None = None,
    fphi: float | None = None,
    blim: float | None = None,
    btrigger: float | None = None,
    f_grid: tuple[float, float, float] | None = None,
    yield_basis: YieldBasis | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    overwrite: bool = False,
) -> StochasticPoints:
    """Fmsy, its range and Fp05, as ICES's EqSim gives them. Tables and a page go to `out`.

    The stock is fitted as `assess` fits it, unless `data` is another program's fit, or tables of
    `numbers` and `f_at_age` give one. `f_grid` is the lowest F, the highest, and how many values.
    An option that is None takes ICES's usual value, which the result's `settings` state.
    """
    given = Settings.of(
        curves=curves,
        recruitment_years=recruitment_years,
        biology_years=biology_years,
        selectivity_years=selectivity_years,
        fcv=fcv,
        fphi=fphi,
        blim=blim,
        btrigger=btrigger,
        f_grid=f_grid,
        yield_basis=yield_basis,
        replicates=replicates,
        seed=seed,
    )
    if numbers and f_at_age and read_fit(data):
        raise InputError(f"{data}: holds a fit already; leave out --numbers and --f-at-age")
    other = Source.read(data, numbers, f_at_age).other
    if other and model is not None:
        raise InputError("--model: another program's fit is taken as it is; leave this out")
    if out is not None:
        prepare_folder(Path(out), [*(f"{name}.csv" for name in TABLES), NOTES, PAGE], overwrite)
    stock = adopt(other, None, fbar_ages) if other else fit(data, model, fbar_ages)
    found = StochasticPoints.of(stock, given)
    warnings = remarks.warnings(found, other.recruitment if other else {})
    found = replace(found, warnings=tuple(warnings), notes=tuple(remarks.notes(found)))
    if out is not None:
        _write(found, Path(out))
    return found


def _write(found: StochasticPoints, folder: Path) -> None:
    from mse.report.refpoints_page import render_refpoints

    page = render_refpoints(found)
    for name in TABLES:
        write_table(folder / f"{name}.csv", getattr(found, name))
    warnings = [f"Warning: {warning}." for warning in found.warnings]
    lines = [*remarks.findings(found), *warnings, *found.notes]
    write_text(folder / NOTES, "".join(f"{line}\n" for line in lines))
    write_text(folder / PAGE, page)
