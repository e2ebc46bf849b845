"""One biology for the whole stock, from that of its areas, groups and sexes."""

import math

import numpy as np
from scipy.special import expit

from mse.core.arrays import Floats
from mse.core.errors import joined
from mse.data.observations import Biology
from mse.readers.iscam.contents import MALE, DataFile, Row, Shape, named_years
from mse.readers.iscam.control import NORMAL, Control, Parameter


def biology_of(data: DataFile, control: Control, notes: list[str]) -> Biology:
    """With p the share of an age's fish that are in each part of the stock,

    w = sum(p w_part), maturity = sum(p w_part m_part) / w, and exp(-M) = sum(p exp(-M_part)),

    so that biomass and SSB are the sums over the parts, as iSCAM's are.
    """
    shape = data.shape
    by_sex = _mortality_by_sex(data, control, notes)
    mortality = np.resize(by_sex, shape.parts)
    shares = _shares(mortality, shape)
    weights = shares[:, None] * _weights(data, notes)
    weight = weights.sum(axis=0)
    spawning = (weights * _maturity(data)[:, None]).sum(axis=0)
    maturity = (spawning / np.where(weight > 0, weight, np.inf)).clip(max=1)
    if shape.ages[0] == 0:
        if (youngest := maturity[:, 0].max()) >= 0.005:
            notes.append(f"Fish of age 0 cannot spawn, so their maturity is 0, not {youngest:.2g}.")
        maturity[:, 0] = 0
    if shape.parts > 1:
        notes.append(_summed_note(shape))
    natural_mortality = np.full(weight.shape, by_sex[0])
    if len(by_sex) > 1:
        natural_mortality[:] = -np.log(np.exp(-mortality) @ shares)
    timing = np.full(weight.shape, control.spawning_time or 0.0)
    if control.spawning_time is None:
        notes.append("No control file gives the time of spawning, so it is the start of the year.")
    return Biology(
        natural_mortality=natural_mortality,
        weight=weight,
        maturity=maturity,
        f_before_spawning=timing,
        m_before_spawning=timing,
    )


def logistic(values: Floats, midpoint: Floats | float, spread: Floats | float) -> Floats:
    """1 / (1 + exp(-(x - midpoint) / spread))"""
    return np.asarray(expit((values - midpoint) / np.maximum(spread, 1e-12)))


def _summed_note(shape: Shape) -> str:
    counts = {"areas": shape.areas, "groups": shape.groups, "sexes": shape.sexes}
    summed = joined([f"{count} {name}" for name, count in counts.items() if count > 1])
    note = (
        f"The {summed} are summed into one stock, as are their catches and age samples. Weight and "
        "maturity are their means for equal numbers of recruits, so SSB is the sum of theirs."
    )
    if shape.areas * shape.groups > 1:
        note += " A survey of one area or group is taken to follow the whole stock."
    return note


def _mortality_by_sex(data: DataFile, control: Control, notes: list[str]) -> list[float]:
    """One value if the sexes share it. NaN leaves it for the user to state."""
    stated = control.leading.log_mortality[: data.shape.sexes] if control.leading else ()
    rates = [_rate(parameter) for parameter in stated]
    if data.natural_mortality is not None:
        in_data_file = f"the data file's {data.natural_mortality:g}"
        differs = bool(rates) and not math.isclose(rates[0], data.natural_mortality, rel_tol=0.01)
        if differs and not stated[0].is_estimated:
            notes.append(
                f"Natural mortality is fixed at {control.name}'s {rates[0]:.3g}, as it is in "
                f"iSCAM, and not at {in_data_file}."
            )
            return rates[:1]
        note = f"Natural mortality is fixed at {in_data_file}."
        if differs:
            note += (
                f" iSCAM itself follows {control.name}, which estimates it around {rates[0]:.3g}; "
                f"for that, give --natural-mortality {rates[0]:.3g}."
            )
        notes.append(note)
        return [data.natural_mortality]
    if not rates:
        return [math.nan]
    values = f"{rates[0]:.3g}"
    if len(rates) > 1:
        values += f" for females and {rates[1]:.3g} for males"
    is_estimated = any(parameter.is_estimated for parameter in stated)
    how = "around which iSCAM estimates it" if is_estimated else "as it is in iSCAM"
    notes.append(f"Natural mortality is fixed at {control.name}'s {values}, {how}.")
    return rates


def _rate(log_rate: Parameter) -> float:
    """The median of its prior says more of an estimated rate than its starting value does."""
    has_prior = log_rate.is_estimated and log_rate.prior == NORMAL
    if has_prior and log_rate.low <= log_rate.first <= min(log_rate.high, 3):
        return math.exp(log_rate.first)
    return math.exp(log_rate.start)


def _shares(mortality: Floats, shape: Shape) -> Floats:
    """By part and age, in an unfished stock whose parts have equal recruitment."""
    if np.isnan(mortality).any():
        return np.full((shape.parts, len(shape.ages)), 1 / shape.parts)
    excess = mortality - mortality.min()
    numbers = np.exp(-np.outer(excess, shape.ages - shape.ages[0]))
    numbers[:, -1] /= -np.expm1(-mortality)
    return np.asarray(numbers / numbers.sum(axis=0))


def _maturity(data: DataFile) -> Floats:
    """By part and age. A vector is the females', and males then do not count."""
    shape, growth = data.shape, data.growth
    if data.maturity is not None:
        sexes = np.resize(np.arange(1, shape.sexes + 1), shape.parts)
        return np.outer(sexes != MALE, data.maturity)
    ages = shape.ages.astype(float)
    return logistic(ages, growth.age_at_maturity[:, None], growth.maturity_spread[:, None])


def _weights(data: DataFile, notes: list[str]) -> Floats:
    """By part, year and age. Where none is given, w = a (Linf (1 - exp(-k (age - t0))))^b."""
    shape, growth = data.shape, data.growth
    since = (shape.ages - growth.age_at_no_length[:, None]).clip(min=0)
    length = growth.longest[:, None] * -np.expm1(-growth.rate[:, None] * since)
    grown = growth.scale[:, None] * length ** growth.power[:, None]

    table = np.zeros((shape.areas, shape.groups, shape.sexes, len(shape.years), len(shape.ages)))
    replaced = []
    for row in shape.within(_carried_back(data, notes), "the weights", notes):
        sexes = slice(row.sex - 1, row.sex) if row.sex else slice(None)
        cells = table[row.area - 1, row.group - 1, sexes, row.year - shape.years[0]]
        if ((cells > 0) & (row.values > 0) & (cells != row.values)).any():
            replaced.append(row.year)
        cells[:] = np.where(row.values > 0, row.values, cells)
    if replaced:
        notes.append(f"The weights of {named_years(replaced)} are repeated, and the last count.")
    given = table.reshape(shape.parts, len(shape.years), len(shape.ages))
    if not given.any():
        notes.append("Weights at age come from the growth curve, since the file has no others.")
    elif gaps := shape.years[(given == 0).any(axis=(0, 2))].tolist():
        notes.append(f"Weights missing in {named_years(gaps)} come from the growth curve.")
    return np.where(given > 0, given, grown[:, None])


def _carried_back(data: DataFile, notes: list[str]) -> list[Row]:
    """A row with a negative year serves that year and all before it."""
    first, last = data.shape.years[[0, -1]].tolist()
    rows, carried = [], []
    for row in data.weights:
        if -row.year > first:
            carried.append(-row.year)
            rows += [row._replace(year=year) for year in range(first, min(-row.year, last + 1))]
        rows.append(row._replace(year=abs(row.year)))
    if carried:
        notes.append(f"The weights of {named_years(carried)} also serve for the years before.")
    return rows
