"""An iSCAM control file. What cannot be read of it is left out with a note."""

import math
import re
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.core.errors import InputError
from mse.readers.admb import MOST_GEARS
from mse.readers.iscam.contents import DataFile
from mse.readers.iscam.layouts import END_MARK, Cursor, Form, absent, end_mark, read_whole
from mse.readers.lines import NUMBER, value_of
from mse.readers.shared.at_age import MOST_YEARS

NORMAL, BETA = 1, 3
_LIKELIHOODS_END, _MULTINOMIAL = -12345, 2


class Parameter(NamedTuple):
    start: float
    low: float
    high: float
    phase: float
    prior: float
    first: float
    second: float

    @property
    def is_estimated(self) -> bool:
        return self.phase > 0


class Leading(NamedTuple):
    steepness: Parameter
    log_mortality: tuple[Parameter, ...]
    """Of females and then of males, if they differ."""
    observation_share: Parameter
    precision: Parameter


class Sds(NamedTuple):
    survey: float
    recruitment: float
    are_estimated: bool


class Selectivity(NamedTuple):
    kind: int
    curves: tuple[tuple[float, float], ...]
    """The midpoint and the spread of a logistic, by sex if they differ."""
    age_nodes: int
    year_nodes: int
    phase: int
    penalties: tuple[float, ...]
    """On curvature, on a dome and on change over time."""
    block_years: tuple[int, ...]


class CatchabilityPrior(NamedTuple):
    kind: int
    log_median: float
    sd: float


@dataclass(frozen=True, kw_only=True)
class Control:
    name: str = ""
    text: str = ""
    problem: str = ""
    """Why the file could not be read whole."""
    leading: Leading | None = None
    is_earliest_version: bool = False
    lists_likelihoods: bool = False
    """The versions that do also take a negative phase of selectivity as the gear to copy."""
    multinomial: tuple[bool, ...] = ()
    """By table of age samples."""
    selectivity: tuple[Selectivity, ...] = ()
    catchability: tuple[CatchabilityPrior, ...] = ()
    is_groundfish_version: bool = False
    """Its selectivity peaks at 1. In the other versions it has a mean of 1."""
    is_ricker: bool = False
    catch_sd: float | None = None
    starts_unfished: bool = False
    mortality_varies: bool = False
    spawning_time: float | None = None

    def sds(self) -> Sds | None:
        """On the log scale, from the starting share r and precision k.

        They are sqrt(r / k) and sqrt((1 - r) / k). The earliest version takes no root.
        """
        if self.problem or self.leading is None:
            return None
        share, precision = self.leading.observation_share, self.leading.precision
        if not (0 < share.start < 1 and precision.start > 0):
            return None
        parts = share.start / precision.start, (1 - share.start) / precision.start
        survey, recruitment = parts if self.is_earliest_version else map(math.sqrt, parts)
        return Sds(survey, recruitment, share.is_estimated or precision.is_estimated)

    def commented(self, words: str) -> float | None:
        """The value on a line whose comment has these words."""
        line = rf"^[ \t]*({NUMBER.pattern})[ \t,;]*#.*{words}"
        found = re.search(line, self.text, re.MULTILINE | re.IGNORECASE)
        return value_of(found[1]) if found else None


def read_control(path: Path, data: DataFile) -> Control:
    file = Cursor(path)
    control = Control(name=path.name, text=file.text)
    sections: list[list[Form[Control]]] = [
        [partial(_likelihoods, data=data)],
        [partial(_selectivity, gears=data.shape.gears, rows=rows) for rows in (10, 8, 9, 12)],
        [_catchability],
        [absent, _mean_weights],
        [partial(_other_controls, data=data)],
        [end_mark],
    ]
    try:
        control = _leading(file, control)
        return read_whole(file, control, sections)
    except InputError as refusal:
        problem = str(refusal).replace(str(path), path.name).partition("; ")[0]
    time = control.commented("prior to spawning")
    is_share = time is not None and 0 <= time <= 1
    return replace(control, problem=problem, spawning_time=time if is_share else None)


def _leading(file: Cursor, control: Control) -> Control:
    count = file.whole("the number of leading parameters", 7, 8)
    rows = []
    for number in range(count):
        values = file.take("the leading parameters", 7)
        is_code = np.isin(np.arange(7), [3, 4])
        file.refuse(is_code & (values % 1 != 0), "is no phase or type of prior")
        if 2 <= number < count - 4 and not -10 < values[0] < 3:
            file.refuse(np.arange(7) == 0, "is no logarithm of natural mortality")
        rows.append(Parameter(*values.tolist()))
    # An eighth row is the males' M where a comment says so. Elsewhere it follows the seven.
    has_males = count == 8 and bool(re.search(r"(?i)log.?m.{0,3}(?<!fe)male", control.text))
    mortality, variances = (rows[2:4], rows[6:8]) if has_males else (rows[2:3], rows[5:7])
    return replace(control, leading=Leading(rows[1], tuple(mortality), *variances))


def _likelihoods(file: Cursor, control: Control, data: DataFile) -> Control:
    """A column for each table of samples, in eight or nine rows. The second is its kind."""
    count = file.count_before(_LIKELIHOODS_END)
    if count is None:
        return control
    values, tables = file.take("the likelihoods of the age samples", count + 1), len(data.samples)
    kinds = values[tables : 2 * tables] if count in (8 * tables, 9 * tables) else np.zeros(0)
    multinomial = tuple((kinds == _MULTINOMIAL).tolist())
    return replace(control, lists_likelihoods=True, multinomial=multinomial)


def _selectivity(file: Cursor, control: Control, gears: int, rows: int) -> Control:
    """Eight rows at first. Then came a penalty on change, blocks, and a curve for males."""
    kinds = file.wholes("the types of selectivity", 0, 20, gears)
    curves = [
        [file.take(f"the {what} of selectivity", gears) for what in ("midpoints", "spreads")]
        for _ in range(2 if rows == 12 else 1)
    ]
    age_nodes = file.wholes("the numbers of nodes over age", 0, MOST_YEARS, gears)
    year_nodes = file.wholes("the numbers of nodes over years", 0, MOST_YEARS, gears)
    phases = file.wholes("the phases of selectivity", -MOST_GEARS, MOST_GEARS, gears)
    penalties = np.zeros((3, gears))
    for row in range(2 if rows == 8 else 3):
        penalties[row] = file.within("the penalties on selectivity", 0, np.inf, gears)
    blocks = np.zeros(gears, int)
    if rows >= 10:
        blocks = file.wholes("the numbers of blocks", 1, MOST_YEARS, gears)
    starts = file.wholes("the first years of the blocks", 0, 9999, int(blocks.sum()))
    found = [
        Selectivity(
            kind=int(kinds[gear]),
            curves=tuple((float(middle[gear]), float(spread[gear])) for middle, spread in curves),
            age_nodes=int(age_nodes[gear]),
            year_nodes=int(year_nodes[gear]),
            phase=int(phases[gear]),
            penalties=tuple(penalties[:, gear].tolist()),
            block_years=tuple(years.tolist()),
        )
        for gear, years in enumerate(np.split(starts, blocks.cumsum()[:-1]))
    ]
    return replace(control, selectivity=tuple(found), is_earliest_version=rows == 8)


def _catchability(file: Cursor, control: Control) -> Control:
    count = file.whole("the number of priors on catchability", 0, MOST_GEARS)
    kinds = file.wholes("the types of prior on catchability", 0, 2, count).tolist()
    means = file.within("the means of log catchability", -100, 100, count).tolist()
    sds = file.within("the sds of log catchability", 0, np.inf, count).tolist()
    return replace(control, catchability=tuple(map(CatchabilityPrior, kinds, means, sds)))


def _mean_weights(file: Cursor, control: Control) -> Control:
    file.whole("the switch for fitting mean weights", 0, 1)
    count = file.whole("the number of series of mean weight", 0, MOST_GEARS)
    file.within("the sds of mean weight", 0, np.inf, count)
    return replace(control, is_groundfish_version=True)


def _other_controls(file: Cursor, control: Control, data: DataFile) -> Control:
    """All versions agree on the places of the first thirteen."""
    file.whole("the switch for verbose output", 0, 9)
    is_ricker = file.whole("the recruitment model", 1, 2) == 2
    catch_sds = [float(file.within("the sd of the catch", 1e-9, 100)) for _ in range(2)]
    starts_unfished = file.whole("the switch for an unfished start", 0, 2) == 1
    file.take("the sixth control")
    for _ in range(3):
        file.within("the penalty on mean F", 1e-9, np.inf)
    mortality_varies = file.whole("the phase of changes in M", -99, 99) > 0
    file.within("the sd of changes in M", 0, np.inf)
    file.whole("the number of nodes of M", 0, MOST_YEARS)
    spawning_time = float(file.within("the time of spawning", 0, 1))
    fourteenth = file.whole("the fourteenth control", -MOST_YEARS, END_MARK - 1)
    if not control.lists_likelihoods:
        control = replace(control, multinomial=(fourteenth == _MULTINOMIAL,) * len(data.samples))
    file.take("the last controls", file.count_before(END_MARK) or 0)
    return replace(
        control,
        is_ricker=is_ricker,
        catch_sd=catch_sds[1],
        starts_unfished=starts_unfished,
        mortality_varies=mortality_varies,
        spawning_time=spawning_time,
    )
