"""Biology that a stock's tables lack: filled where the user asks for it, and otherwise refused."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.core.errors import InputError
from mse.data.observations import Biology, Observations
from mse.readers.shared.at_age import Table, span_of

BIOLOGY_ROLES = {
    "natural_mortality": "natural mortality",
    "weight": "stock weights",
    "maturity": "maturity",
    "f_before_spawning": "F before spawning",
    "m_before_spawning": "M before spawning",
}
_NOTE_END = ", which leaves a gap in {}."


def note_on(role: str, given: Table, laid: Table) -> str:
    """Where the table `given` leaves a gap, once it is `laid` on the stock's years and ages."""
    causes, is_missing = [], np.isnan(laid.values)
    # An age that the table lacks is missing in every year, which is no fault of its years.
    has_age = np.isin(laid.ages, given.ages) | (not given.by_age)
    if given.by_year and is_missing[~np.isin(laid.years, given.years)][:, has_age].any():
        causes.append(
            f"covers years {span_of(given.years)}, but the stock has {span_of(laid.years)}"
        )
        is_missing[~np.isin(laid.years, given.years)] = False
    if given.by_age and not set(laid.ages) <= set(given.ages):
        causes.append(f"covers ages {span_of(given.ages)}, but the stock has {span_of(laid.ages)}")
        is_missing[:, ~np.isin(laid.ages, given.ages)] = False
    causes = [f"{given.name}: {cause}" for cause in causes]
    if is_missing.any():
        cause = f"{laid.first_of(is_missing).replace(given.source, given.name, 1)} is missing"
        if others := int(is_missing.sum()) - 1:
            cause += f", with {others} more up to {laid.years[np.argwhere(is_missing)[-1, 0]]}"
        causes.append(cause)
    return "; ".join(causes) + _NOTE_END.format(role)


def closed(data: Observations, source: Path, plus_group: int | None, fill: bool) -> Observations:
    """With all its biology known. Ages above `plus_group` are about to be pooled."""
    if not _gaps(data).any():
        return data
    filled = _filled(data, plus_group, fill)
    if not _gaps(filled).any():
        return filled
    causes = []
    for key, role in BIOLOGY_ROLES.items():
        if np.isnan(getattr(filled.biology, key)).any():
            end = _NOTE_END.format(role)
            told = [note.removesuffix(end) for note in data.notes if note.endswith(end)]
            causes += told or [f"values of {role} are missing"]
    raise InputError(f"{source}: {'; '.join(causes)}. Biology must be known; {_mend(data, fill)}")


def _gaps(data: Observations) -> Flags:
    return np.asarray(np.isnan(list(vars(data.biology).values())).any(axis=0))


def _filled(data: Observations, plus_group: int | None, fill: bool) -> Observations:
    tables = {key: values.copy() for key, values in vars(data.biology).items()}
    notes = []
    for key, values in tables.items():
        missing = np.isnan(values).sum()
        if plus_group is not None:
            for column in np.flatnonzero(data.ages[1:] > plus_group) + 1:
                is_missing = np.isnan(values[:, column])
                values[is_missing, column] = values[is_missing, column - 1]
        if np.isnan(values).sum() < missing:
            notes.append("Within the plus group, missing biology is that of the age before.")
        if fill and np.isnan(values).any():
            _repeat_nearest_year(values)
            notes.append(f"Gaps in {BIOLOGY_ROLES[key]} take the value of the nearest year.")
    return replace(data, biology=Biology(**tables), notes=(*data.notes, *dict.fromkeys(notes)))


def _repeat_nearest_year(values: Floats) -> None:
    for column in values.T:
        known = np.flatnonzero(~np.isnan(column))
        if len(known):
            distance = np.abs(np.arange(len(column))[:, None] - known)
            column[:] = column[known[distance.argmin(axis=1)]]


def _mend(data: Observations, fill: bool) -> str:
    """The fewest flags that are seen to close the gaps."""
    age, is_empty = _oldest_known_age(data)
    pooling = [(age, fill), (age, True)] if age else []
    # Where the oldest ages have no catch either, the age before them was the plus group.
    choices = [*pooling, (None, True)] if is_empty else [(None, True), *pooling]
    for plus_group, fills in choices:
        if not _gaps(_filled(data, plus_group, fills)).any():
            mends = [f"pool the oldest ages with --plus-group {plus_group}"] * bool(plus_group)
            mends += ["repeat the nearest year's values with --fill-short-files"] * fills
            return f"{' and '.join(mends)}, or add the missing values"
    return "add the missing values"


def _oldest_known_age(data: Observations) -> tuple[int | None, bool]:
    """The oldest that no year's biology stops short of, and whether older ones have no catch."""
    is_missing = np.isnan(list(vars(data.biology).values()))
    ends_row = np.logical_and.accumulate(is_missing[..., ::-1], axis=2)[..., ::-1]
    is_trailing = (ends_row & ~is_missing.all(axis=2, keepdims=True)).any(axis=0)
    known = data.ages[~is_trailing.any(axis=0)]
    if not 2 <= len(known) < len(data.ages):
        return None, False
    is_caught = np.any([fleet.composition > 0 for fleet in data.fleets.values()], axis=0)
    return int(known[-1]), not (is_caught & is_trailing).any()
