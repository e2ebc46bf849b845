"""`mse condition`: from a real stock to a study that is ready to run."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

from threadpoolctl import threadpool_limits

from mse.errors import InputError
from mse.readers.detect import read_fit
from mse.results.files import prepare_folder, write_text
from mse.stocks.assess import DataSource, ModelSource, adopt, fit
from mse.stocks.assessed_stock import AssessedStock
from mse.stocks.first_study import first_study
from mse.stocks.fitted_model import RECENT_YEARS, FittedModel
from mse.stocks.toml_text import Section, toml_text
from mse.stocks.uncertainty import DRAWS, uncertainty_table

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
    overwrite: bool = False,
) -> AssessedStock:
    """Write study.toml, and the files that it includes.

    The stock is fitted as `assess` fits it, unless `data` is another program's fit, or tables of
    `numbers` and `f_at_age` give one.
    """
    if (numbers is None) != (f_at_age is None):
        raise InputError("--numbers and --f-at-age go together; give both or neither")
    other = read_fit(data, (Path(numbers), Path(f_at_age)) if numbers and f_at_age else None)
    prepare_folder(Path(out), ["study.toml", _FITTED_FILE, _DRAWS_FILE], overwrite)
    stock = adopt(other, model, fbar_ages) if other else fit(data, model, fbar_ages)
    fitted = FittedModel.of(stock, other.recruitment if other else {})
    table, objective = fitted.table(), stock.estimate.objective
    sections = [
        Section((), {"include": _DRAWS_FILE} if objective else {}, _FITTED_HEADING),
        Section(("years",), table["years"]),
        Section(("stock",), table["stock"]),
    ]
    for kind in ("fleets", "indices"):
        sections += [Section((kind, gear), keys) for gear, keys in table[kind].items()]
    study, notes = first_study(fitted, _FITTED_FILE)
    if objective:
        with threadpool_limits(1):
            draws = Section(("uncertainty",), uncertainty_table(fitted, objective), _DRAWS_HEADING)
        write_text(Path(out, _DRAWS_FILE), toml_text([draws]))
    else:
        notes.append("The fit comes with no uncertainty, so all replicates share its history.")
    if not fitted.follows_its_cohorts():
        notes.append("The fit's numbers do not follow from its F and M, so they are set each year.")
    write_text(Path(out, _FITTED_FILE), toml_text(sections))
    write_text(Path(out, "study.toml"), toml_text(study))
    return replace(stock, data=replace(stock.data, notes=(*stock.data.notes, *notes)))
