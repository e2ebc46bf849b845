"""Which areas are closed, and how the TAC is shared among them, in a batch of replicates."""

from collections.abc import Collection, Mapping
from numbers import Real
from typing import NamedTuple

import numpy as np

from mse.contracts.trends import zeros_as_gaps
from mse.core.arrays import Flags, Floats
from mse.core.errors import OptionError
from mse.data.delays import without_last
from mse.data.observations import Layout
from mse.population.management import Advice
from mse.study.area_keys import check_area_advice
from mse.study.procedure import Procedure


class AreaTerms(NamedTuple):
    """Each is by area, and in a batch by member first."""

    closed: Flags
    shares: Floats
    """Of the TAC. They are NaN where there is one TAC for all areas."""


class AreaControl:
    """Mutable. It joins what the procedure's keys, its indices and its rule say of the areas."""

    def __init__(self, procedure: Procedure, layout: Layout, count: int) -> None:
        self._procedure, self._layout = procedure, layout
        self._fished = procedure.fished_areas(layout)
        self._listed = self._flags(procedure.closed_areas)
        self._is_closing = np.full(count, procedure.closure is None)
        self._shares = np.tile(self._row(procedure.area_shares), (count, 1))
        self._of_rule = AreaTerms(
            closed=np.zeros(self._shares.shape, bool), shares=np.full(self._shares.shape, np.nan)
        )

    def in_force(self) -> AreaTerms:
        """The rule's shares replace the procedure's, and closures add up. With w those shares:

        share[p] = w[p] / the sum of w over the open areas, and 0 in a closed area
        """
        closed = self._of_rule.closed | (self._listed & self._is_closing[:, None])
        shares = np.where(np.isnan(self._of_rule.shares), self._shares, self._of_rule.shares)
        while_open = shares * ~closed
        # A TAC that lies wholly in closed areas stays there, and is not taken.
        shares = np.where(while_open.sum(axis=1, keepdims=True) > 0, while_open, shares)
        return AreaTerms(closed, shares / shares.sum(axis=1, keepdims=True))

    def checked(self, advice: Advice) -> AreaTerms:
        """What a rule says of the areas. It raises if that cannot be followed."""
        shares = {} if advice.area_shares is None else advice.area_shares
        closed = () if advice.closed_areas is None else advice.closed_areas
        if not isinstance(shares, Mapping) or not all(isinstance(s, Real) for s in shares.values()):
            raise TypeError('area_shares should be numbers by area, as in {"north": 1.0}')
        if isinstance(closed, str | Mapping) or not isinstance(closed, Collection):
            raise TypeError('closed_areas should be a list of names, as in ["north"]')
        closed = list(closed)
        if shares and not self._procedure.fleets_under_tac(self._layout):
            raise ValueError("advised area_shares, which are for a TAC, and this rule sets effort")
        try:
            check_area_advice(shares, closed, self._layout, self._fished)
            if closed:
                all_closed = [*closed, *self._procedure.always_closed]
                check_area_advice({}, all_closed, self._layout, self._fished)
        except OptionError as error:
            raise ValueError(f"advised {error}") from None
        return AreaTerms(self._flags(closed), self._row(shares))

    def follow_rule(self, member: int, advised: AreaTerms) -> None:
        self._of_rule.closed[member], self._of_rule.shares[member] = advised

    def follow_stock(self, stock_level: Floats) -> None:
        """Close the listed areas where the stock is low, if the closure depends on that."""
        closure, rule = self._procedure.closure, self._procedure.rule
        if closure and rule:
            self._is_closing = ~closure.holds(rule, stock_level)

    def follow_indices(self, indices: Mapping[str, Floats]) -> Flags:
        """w[p] = the size of area p x the mean of its index's latest values.

        Indices are by member and year, up to the last year of any data. It returns which members
        have no such weights, and keep their shares.
        """
        procedure, weights = self._procedure, np.zeros(self._shares.shape)
        for position, (area, size) in enumerate(self._layout.areas.items()):
            if (name := procedure.area_indices.get(area)) is None:
                continue
            values = without_last(indices[name], procedure.data_lag.extra(name), axis=1)
            if self._layout.gears[name].fleet:
                values = zeros_as_gaps(values)
            weights[:, position] = size * _latest_mean(values, procedure.area_index_years)
        is_known = weights.sum(axis=1) > 0
        self._shares[is_known] = weights[is_known]
        return np.asarray(~is_known)

    def _flags(self, areas: Collection[str]) -> Flags:
        return np.array([area in areas for area in self._layout.areas], bool)

    def _row(self, shares: Mapping[str, float]) -> Floats:
        missing = 0.0 if shares else np.nan
        return np.array([shares.get(area, missing) for area in self._layout.areas], float)


def _latest_mean(values: Floats, count: int) -> Floats:
    """By member, of its last `count` values that are not gaps. It is NaN if there are none."""
    is_known = np.isfinite(values)
    from_end = np.cumsum(is_known[:, ::-1], axis=1)[:, ::-1]
    is_counted = is_known & (from_end <= count)
    counted = is_counted.sum(axis=1)
    total = np.where(is_counted, values, 0.0).cumsum(axis=1)[:, -1]
    return np.asarray(total / np.where(counted > 0, counted, np.nan))
