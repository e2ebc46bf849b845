"""Signs of a slip in a stock's files that were nonetheless read as they stand."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import joined
from mse.data.observations import Observations

# Growth and sampling do not change the mean weight of all ages by so much. A wrong unit does.
MOST_WEIGHT_RATIO, LEAST_LANDED_SHARE = 30.0, 0.005


def data_doubts(data: Observations) -> list[str]:
    """Each is a warning, without its capital or full stop."""
    return [*_mixed_units(data), *_repeated_indices(data)]


def _mixed_units(data: Observations) -> Iterator[str]:
    stock = data.biology.weight
    tables = {"the stock's weights": stock}
    for name, fleet in data.fleets.items():
        tables[f"the catch weights of '{name}'"] = fleet.weight
        ratio = _typical_ratio(fleet.weight, stock)
        if _is_far(ratio):
            yield (
                f"the catch weights of '{name}' are {ratio:.3g} times the stock's, so its catch "
                "and the stock's biomass seem to be in different units. Give both in one"
            )
        landed = 0.0 if fleet.landings is None else float(np.nansum(fleet.landings))
        if 0 < landed < LEAST_LANDED_SHARE * np.nansum(fleet.catch) and len(data.fleets) == 1:
            yield (
                f"only {landed / np.nansum(fleet.catch):.2%} of the catch is landed. Check that "
                "the landings are in the units of the catch"
            )
    for label, table in tables.items():
        usual = np.median(table, axis=0)
        ratios = dict(zip(data.years, (_typical_ratio(row, usual) for row in table), strict=True))
        if odd := [str(year) for year, ratio in ratios.items() if _is_far(ratio)]:
            listed = (
                joined(odd) if len(odd) <= 4 else f"{len(odd)} years from {odd[0]} to {odd[-1]}"
            )
            yield (
                f"{label} in {listed} differ from those of other years by a factor of over "
                f"{MOST_WEIGHT_RATIO:g}. Check their unit"
            )


def _typical_ratio(weights: Floats, others: Floats) -> float:
    both = (weights > 0) & (others > 0)
    return float(np.median(weights[both] / others[both])) if both.any() else 1.0


def _is_far(ratio: float) -> bool:
    return not 1 / MOST_WEIGHT_RATIO < ratio < MOST_WEIGHT_RATIO


def _repeated_indices(data: Observations) -> Iterator[str]:
    for (name, index), (other_name, other) in combinations(data.indices.items(), 2):
        is_same = np.array_equal(index.values, other.values, equal_nan=True)
        if is_same and len(np.unique(index.values[index.values > 0])) > 1:
            yield (
                f"'{name}' and '{other_name}' have the same values, so one series counts twice. "
                "Remove one, or choose with --index"
            )
