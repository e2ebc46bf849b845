"""A stock's data as plain tables: a folder of CSV or xlsx files, or the sheets of one workbook."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from mse.core.errors import InputError, joined
from mse.data.observations import Observations
from mse.readers.shared.assembly import assemble
from mse.readers.shared.at_age import ROLES
from mse.readers.sheets.cells import Grid, as_text
from mse.readers.sheets.header import MissingColumnError
from mse.readers.sheets.sheet import Sheet, sheet_from
from mse.readers.tables import completion
from mse.readers.tables.by_age import MarkedTable, without_void_axes
from mse.readers.tables.by_age import axis_of as axis_of
from mse.readers.tables.by_age import by_year_and_age as by_year_and_age
from mse.readers.tables.by_age import table_of as table_of
from mse.readers.tables.names import BIOLOGY as BIOLOGY
from mse.readers.tables.names import FULL
from mse.readers.tables.names import NAMES as NAMES
from mse.readers.tables.plus_groups import with_one_plus_group
from mse.readers.tables.sources import SUFFIXES as SUFFIXES
from mse.readers.tables.sources import (
    Source,
    by_role,
    labels_of,
    require,
    stock_tables_at,
    tables_at,
)
from mse.readers.tables.strata import Kind, combined
from mse.readers.tables.surveys import SurveyReader

Sources = Mapping[str, tuple[str, list[Grid]]]
"""By role: the table's source, and the ways to read it."""
_CATCHES = ("catch numbers", "landed numbers")
_TOTALS = {"catch total": "catch numbers", "landed total": "landed numbers"}
_KINDS: dict[str, Kind] = {
    **dict.fromkeys((*_CATCHES, "discarded numbers", *_TOTALS), "amount"),
    "natural mortality": "mortality",
    "stock weights": "state",
    "maturity": "state",
}
_TAF_MARKS = ("data.R", "data.r", "boot", "bootstrap")


def read_plain_tables(path: Path) -> Observations:
    """`path` may also be a TAF repository, whose tables are in its folder `data`."""
    notes: list[str] = []
    if not _has_catch_at_age(path) and _is_taf_root(path):
        path = path / "data"
        notes.append("The tables are those in the folder data.")
    try:
        return _read(path, notes)
    except InputError as error:
        # Many repositories write only some of their inputs as tables.
        if path.name == "data" and (original := _taf_originals(path.parent)):
            raise InputError(f"{error}; or give the original files, in {original}") from None
        raise


def _taf_originals(root: Path) -> Path | None:
    patterns = (f"boot*/data/**/{name}" for name in ("cn.dat", "canum.txt"))
    return next((file.parent for pattern in patterns for file in sorted(root.glob(pattern))), None)


def _read(path: Path, notes: list[str]) -> Observations:
    sources = stock_tables_at(path)
    roles = _roles(sources, path, notes)
    surveys = SurveyReader(sources, roles, notes)
    tuning = surveys.read()
    read = [source for role, source in roles.items() if role != "index effort"] + surveys.used
    unused = [source for source in sources if source not in read]
    if "stock weights" not in roles and "catch weights" in roles and not unused:
        roles["stock weights"] = roles["catch weights"]
        notes.append("There is no table of stock weights, so the catch weights stand in.")
    needed = ("stock weights", "maturity")
    require(
        needed if "landed numbers" in roles else ("catch numbers", *needed), roles, path, unused
    )
    if unused:
        notes.append(f"Not used: {labels_of(unused)}.")

    tables = tables_in(
        {role: (source.place, source.grids) for role, source in roles.items()}, notes
    )
    if "effort" in roles:
        tables["effort"] = _effort(roles["effort"], notes)
    catch = next(tables[role] for role in _CATCHES if role in tables)
    _check_axes(
        catch, [table.years for table in tables.values()] + [survey.years for survey in tuning]
    )
    tables = with_one_plus_group(completion.with_discards_weighed(tables, notes), catch, notes)
    data = assemble(completion.with_catch_in_numbers(tables, notes), tuning, notes)
    if not (data.indices or "effort" in tables):
        mend = "add a table named effort, index_at_age or survey_NAME, within the catch's years"
        mend += f", or give such a name to one not used ({labels_of(unused)})" if unused else ""
        raise InputError(f"{path}: has nothing that tracks abundance; {mend}")
    return replace(data, notes=merged_notes(data.notes))


def _check_axes(catch: MarkedTable, all_years: Sequence[range]) -> None:
    if not (catch.by_year and catch.by_age):
        absent = "age" if catch.by_year else "year"
        raise InputError(f"{catch.source}: has no {absent}s; add a column headed {absent}")
    if catch.years[0] == 1 and any(years[0] > catch.years[-1] + 1000 for years in all_years):
        cause = "has row numbers where other tables have years"
        raise InputError(f"{catch.source}: {cause}; add a column headed year")


def _roles(sources: Sequence[Source], path: Path, notes: list[str]) -> dict[str, Source]:
    """A table named `catch` or `landings` holds totals, unless it is the only one with ages."""
    roles = by_role(sources, NAMES, path)
    for total, numbers in _TOTALS.items():
        if total in roles and not roles.keys() & {*_CATCHES} and _has_ages(roles[total]):
            roles[numbers] = roles.pop(total)
            notes.append(f"{roles[numbers].label}: has ages, and is taken as numbers of fish.")
    return roles


def _has_ages(source: Source) -> bool:
    with suppress(InputError):
        sheet = without_void_axes(sheet_from(source.grids, by_year_and_age(()), source.place, []))
        return "year" in sheet and "age" in sheet
    return False


def tables_in(sources: Sources, notes: list[str] | None = None) -> dict[str, MarkedTable]:
    """Those by year and age."""
    sheets: dict[str, Sheet] = {}
    for role, (source, choices) in sources.items():
        if role in _TOTALS:
            sheets |= _totals(role, source, choices, notes)
        elif role in ROLES:
            sheet = sheet_from(choices, by_year_and_age(NAMES[role]), source, notes)
            # FLR gives the year 1 to values that it holds for no year in particular.
            is_undated = set(map(as_text, sheet.cells.get("year", ()))) == {"1"}
            sheets[role] = without_void_axes(sheet.without("year") if is_undated else sheet)
    tables = {}
    for role, sheet in sheets.items():
        numbers = sheets.get(role.replace("weights", "numbers")) if "weights" in role else None
        if role == "landed fraction":
            numbers = sheets.get("catch numbers")
        tables[role] = table_of(combined(sheet, _KINDS.get(role, "other"), numbers))
    return tables


def _totals(
    role: str, source: str, choices: list[Grid], notes: list[str] | None
) -> dict[str, Sheet]:
    """They only fill the years that lack ages, so a table of something else is passed over."""
    with suppress(MissingColumnError):
        columns = by_year_and_age((*NAMES[role], "total"))
        sheet = without_void_axes(sheet_from(choices, columns, source, notes))
        # A column that is not read, such as one of countries, may split the years.
        is_split = sheet.unread and len(set(sheet.cells.get("year", ()))) < len(sheet.lines)
        if "year" in sheet and "age" not in sheet and not is_split:
            return {role: sheet}
    if notes is not None:
        notes.append(f"{Path(source).name}: was not used, since it is not one total for each year.")
    return {}


def _effort(source: Source, notes: list[str]) -> MarkedTable:
    columns = by_year_and_age(("effort", "total"))
    sheet = without_void_axes(sheet_from(source.grids, columns, source.place, notes))
    if "year" not in sheet or "age" in sheet:
        mend = "give the columns year and effort"
        raise InputError(f"{source.place}: is not one effort for each year; {mend}")
    if len(set(sheet.cells.get("fleet", ()))) > 1:
        mend = "keep one, or name the table index_effort if these are the fleets of index_at_age"
        raise InputError(f"{source.place}: has the effort of several fleets; {mend}")
    return table_of(combined(sheet, "amount"))


def merged_notes(notes: Sequence[str]) -> tuple[str, ...]:
    """One note for all the tables of which the same is said."""
    names: dict[str, list[str]] = {}
    for note in dict.fromkeys(notes):
        name, separator, remark = note.partition(": ")
        if separator and name != "Not used":
            names.setdefault(remark, []).append(name)
        else:
            names[note] = []
    return tuple(
        f"{joined(sources)}: {remark}" if sources else remark for remark, sources in names.items()
    )


def table_names(path: Path) -> dict[str, str]:
    """Each file of a folder or sheet of a workbook, with its name as `heading_key` gives it."""
    return {source.label: source.key for source in tables_at(path)}


def sources_in(
    path: Path, roles: Mapping[str, Sequence[str]], required: Collection[str], notes: list[str]
) -> dict[str, tuple[str, list[Grid]]]:
    """By role: the table's source, and the ways to read it."""
    sources = tables_at(path)
    found = by_role(sources, roles, path)
    unused = [source for source in sources if source not in found.values()]
    for role in (role for role in required if role not in found):
        raise InputError(f"{path}: has no {role}; add a table named {roles[role][0]}")
    if unused:
        notes.append(f"Not used: {labels_of(unused)}.")
    return {role: (source.place, source.grids) for role, source in found.items()}


def is_plain_tables(path: Path) -> bool:
    """Whether a folder, a workbook or a TAF repository has a table of catch numbers at age."""
    return _has_catch_at_age(path) or _is_taf_root(path)


def _is_taf_root(path: Path) -> bool:
    is_marked = any((path / name).exists() for name in _TAF_MARKS)
    return is_marked and (path / "data").is_dir() and _has_catch_at_age(path / "data")


def _has_catch_at_age(path: Path) -> bool:
    sources = stock_tables_at(path)
    keys = {source.key.removesuffix(FULL) for source in sources}
    if any(keys & {*NAMES[role]} for role in _CATCHES):
        return True
    totals = {name for role in _TOTALS for name in NAMES[role]}
    has_biology = any(keys & {*NAMES[role]} for role in BIOLOGY)
    return has_biology and any(_has_ages(source) for source in sources if source.key in totals)
