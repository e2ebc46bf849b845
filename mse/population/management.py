"""What management has decided, which a forecast must allow for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, Literal

import numpy as np

from mse.core.batches import Amount, Pick, picked
from mse.data.observations import StockData

TacBasis = Literal["removals", "landings"]


@dataclass(frozen=True, kw_only=True)
class Advice(Generic[Amount]):
    """What a rule returns: a catch limit, or an effort for each fleet.

    Give what the rule `controls`, as in `Advice(catch=1200.0)` or `Advice(effort={"trawl": 3.5})`.
    Each amount must be finite and at least 0. The procedure's limits on the TAC are applied
    afterwards. In the past advice of a batch, each amount is an array over replicates.
    """

    catch: Amount | None = None
    """The total allowable catch (TAC) for one year, in the unit of numbers times weight. It counts
    landings and dead discards, or landings alone if the procedure's `tac_basis` says so."""
    effort: Mapping[str, Amount] | None = None
    """By name, the effort of every fleet that is managed by effort, in the unit of its data."""
    transfer: Amount | None = None
    """What banking and borrowing add to the TAC. Only past advice has it, and it may be
    negative."""
    area_shares: Mapping[str, Amount] | None = None
    """By name, each area's share of the TAC. They sum to 1, and an area that is left out gets none.
    They replace the procedure's own shares. In a batch they are NaN where there is one TAC."""
    closed_areas: Sequence[Any] = ()
    """The names of the areas that are closed to the managed fleets, beside any that the procedure
    closes. A batch has one such tuple for each replicate, or none if it manages no areas."""

    @property
    def allowed_catch(self) -> Amount | None:
        """What the fleets could take: `catch + transfer`. It is None if there was no TAC."""
        if self.catch is None or self.transfer is None:
            return self.catch
        return self.catch + self.transfer

    def picked(self, members: Pick) -> "Advice[Any]":
        """The advice of the replicates at these positions in a batch."""
        return Advice(
            catch=picked(self.catch, members),
            effort=self.effort and {name: picked(e, members) for name, e in self.effort.items()},
            transfer=picked(self.transfer, members),
            area_shares=self._picked_shares(members),
            closed_areas=self._picked_closures(members),
        )

    def _picked_shares(self, members: Pick) -> dict[str, Any] | None:
        if not self.area_shares:
            return None
        shares = {area: picked(share, members) for area, share in self.area_shares.items()}
        is_one_tac = any(np.ndim(share) == 0 and np.isnan(share) for share in shares.values())
        return None if is_one_tac else shares

    def _picked_closures(self, members: Pick) -> tuple[Any, ...]:
        if members is None:
            return (tuple(self.closed_areas),)
        if not self.closed_areas:
            return ()
        if isinstance(members, np.ndarray):
            return tuple(self.closed_areas[member] for member in members.tolist())
        return tuple(self.closed_areas[members])

    @cached_property
    def each(self) -> "list[Advice[float]]":
        """A batch's advice as a list, with one `Advice` for each replicate."""
        amounts: Any = self.catch if self.effort is None else next(iter(self.effort.values()))
        return [self.picked(member) for member in range(len(amounts))]


@dataclass(frozen=True, kw_only=True)
class Management(Generic[Amount]):
    """The year to advise on, and the terms on which the fishery is managed."""

    year: int
    """The first year in which the advice will apply."""
    past_advice: Mapping[int, Advice[Amount]] = field(default_factory=dict)
    """By year, the advice that was or will be in force in each managed year before `year`, after
    any limits. It is empty at the first decision, unless a lag or agreed catches came before it."""
    tac_basis: TacBasis = "removals"
    """What counts against a TAC: `"removals"`, which are landings and dead discards, or
    `"landings"`."""
    allocation: Mapping[str, float] = field(default_factory=dict)
    """Each fleet's share of a TAC. It is empty if the fleets keep their mix of F."""
    effort_fleets: tuple[str, ...] = ()
    """The names of the fleets that get an effort, while the others share a TAC."""
    areas: Mapping[str, float] = field(default_factory=dict)
    """By name, each area's share of the stock's range. It is empty for a stock without areas."""
    revises: Advice[Amount] | None = None
    """In a revision within the year, the first advice for `year`, and otherwise None. An assessment
    also finds it in `past_advice`, since the new surveys have felt its fishing."""

    def fleets_under_tac(self, data: StockData) -> list[str]:
        """The names of the fleets that are neither bycatch nor among `effort_fleets`."""
        managed = (name for name, fleet in data.fleets.items() if not fleet.is_bycatch)
        return [name for name in managed if name not in self.effort_fleets]
