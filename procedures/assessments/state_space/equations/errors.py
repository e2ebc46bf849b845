"""The errors of one gear's log observations."""

import math
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats, Integers
from procedures.assessments.state_space.equations.spreads import SD_BOUNDS, log_sds
from procedures.assessments.state_space.graph.builder import Builder, Parameter
from procedures.assessments.state_space.graph.expression import Expression, fixed
from procedures.assessments.state_space.groups import grouping
from procedures.assessments.state_space.options import Sampling

# Under a link, sigma is the squared CV where the prediction is 1, so it has the data's unit.
_LINKED_BOUNDS = 1e-12, 1e12
_MOST_LINK_POWER = 4.0
_LOG_DISTANCE_BOUNDS = -6.0, 3.0
_MOST_LOADING = 20.0


class Cells(NamedTuple):
    """What a gear reports. Tables are by year and column."""

    observed: Expression
    predicted: Expression
    is_seen: Flags
    is_missing: Flags
    """Where there is a prediction but no observation, in a year that has some."""
    ages: list[int]
    """Of the columns. Each has some observations."""
    gear_ages: list[int]
    """All that the gear's groups refer to."""
    scale: Floats
    """What the sd of each cell is multiplied by."""


class Errors(NamedTuple):
    ages: list[int]
    residuals: Integers
    """The nodes, by year and column, with -1 where there is no observation."""
    log_sd: Expression
    """By year and column."""
    correlations: Expression | None


def add_errors(
    builder: Builder, gear: str, sampling: Sampling, is_known: bool, cells: Cells
) -> Errors:
    """log observed - log predicted ~ normal(0, sd x scale), correlated over the ages of a year."""
    prefix, is_seen = f"observations.{gear}", cells.is_seen
    groups = grouping(sampling.sd_groups, cells.gear_ages, cells.ages)
    links = grouping(sampling.link_groups, cells.gear_ages, cells.ages)
    bounds = _LINKED_BOUNDS if links.labels else SD_BOUNDS
    sds = log_sds(
        builder, groups.names(f"{prefix}.sd"), 1.0 if is_known else sampling.sd, bounds=bounds
    )
    log_sd, residuals = sds[groups.position], cells.observed - cells.predicted
    log_scale = np.log(cells.scale)
    if log_scale.any():
        residuals = residuals * (1 / cells.scale)
        builder.offset += float(log_scale[is_seen].sum())
    if links.labels:
        # SAM integrates a missing cell out as a state, which under a link moves the optimum.
        is_missing = cells.is_missing & (links.position >= 0)
        start = np.zeros((residuals.constant.shape[-1], *is_seen.shape))
        residuals = residuals * is_seen + builder.random(f"{prefix}.missing", start, is_missing)
        is_seen = is_seen | is_missing
        predicted = cells.predicted * is_seen
        log_sd = _linked(builder, links.names(f"{prefix}.link"), links.position, log_sd, predicted)
        residuals, sds = standardised(builder, residuals, log_sd, is_seen), sds * 0.0
    nodes, correlations = np.full(is_seen.shape, -1), None
    if sampling.correlation == "independent" or len(cells.ages) == 1:
        nodes[is_seen] = builder.normal(
            residuals[is_seen], sds, groups.position[is_seen.nonzero()[1]]
        )
    else:
        is_ar = sampling.correlation == "ar"
        correlations = (_by_distance if is_ar else _unstructured)(builder, prefix, sampling, cells)
        for years, columns in _patterns(is_seen):
            block, square = np.ix_(years, columns), np.ix_(columns, columns)
            of_block = sds[groups.position[columns]]
            nodes[block] = builder.correlated(
                residuals[block], of_block, correlations[square], is_ar
            )
    return Errors(cells.ages, np.where(cells.is_seen, nodes, -1), log_sd + log_scale, correlations)


def standardised(
    builder: Builder, residuals: Expression, log_sd: Expression, is_seen: Flags
) -> Expression:
    """For an sd that depends on the states. The log sd joins the objective."""
    builder.add_to_objective(log_sd[is_seen])
    return builder.product(residuals * is_seen, builder.exp(-log_sd * is_seen))


def _linked(
    builder: Builder, names: list[str], link: Integers, log_sigma: Expression, predicted: Expression
) -> Expression:
    """variance = log(1 + sigma x prediction^(b - 1)), at the linked ages. It returns log sds."""
    parameters = [Parameter(name, "linear", 1.0, 0.0, _MOST_LINK_POWER, 0.2) for name in names]
    exponent = (builder.estimated(parameters)[link] - 1.0) * (link >= 0)
    variance = builder.softplus(log_sigma + builder.product(exponent, predicted))
    return builder.log(variance) * (0.5 * (link >= 0)) + log_sigma * (link < 0)


def _by_distance(builder: Builder, prefix: str, sampling: Sampling, cells: Cells) -> Expression:
    """correlation = 0.5 ^ the sum of the distances between one age and the next."""
    steps = list(range(cells.ages[0], cells.ages[-1]))
    groups = grouping(sampling.correlation_groups, cells.gear_ages[:-1], steps)
    names = groups.names(f"{prefix}.correlation")
    logs = builder.estimated([Parameter(n, "distance", 0.0, *_LOG_DISTANCE_BOUNDS) for n in names])
    is_passed = np.array(steps) < np.array(cells.ages)[:, None]
    is_between = is_passed[:, None] != is_passed
    return builder.exp((builder.exp(logs)[groups.position] * is_between).sum() * math.log(0.5))


def _unstructured(builder: Builder, prefix: str, sampling: Sampling, cells: Cells) -> Expression:
    """L L', scaled to a unit diagonal. L is lower triangular, with a unit diagonal."""
    size, ages = len(cells.ages), cells.ages
    rows, columns = np.tril_indices(size, -1)
    names = [f"{prefix}.loading.{ages[i]}.{ages[j]}" for i, j in zip(rows, columns, strict=True)]
    limit, place = _MOST_LOADING, np.zeros((size, size), np.int64)
    place[rows, columns] = np.arange(len(names))
    loadings = builder.estimated([Parameter(name, "linear", 0.0, -limit, limit) for name in names])
    root = loadings[place] * np.tri(size, k=-1) + fixed(np.eye(size))
    squared = builder.node(builder.product(root[:, None], root[None]).sum())
    log_lengths = builder.log(squared[np.diag_indices(size)]) * 0.5
    return builder.product(squared, builder.exp(-log_lengths[:, None] - log_lengths[None]))


def _patterns(is_seen: Flags) -> list[tuple[Integers, Integers]]:
    """Years that have the same columns, and those columns."""
    years: dict[bytes, list[int]] = {}
    for year in np.flatnonzero(is_seen.any(axis=1)).tolist():
        years.setdefault(is_seen[year].tobytes(), []).append(year)
    return [(np.array(each), np.flatnonzero(is_seen[each[0]])) for each in years.values()]
