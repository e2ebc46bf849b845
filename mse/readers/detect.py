"""From a path to `Observations`, whatever the format."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from mse.core.errors import InputError
from mse.data.observations import Observations
from mse.readers.asap import read_asap
from mse.readers.fits.other_fit import OtherFit
from mse.readers.fits.stock_synthesis import read_stock_synthesis
from mse.readers.fits.tables import fit_beside_data, read_fitted_tables
from mse.readers.formats import Format as Format
from mse.readers.formats import format_of as format_of
from mse.readers.iscam import read_iscam
from mse.readers.lowestoft import folder as lowestoft
from mse.readers.lowestoft.precision import with_stated_precision
from mse.readers.shared import gaps, stated, trimming
from mse.readers.shared.stated import FileName, ReadingOptions, Timing
from mse.readers.tables import stock as plain_tables
from mse.readers.tidy import read_tidy

_READERS = {
    "ASAP3": read_asap,
    "iSCAM": read_iscam,
    "plain tables": plain_tables.read_plain_tables,
    "tidy tables": read_tidy,
}
_FIT_READERS = {"Stock Synthesis": read_stock_synthesis, "fitted tables": read_fitted_tables}
_WITHOUT_MORTALITY = {
    "Lowestoft": lowestoft.MORTALITY_MEND,
    "iSCAM": "put a whole control file (.ctl) beside it, since this layout keeps M there",
}


def read_data(
    path: str | PathLike[str],
    *,
    indices: Sequence[str] | None = None,
    years: tuple[int, int] | None = None,
    plus_group: int | None = None,
    fill_short_files: bool = False,
    natural_mortality: float | None = None,
    index_kinds: Mapping[str, str] | None = None,
    index_timings: Mapping[str, Timing] | None = None,
    index_plus_groups: Sequence[str] | None = None,
    variances: Mapping[str, FileName] | None = None,
    cvs: Mapping[str, FileName] | None = None,
    files: Mapping[str, FileName | Sequence[FileName]] | None = None,
    fleets: Sequence[str] | None = None,
) -> Observations:
    """Read a folder or a file. What was skipped or assumed is in the result's `notes`.

    `indices`, `years` and `plus_group` keep a part. With `fill_short_files`, a gap in a table of
    biology takes the nearest year's value. `natural_mortality` serves for all years and ages, in
    place of any that the files give.

    By the name of an index, `index_kinds` states "ssb", "catch_rate", "biomass", "biomass_at_age",
    "numbers" or "recruits", and `index_timings` a share of the year, a period or "spawning". The
    last age of each of `index_plus_groups` includes all older fish. `variances` (of logs) and `cvs`
    name files of yearly precision, by fleet or index.

    For Lowestoft files, `files` chooses a file by its usual name, as in {"nm": "nm_low.dat"}, and
    `fleets` keeps the catches of cn_A.dat and cn_B.dat apart, as in ["A", "B"].
    """
    options = ReadingOptions(
        indices=indices or (),
        years=years,
        plus_group=plus_group,
        fill_short_files=fill_short_files,
        natural_mortality=natural_mortality,
        index_kinds=index_kinds or {},
        index_timings=index_timings or {},
        index_plus_groups=index_plus_groups or (),
        variances=variances or {},
        cvs=cvs or {},
        files=files or {},
        fleets=fleets or (),
    )
    kind, source = format_of(Path(path))
    if kind in _FIT_READERS:
        mend = "give it to `mse check` or `mse condition`"
        if options != ReadingOptions():
            mend += " without the options that choose or change data"
        raise InputError(f"{source}: holds a fit, not data, and a fit is taken as it is; {mend}")
    if kind == "Lowestoft":
        data, options = lowestoft.read_set(source, options)
    elif files or fleets:
        flag = "--file" if files else "--fleet"
        raise InputError(f"{flag}: is for Lowestoft files, but {source} is {kind}; leave it out")
    else:
        data = _READERS[kind](source)
    data = _as_stated(data, options, source, kind)
    return replace(data, name=name_of(Path(path)))


def _as_stated(
    data: Observations, options: ReadingOptions, source: Path, kind: Format
) -> Observations:
    mend = _WITHOUT_MORTALITY.get(kind, "add a table named natural_mortality")
    data = stated.with_natural_mortality(data, options.natural_mortality, source, mend)
    if not any((fleet.catch > 0).any() for fleet in data.fleets.values()):
        raise InputError(f"{source}: has no catch above 0; add it")
    data = stated.with_stated_indices(data, options, kind in ("Lowestoft", "plain tables"))
    data = with_stated_precision(data, options, source if source.is_dir() else source.parent)
    last_year = int(data.years[-1])
    if options.indices:
        names = [stated.full_name(name, data.indices, "--index") for name in options.indices]
        data = trimming.with_indices(data, names)
    if options.years:
        data = trimming.within_years(data, *options.years)
    data = trimming.without_empty_survey_year(data, last_year)
    data = gaps.closed(data, source, options.plus_group, options.fill_short_files)
    if options.plus_group is not None:
        data = trimming.with_plus_group(data, options.plus_group)
    return data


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
