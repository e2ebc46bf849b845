"""From a path to `Observations`, whatever the format."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from mse.contracts.observations import Observations
from mse.errors import InputError
from mse.readers import plain_tables, stated, trimming
from mse.readers.asap import read_asap
from mse.readers.fits.other_fit import OtherFit
from mse.readers.fits.stock_synthesis import read_stock_synthesis
from mse.readers.fits.tables import fit_beside_data, read_fitted_tables
from mse.readers.formats import format_of as format_of
from mse.readers.iscam import read_iscam
from mse.readers.lowestoft import folder as lowestoft
from mse.readers.tidy import read_tidy

_READERS = {
    "ASAP3": read_asap,
    "iSCAM": read_iscam,
    "plain tables": plain_tables.read_plain_tables,
    "tidy tables": read_tidy,
}
_FIT_READERS = {"Stock Synthesis": read_stock_synthesis, "fitted tables": read_fitted_tables}


def read_data(
    path: str | PathLike[str],
    *,
    indices: Sequence[str] | None = None,
    years: tuple[int, int] | None = None,
    plus_group: int | None = None,
    fill_short_files: bool = False,
    natural_mortality: float | None = None,
) -> Observations:
    """Read a folder or a file. What was skipped or assumed is in the result's `notes`.

    `indices`, `years` and `plus_group` keep a part. With `fill_short_files`, a Lowestoft table of
    biology that is short of its declared years repeats its last row. `natural_mortality` serves
    for all years and ages, in place of any that the files give.
    """
    kind, source = format_of(Path(path))
    if kind == "Lowestoft":
        data = lowestoft.read_lowestoft(source, fill_short_files)
    elif kind in _READERS:
        data = _READERS[kind](source)
    else:
        raise InputError(f"{source}: holds a fit, not data; give it whole to `mse condition`")
    data = stated.with_natural_mortality(data, natural_mortality, source)
    if not any((fleet.catch > 0).any() for fleet in data.fleets.values()):
        raise InputError(f"{source}: has no catch above 0; add it")
    data = trimming.with_indices(data, indices) if indices else data
    data = trimming.within_years(data, *years) if years else data
    data = data if plus_group is None else trimming.with_plus_group(data, plus_group)
    return replace(data, name=name_of(Path(path)))


def read_fit(
    data: Observations | str | PathLike[str], tables: tuple[Path, Path] | None = None
) -> OtherFit | None:
    """Another program's fit, if `data` is one, or `tables` of numbers and F at age give one."""
    if tables:
        return fit_beside_data(data if isinstance(data, Observations) else read_data(data), *tables)
    if isinstance(data, Observations):
        return None
    kind, source = format_of(Path(data))
    if kind not in _FIT_READERS:
        return None
    fit = _FIT_READERS[kind](source)
    return replace(fit, data=replace(fit.data, name=name_of(Path(data))))


def name_of(path: Path) -> str:
    path = path.resolve()
    is_usual = path.stem.lower() in ("index", "report")
    return path.name if path.is_dir() else path.parent.name if is_usual else path.stem
