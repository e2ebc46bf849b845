"""From tables by year and age to `Observations`."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, joined
from mse.data.observations import Biology, Observations
from mse.readers.shared import gaps, removals
from mse.readers.shared.at_age import CATCH_SAMPLE_SIZE as CATCH_SAMPLE_SIZE
from mse.readers.shared.at_age import CATCH_SD as CATCH_SD
from mse.readers.shared.at_age import FLEET as FLEET
from mse.readers.shared.at_age import INDEX_SAMPLE_SIZE as INDEX_SAMPLE_SIZE
from mse.readers.shared.at_age import INDEX_SD as INDEX_SD
from mse.readers.shared.at_age import Table, TuningSeries, span_of
from mse.readers.shared.at_age import shares as shares
from mse.readers.shared.at_age import totals_of as totals_of
from mse.readers.shared.at_age import unique_names as unique_names
from mse.readers.shared.fleets import FleetTables, separate_fleets
from mse.readers.shared.tuning_indices import indices_of

PRECISION_NOTE = (
    f"Assumed log-scale sd and age sample size: {CATCH_SD} and {CATCH_SAMPLE_SIZE:g} for the "
    f"catch, {INDEX_SD} and {INDEX_SAMPLE_SIZE:g} for each index, unless the fit estimates them."
)


def assemble(
    tables: Mapping[str, Table],
    tuning: list[TuningSeries],
    notes: list[str],
    fleets: FleetTables | None = None,
    first_age: int | None = None,
) -> Observations:
    """`tables` are by role, as in "catch numbers". `fleets` divide that catch among them.

    Biology that the tables lack is left as NaN, for `gaps.closed` to fill or refuse.
    """
    tables = removals.with_whole_catch(_without_empty(tables, notes), notes)
    catch = tables["catch numbers"]
    removals.check_catch(catch)
    last_catch = catch.years[-1]
    # A survey from the year after the last catch is the newest news of the stock.
    is_later = any(_has_data_in(series, last_catch + 1) for series in tuning)
    years = range(catch.years[0], last_catch + 1 + is_later)
    if first_age is None:
        first_age = _youngest_known_age(tables, tuning)
    ages = range(first_age, catch.ages[-1] + 1)
    if first_age < catch.ages[0]:
        notes.append(
            f"The stock starts at age {first_age}, as its surveys and biology do. The catch "
            f"starts at age {catch.ages[0]}, and is taken as 0 below that."
        )
    _note_surplus(tables, years, ages, notes)

    def cut(role: str) -> Table:
        return tables[role].laid_on(years, ages, last_catch, notes)

    biology = biology_of(tables, cut, notes, may_have_gaps=True)
    whole = removals.fleet_of(tables, cut, notes)
    if "effort" in tables:
        whole = replace(whole, effort=_effort(tables["effort"], years))
    data = Observations(
        years=np.array(years), ages=np.array(ages), biology=biology, fleets={FLEET: whole}
    )
    if fleets:
        data = replace(data, fleets=separate_fleets(data, fleets, catch.name, notes))
    indices = indices_of(tuning, data, notes)
    if is_later:
        notes.append(survey_year_note(years[-1]))
    all_notes = tuple(dict.fromkeys([*notes, PRECISION_NOTE]))
    return replace(data, indices=indices, notes=all_notes, has_assumed_precision=True)


def survey_year_note(year: int) -> str:
    return f"{year} has an index but no catch, so its F follows the year before."


def biology_of(
    tables: Mapping[str, Table], cut: removals.Cut, notes: list[str], may_have_gaps: bool = False
) -> Biology:
    def known(role: str, is_share: bool = False) -> Floats:
        if role == "natural mortality" and role not in tables:
            return np.full(cut("maturity").values.shape, np.nan)  # for the user to state
        if role not in tables:
            notes.append(f"There is no table of {role}, so it is taken as 0.")
            return np.zeros(cut("maturity").values.shape)
        found = cut(role)
        is_missing = np.isnan(found.values)
        if may_have_gaps and is_missing.any() and not is_missing.all():
            notes.append(gaps.note_on(role, tables[role], found))
        else:
            found.refuse(is_missing, f"is missing; {role} must be known, so fill it in")
        found.refuse(is_share & (found.values > 1), "is above 1; give a share from 0 to 1")
        if role == "natural mortality":
            found.refuse(found.values == 0, "is 0; natural mortality must be positive")
        return _without_weightless_adults(found, notes) if role == "stock weights" else found.values

    return Biology(
        natural_mortality=known("natural mortality"),
        weight=known("stock weights"),
        maturity=known("maturity", is_share=True),
        f_before_spawning=known("F before spawning", is_share=True),
        m_before_spawning=known("M before spawning", is_share=True),
    )


def as_maturity(fecundity: Floats, weight: Floats, notes: list[str]) -> Floats:
    """Maturity is a share, so a fecundity above the weight changes the unit of SSB."""
    ratio = fecundity / np.where(weight > 0, weight, np.inf)
    if (unit := float(ratio.max())) <= 1.05:
        return ratio.clip(max=1)
    notes.append(f"Fecundity is not a weight, so SSB is in units of {unit:.6g} of the file's.")
    return ratio / unit


def _without_empty(tables: Mapping[str, Table], notes: list[str]) -> dict[str, Table]:
    """FLR writes a file for every role, even one that holds nothing."""
    needed = ("stock weights", "maturity", "effort")
    empty = [r for r, table in tables.items() if r not in needed and np.isnan(table.values).all()]
    kept = {role: table for role, table in tables.items() if role not in empty}
    if not kept.keys() & {"catch numbers", "landed numbers"}:
        return dict(tables)
    if empty:
        notes.append(f"Skipped, as all is missing: {joined([tables[r].name for r in empty])}.")
    return kept


def _has_data_in(series: TuningSeries, year: int) -> bool:
    return year in series.years and bool((series.values[year - series.years[0]] > 0).any())


def _youngest_known_age(tables: Mapping[str, Table], tuning: list[TuningSeries]) -> int:
    """The catch's first age, or a survey's younger one if all the biology is given for it."""
    first = tables["catch numbers"].ages[0]
    biology = [tables[role] for role in gaps.BIOLOGY_ROLES.values() if role in tables]
    if not (by_age := [table for table in biology if table.by_age]):
        return first

    def is_surveyed(age: int) -> bool:
        columns = (s.values[:, age - s.ages[0]] for s in tuning if s.ages and age in s.ages)
        return any((column > 0).any() for column in columns)

    def is_known(table: Table, age: int) -> bool:
        if age not in table.ages:
            return False
        values = table.values[:, age - table.ages[0]]
        return bool((values > 0 if table is tables.get("natural mortality") else values >= 0).all())

    youngest = first
    for age in reversed(range(first)):
        if not all(is_known(table, age) for table in by_age):
            break
        if is_surveyed(age):
            youngest = age
    return youngest


def _note_surplus(tables: Mapping[str, Table], years: range, ages: range, notes: list[str]) -> None:
    longer, younger = list[str](), list[str]()
    for table in {table.source: table for table in tables.values()}.values():
        if table.by_year and (table.years[0] < years[0] or table.years[-1] > years[-1]):
            longer.append(table.name)
        if table.by_age and table.ages[0] < ages[0]:
            younger.append(table.name)
    if longer:
        notes.append(f"{joined(longer)}: years outside {span_of(years)} were skipped.")
    if younger:
        notes.append(f"{joined(younger)}: ages below {ages[0]} were skipped.")


def _without_weightless_adults(table: Table, notes: list[str]) -> Floats:
    """The youngest ages may weigh 0. Above them, 0 only says that no fish were weighed."""
    weights = table.values.copy()
    is_unweighed = (weights == 0) & (np.cumsum(weights > 0, axis=1) > 0)
    for row, column in np.argwhere(is_unweighed):
        weighed = table.values[:, column][table.values[:, column] > 0]
        weights[row, column] = weighed.mean() if len(weighed) else weights[row, column - 1]
    if count := int(is_unweighed.sum()):
        notes.append(
            f"{table.name}: {count} weights of 0 were replaced by the age's mean, or by the age "
            "before if it has none."
        )
    return weights


def _effort(table: Table, years: range) -> Floats:
    by_year = dict(zip(table.years, table.values[:, 0], strict=True))
    effort = np.array([by_year.get(year, np.nan) for year in years])
    if not (effort > 0).any():
        raise InputError(f"{table.source}: has no effort within the catch's years; mend the years")
    return effort
