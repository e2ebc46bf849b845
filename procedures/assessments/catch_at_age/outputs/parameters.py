"""The parameters that a reader asks about, on their natural scales."""

import numpy as np

from mse.contracts.estimate import Estimated
from mse.core.arrays import Floats
from procedures.assessments.catch_at_age.fitting.fit import Fit

_LIMBS = ("age50", "slope", "falling_age50", "falling_slope")
_DISPERSIONS = {"multivariate_logistic": "age_sd", "dirichlet_multinomial": "theta", "sd": "sd"}


def series_parameter(fit: Fit, gear: int, position: int) -> Estimated:
    values = fit.series_parameters(gear)
    variance = fit.uncertainty.variances(fit.spread(gear, np.eye(len(values))[[position]]))[0]
    return Estimated(float(values[position]), float(np.sqrt(variance)))


def parameters_of(fit: Fit) -> dict[str, Estimated]:
    tuning, found = fit.inputs.tuning, {}
    for gear, (name, series) in enumerate(zip(fit.inputs.gears, fit.inputs.series, strict=True)):
        for label, position in (series.named_parameters if series else {}).items():
            found[f"catchability.{name}.{label}"] = series_parameter(fit, gear, position)
    for (name, label), value in tuning.hyperparameters.items():
        found[f"catchability.{name}.{label}"] = Estimated(value)
    found |= {f"weight.{component}": Estimated(w) for component, w in tuning.weights.items()}
    found |= _curves(fit) | _dispersions(fit) | _recruitment(fit)
    return found | ({} if tuning.variance == 1 else {"sigma": Estimated(tuning.variance**0.5)})


def _curves(fit: Fit) -> dict[str, Estimated]:
    found, design = {}, fit.inputs.layout.design
    for curve in fit.inputs.layout.curves:
        uses = (design.columns == curve.positions[0]) & (design.values != 0)
        gear, year = np.argwhere(uses)[0, :2]
        block = f".{fit.inputs.data.years[year]}" if year else ""
        for label, column in zip(_LIMBS[: 2 * curve.limbs], curve.positions, strict=False):
            value = fit.optimum.position[column]
            value, slope = (np.exp(value),) * 2 if label.endswith("slope") else (value, 1.0)
            name = f"selectivity.{list(fit.inputs.gears)[gear]}{block}.{label}"
            found[name] = _estimated(fit, value, [column], [slope])
    return found


def _dispersions(fit: Fit) -> dict[str, Estimated]:
    found, curve = {}, fit.terms.stock_recruit
    for gear, columns in zip(fit.inputs.gears, fit.inputs.layout.scalar_columns, strict=True):
        for key in sorted(columns.keys() & _DISPERSIONS.keys()):
            offset = curve.partition_offset[0] if curve and key == "sd" else 0.0
            value = np.exp(fit.optimum.position[columns[key]] + offset)
            found[f"{_DISPERSIONS[key]}.{gear}"] = _estimated(fit, value, [columns[key]], [value])
    return found


def _recruitment(fit: Fit) -> dict[str, Estimated]:
    """R0 and steepness are for the mean biology of all years."""
    if fit.terms.stock_recruit is None:
        return {}
    columns = fit.terms.stock_recruit.columns
    asymptote, odds, sd = np.exp(fit.optimum.position[columns])
    share, r0 = odds / (1 + odds), asymptote * 5 * odds / (1 + 5 * odds)
    slopes = {
        "r0": (r0, [r0, r0 / (1 + 5 * odds), 0]),
        "steepness": (0.2 + 0.8 * share, [0, 0.8 * share * (1 - share), 0]),
        "sd": (sd, [0, 0, sd]),
    }
    if not fit.inputs.options.recruitment.has_curve_inside:
        del slopes["steepness"]
    return {
        f"recruitment.{name}": _estimated(fit, value, columns.tolist(), by_column)
        for name, (value, by_column) in slopes.items()
    }


def _estimated(fit: Fit, value: float, columns: list[int], slopes: list[float]) -> Estimated:
    gradient: Floats = np.zeros((1, len(fit.optimum.position)))
    gradient[0, columns] = slopes
    return Estimated(float(value), float(np.sqrt(fit.uncertainty.position_variances(gradient)[0])))
