"""What a file or a folder of tables appears to be, when it cannot be read as a stock."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Literal

from mse.core.errors import InputError, joined
from mse.readers.sheets.cells import is_workbook
from mse.readers.sheets.sheet import Columns, sheet_from
from mse.readers.tables.by_age import by_year_and_age, without_void_axes
from mse.readers.tables.names import BIOLOGY, NAMES, examples, is_survey_name
from mse.readers.tables.sources import Source, labels_of, stock_tables_at
from mse.readers.tables.stock import is_plain_tables, table_names

_MOST_TABLES = 40
_CATCH = ("catches", "landings", "yield", "total_catch", "ct", "obsc", "c")
_INDEX = ("cpue", "lpue", "survey", "biomass", "abundance", "effort", "bt", "obsi", "i")
_SERIES = Columns({"year": ("time", "timec")}, {"catch": _CATCH, "index": _INDEX})
_NEEDED = ("catch numbers", *BIOLOGY)
_FITTED = ("numbers_at_age", "f_at_age", "natage", "fatage")
Content = Literal["ages", "catch", "index"]


def describe_tables(path: Path) -> str | None:
    """A cause and a mend, to follow the path in a refusal. None if it has no table of a stock."""
    try:
        sources = stock_tables_at(path)[:_MOST_TABLES]
    except InputError:
        return None
    is_one_table = path.is_file() and not is_workbook(path)
    if sources and path.is_file() and _is_part_of_set(path, sources):
        return f"is one table of a set; give their folder, {path.parent}"
    contents = {source.label: _contents(source) for source in sources}
    found = set().union(*contents.values())
    if "ages" in found and is_one_table:
        if any(
            source.key in NAMES["catch numbers"] for source in sources if source.label != path.name
        ):
            return (
                "is an FLR stock, which has no index; put it in a folder with a table of its "
                "indices, and give the folder"
            )
        return f"is a single table by age; give a folder with {_set_of_tables()}"
    if any(source.key in _FITTED for source in sources):
        return (
            "holds a fit's numbers or F at age, and not its data; give the data, or give `mse "
            "condition` a folder with tables named numbers_at_age, f_at_age, stock_weight, "
            "maturity and natural_mortality"
        )
    if "ages" in found:
        known = {name for names in NAMES.values() for name in names}
        unknown = [
            source
            for source in sources
            if "ages" in contents[source.label]
            and not (source.key in known or is_survey_name(source.key))
        ]
        if unknown:
            cause = f"has tables by age under names that say no role ({labels_of(unknown)})"
            return f"{cause}; rename them, so that there are {_set_of_tables()}"
        return f"has no catch numbers at age; add a table named {examples('catch numbers')}"
    if "catch" in found:
        index = "with an index" if "index" in found else "with no index"
        return (
            f"is a series of catches {index} and no ages, which `mse assess` and `mse condition` "
            f"cannot yet fit; if the catch is aged, give a folder with {_set_of_tables()}"
        )
    return None


def _is_part_of_set(file: Path, sources: list[Source]) -> bool:
    with suppress(InputError):
        is_tidy = {"biology", "fleets"} <= set(table_names(file.parent).values())
        keys = {source.key for source in sources}
        is_known = any(keys & {*names} for names in (*NAMES.values(), ("biology", "fleets")))
        is_named = is_known or any(map(is_survey_name, keys))
        has_others = len(table_names(file.parent)) > 1
        return is_named and has_others and (is_tidy or is_plain_tables(file.parent))
    return False


def _set_of_tables() -> str:
    names = [NAMES[role][0] for role in _NEEDED]
    return f"tables named {joined([*names, 'survey_NAME for each survey'])}"


def _contents(source: Source) -> set[Content]:
    remarks: list[str] = []
    with suppress(InputError):
        sheet = sheet_from(source.grids, by_year_and_age(()), source.place, remarks)
        # A bare list of numbers, as R writes it, shows no more than that its rows are numbered.
        is_list = "year" not in sheet and len(set(sheet.lines)) > 1 and bool(remarks)
        if "age" in without_void_axes(sheet) and not is_list:
            sheet.whole_numbers("age")
            return {"ages"}
    found: set[Content] = set()
    with suppress(InputError):
        sheet = sheet_from(source.grids, _SERIES, source.place, [])
        sheet.whole_numbers("year")
        if "catch" in sheet or re.search(r"catch|landings", source.key):
            found.add("catch")
        if "index" in sheet or is_survey_name(source.key):
            found.add("index")
    return found
