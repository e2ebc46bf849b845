"""The parameters that a reader asks about, on their natural scales. A batch may give them too."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mse.contracts.estimate import Estimated
from mse.core.arrays import Flags, Floats
from procedures.assessments.catch_at_age.fitting.fit import Fit

_LIMBS = ("age50", "slope", "falling_age50", "falling_slope")
_DISPERSIONS = {"multivariate_logistic": "age_sd", "dirichlet_multinomial": "theta", "sd": "sd"}


class _Quantity(NamedTuple):
    """Its value and each of its slopes is a number, or has one for each replicate."""

    value: Any
    columns: Sequence[int] = ()
    """The elements of the position that it depends on. With none, it has no standard error."""
    slopes: Sequence[Any] = ()


def parameters_of(fit: Fit) -> dict[str, Estimated]:
    """For one replicate."""
    tables = parameter_tables(fit, np.array([True]))
    return {name: Estimated(*table[0].tolist()) for name, table in tables.items()}


def parameter_tables(fit: Fit, is_usable: Flags) -> dict[str, Floats]:
    """By replicate: the value and its standard error, or NaN where the fit is not usable."""
    with np.errstate(all="ignore"):  # in a replicate that has run away
        quantities = _quantities(fit)
    if not (quantities and is_usable.any()):
        return {}
    tables = np.full((len(quantities), len(is_usable), 2), np.nan)
    slopes = np.zeros((len(is_usable), len(quantities), len(fit.inputs.layout.mean)))
    for row, quantity in enumerate(quantities.values()):
        tables[row, :, 0] = np.where(is_usable, quantity.value, np.nan)
        for column, slope in zip(quantity.columns, quantity.slopes, strict=True):
            slopes[:, row, column] = slope
    has_error = np.array([len(quantity.columns) > 0 for quantity in quantities.values()])
    if has_error.any():
        variances = fit.position_variances(slopes[:, has_error], is_usable)
        tables[has_error, :, 1] = np.sqrt(variances.T)
    return dict(zip(quantities, tables, strict=True))


def _quantities(fit: Fit) -> dict[str, _Quantity]:
    tuning, found = fit.inputs.tuning, _catchability(fit)
    for (name, label), value in tuning.hyperparameters.items():
        found[f"catchability.{name}.{label}"] = _Quantity(value)
    found |= {f"weight.{component}": _Quantity(w) for component, w in tuning.weights.items()}
    found |= _curves(fit) | _dispersions(fit) | _recruitment(fit)
    return found | ({} if tuning.variance == 1 else {"sigma": _Quantity(tuning.variance**0.5)})


def _catchability(fit: Fit) -> dict[str, _Quantity]:
    inputs, found = fit.inputs, {}
    for gear, (name, series) in enumerate(zip(inputs.gears, inputs.series, strict=True)):
        for label, place in (series.named_parameters if series else {}).items():
            column = inputs.layout.series_columns[gear][place]
            value = fit.optimum.position[..., column]
            found[f"catchability.{name}.{label}"] = _Quantity(value, [column], [1.0])
    return found


def _curves(fit: Fit) -> dict[str, _Quantity]:
    found, design = {}, fit.inputs.layout.design
    for curve in fit.inputs.layout.curves:
        uses = (design.columns == curve.positions[0]) & (design.values != 0)
        gear, year = np.argwhere(uses)[0, :2]
        block = f".{fit.inputs.data.years[year]}" if year else ""
        for label, column in zip(_LIMBS[: 2 * curve.limbs], curve.positions, strict=False):
            value = fit.optimum.position[..., column]
            value, slope = (np.exp(value),) * 2 if label.endswith("slope") else (value, 1.0)
            name = f"selectivity.{list(fit.inputs.gears)[gear]}{block}.{label}"
            found[name] = _Quantity(value, [column], [slope])
    return found


def _dispersions(fit: Fit) -> dict[str, _Quantity]:
    found, curve = {}, fit.terms.stock_recruit
    for gear, columns in zip(fit.inputs.gears, fit.inputs.layout.scalar_columns, strict=True):
        for key in sorted(columns.keys() & _DISPERSIONS.keys()):
            offset = curve.partition_offset if curve and key == "sd" else 0.0
            value = np.exp(fit.optimum.position[..., columns[key]] + offset)
            found[f"{_DISPERSIONS[key]}.{gear}"] = _Quantity(value, [columns[key]], [value])
    return found


def _recruitment(fit: Fit) -> dict[str, _Quantity]:
    """R0 and steepness are for the mean biology of all years."""
    if fit.terms.stock_recruit is None:
        return {}
    columns = fit.terms.stock_recruit.columns.tolist()
    asymptote, odds, sd = (np.exp(fit.optimum.position[..., column]) for column in columns)
    share, r0 = odds / (1 + odds), asymptote * 5 * odds / (1 + 5 * odds)
    found = {
        "r0": _Quantity(r0, columns, [r0, r0 / (1 + 5 * odds), 0]),
        "steepness": _Quantity(0.2 + 0.8 * share, columns, [0, 0.8 * share * (1 - share), 0]),
        "sd": _Quantity(sd, columns, [0, 0, sd]),
    }
    if not fit.inputs.options.recruitment.has_curve_inside:
        del found["steepness"]
    return {f"recruitment.{name}": quantity for name, quantity in found.items()}
