"""The parts of an ASAP3 file, in the order in which it holds them."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.readers.admb import MOST_GEARS, Numbers, first_numbers
from mse.readers.asap.records import AsapFile, Fleets, Indices, Life, Penalty, Settings
from mse.readers.shared.assembly import unique_names
from mse.readers.shared.at_age import MOST_YEARS, OLDEST_AGE
from mse.readers.text import read_text

_END_MARK = -23456


class Sizes(NamedTuple):
    years: int
    first_year: int
    ages: int
    fleets: int
    blocks: int
    indices: int


def is_asap(path: Path) -> bool:
    """By the heading that ASAP writes, or by its six opening counts and what follows them."""
    text = read_text(path)
    if version := re.match(r"\W*#\W*ASAP\W+VERSION\W+(\d)", text, re.IGNORECASE):
        return version[1] == "3"
    numbers = first_numbers(text, 7)
    if len(numbers) < 7 or not all(size.is_integer() for size in numbers[:6]):
        return False
    years, first_year, ages, fleets, blocks, indices, mortality = numbers
    is_sized = (
        2 <= years <= MOST_YEARS and 2 <= ages <= OLDEST_AGE and min(fleets, blocks, indices) > 0
    )
    return is_sized and (str(_END_MARK) in text or (first_year >= 1000 and 0 < mortality < 5))


def parse(path: Path) -> AsapFile:
    file = Numbers(path)
    sizes = Sizes(
        file.whole("the number of years", 2, MOST_YEARS),
        file.whole("the first year", 0, 9999),
        file.whole("the number of ages", 2, OLDEST_AGE),
        file.whole("the number of fleets", 1, MOST_GEARS),
        file.whole("the number of selectivity blocks", 1, MOST_GEARS * MOST_YEARS),
        file.whole("the number of indices", 1, MOST_GEARS),
    )
    names, life = _names(file.text, sizes), _life(file, sizes)
    return AsapFile(
        years=sizes.first_year + np.arange(sizes.years),
        ages=1 + np.arange(sizes.ages),
        fleet_names=names[: sizes.fleets],
        index_names=names[sizes.fleets :],
        life=life,
        fleets=_fleets(file, sizes),
        indices=_indices(file, sizes, len(life.weights)),
        settings=_settings(file, sizes),
    )


def _names(text: str, sizes: Sizes) -> list[str]:
    """They stand in comments that start `#$`."""
    given = [name.strip(' \t,;"') for name in re.findall(r'^[ \t"]*#\$(.*)', text, re.MULTILINE)]
    usual = [
        *(f"fleet {n + 1}" for n in range(sizes.fleets)),
        *(f"index {n + 1}" for n in range(sizes.indices)),
    ]
    if len(given) != len(usual):
        return usual
    return unique_names([stated or other for stated, other in zip(given, usual, strict=True)])


def _life(file: Numbers, sizes: Sizes) -> Life:
    shape = sizes.years, sizes.ages
    mortality = file.within("natural mortality", 1e-9, 100, *shape)
    is_fecundity = bool(file.whole("the fecundity option", 0, 1))
    timing = float(file.within("the time of spawning", 0, 1))
    maturity = file.within("maturity", 0, math.inf, *shape)
    count = file.whole("the number of weight matrices", 1, 5 * MOST_GEARS)
    weights = file.take("the weights at age", count, *shape)
    pointers = file.wholes("the weight pointers", 1, count, 2 * sizes.fleets + 4) - 1
    return Life(mortality, is_fecundity, timing, maturity, weights, pointers)


def _fleets(file: Numbers, sizes: Sizes) -> Fleets:
    years, ages, count = sizes.years, sizes.ages, sizes.fleets
    blocks = file.wholes("the selectivity blocks", 1, sizes.blocks, count, years) - 1
    forms = file.wholes("the selectivity options", -9999, 9999, sizes.blocks)
    is_used = np.isin(np.arange(sizes.blocks), blocks)
    file.refuse(is_used & ((forms < 1) | (forms > 3)), "should lie from 1 to 3")
    selectivity = file.take("the selectivity data", sizes.blocks, ages + 6, 4)
    first = file.wholes("the fleets' first ages", 1, ages, count)
    last = file.wholes("the fleets' last ages", 1, ages, count)
    file.refuse(last < first, "is below the first age")
    youngest, oldest = sorted(file.wholes("the ages of average F", 1, ages, 2).tolist())
    weighting = file.whole("the weighting of average F", 0, 3)
    uses_constants = bool(file.take("the option for the likelihood's constants") == 1)
    mortality = file.take("the release mortalities", count).clip(0, 1)
    parts = [file.take(f"the {n} data", count, years, ages + 1) for n in ("catch", "discard")]
    released = file.take("the release proportions", count, years, ages).clip(0, 1)
    selecting = blocks, forms, selectivity, np.c_[first, last]
    return Fleets(
        *selecting,
        (youngest, oldest),
        weighting,
        uses_constants,
        mortality,
        np.stack(parts, 1),
        released,
    )


def _indices(file: Numbers, sizes: Sizes, matrices: int) -> Indices:
    """An index that is switched off may hold anything."""
    count, ages = sizes.indices, sizes.ages
    is_used = file.ahead(9 * count, count) == 1

    def take(what: str, low: float, high: float) -> Floats:
        values = file.take(what, count)
        is_wrong = is_used & ((values < low) | (values > high))
        file.refuse(is_wrong, f"should lie from {low:g} to {high:g}")
        return values

    units = np.c_[take("the index units", 1, 2), file.take("the units of their ages", count)]
    weights = take("the index weights", 1, matrices).astype(int) - 1
    months = take("the index months", -1, 13)
    links = take("the links from index to fleet", -9999, sizes.fleets).astype(int)
    forms = take("the index selectivity options", 1, 3).astype(int)
    first, last = (take(f"the indices' {n} ages", 1, ages).astype(int) for n in ("first", "last"))
    file.refuse(is_used & (last < first), "is below the first age")
    has_ages = file.take("the flags for proportions", count) == 1
    file.wholes("the flags for use", 0, 1, count)
    selectivity = file.take("the index selectivity data", count, ages + 6, 4)
    rows = _index_rows(file, sizes, is_used)
    described = units == 1, weights, months, links, forms, np.c_[first, last]
    return Indices(*described, has_ages, is_used, selectivity, rows)


def _index_rows(file: Numbers, sizes: Sizes, is_used: Flags) -> Floats:
    """ASAP places each value above 0 by the year that stands beside it."""
    table = file.take("the index data", sizes.indices, sizes.years, sizes.ages + 4)
    positions, counts = table[..., 0] - sizes.first_year, (table[..., 1] > 0) & is_used[:, None]
    is_year = np.isin(positions, np.arange(sizes.years))
    file.refuse_column(table, 0, counts & ~is_year, "is not one of the model's years")
    rows = table[..., 1:].copy()
    rows[..., 0] = 0.0
    for index, row in np.argwhere(counts):
        year = int(positions[index, row])
        if rows[index, year, 0] > 0:
            is_repeat = np.zeros(counts.shape, bool)
            is_repeat[index, row] = True
            file.refuse_column(table, 0, is_repeat, "repeats a year")
        rows[index, year] = table[index, row, 1:]
    return rows


def _settings(file: Numbers, sizes: Sizes) -> Settings:
    years, fleets, indices = sizes.years, sizes.fleets, sizes.indices
    of_f, of_steps, of_recruits, of_numbers, of_q, of_q_steps, of_scaler, of_steepness = file.take(
        "the phases", 8
    )
    recruit_cvs = file.take("the recruitment CVs", years)
    index_lambdas = file.take("the indices' lambdas", indices)
    catch_lambdas = file.take("the catches' lambdas", 2, fleets).T
    cvs, sample_sizes = file.take("the catch CVs and sample sizes", 2, 2, years, fleets)
    first_f, f_steps = file.take("the priors on F", 2, 2, fleets)
    numbers_lambda, numbers_cv, recruit_lambda = file.take("the priors on numbers", 3)
    first_q, q_steps = file.take("the priors on catchability", 2, 2, indices)
    steepness, scaler = file.take("the priors on the stock-recruit curve", 2, 2)
    numbers_flag = file.take("the option for the first year's numbers")
    number_guesses = file.take("the first year's numbers", sizes.ages)
    f_guesses, q_guesses = (file.take("the initial guesses", n) for n in (fleets, indices))
    is_r0, scaler_guess, steepness_guess, highest_f, ignores = file.take("the initial guesses", 5)
    is_directed = file.take("the projection options", 1 + fleets)[1:] == 1
    later = file.whole("the last projection year", -1, 20_000) - (sizes.first_year + years - 1)
    file.take("the projection data", max(later, 0), 5)
    file.take("the MCMC options", 9)
    file.end_mark(_END_MARK)
    return Settings(
        index_lambdas=index_lambdas,
        catch_lambdas=catch_lambdas,
        catch_cvs=cvs.transpose(2, 0, 1),
        sample_sizes=sample_sizes.transpose(2, 0, 1).clip(min=0),
        first_f=[Penalty(w, cv, guess, of_f) for w, cv, guess in np.c_[first_f.T, f_guesses]],
        f_steps=[Penalty(weight, cv, phase=of_steps) for weight, cv in f_steps.T],
        highest_f=highest_f,
        first_numbers=Penalty(numbers_lambda, numbers_cv, phase=of_numbers),
        number_guesses=number_guesses,
        is_around_equilibrium=bool(numbers_flag != 2),
        recruits=[Penalty(recruit_lambda, cv, phase=of_recruits) for cv in recruit_cvs],
        first_catchability=[
            Penalty(w, cv, guess, of_q) for w, cv, guess in np.c_[first_q.T, q_guesses]
        ],
        catchability_steps=[Penalty(weight, cv, phase=of_q_steps) for weight, cv in q_steps.T],
        steepness=Penalty(steepness[0], steepness[1], steepness_guess, of_steepness),
        scaler=Penalty(scaler[0], scaler[1], scaler_guess, of_scaler),
        scaler_name="unfished recruitment" if is_r0 == 1 else "unfished SSB",
        ignores_guesses=bool(ignores != 0),
        is_directed=is_directed,
    )
