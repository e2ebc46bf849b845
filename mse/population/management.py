"""What management has decided, which a forecast must allow for."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, Literal

from mse.core.batches import Amount, Pick, picked
from mse.data.observations import StockData

TacBasis = Literal["removals", "landings"]


@dataclass(frozen=True, kw_only=True)
class Advice(Generic[Amount]):
    """Give what the rule `controls`."""

    catch: Amount | None = None
    """The total allowable catch, by weight."""
    effort: Mapping[str, Amount] | None = None
    """Of every fleet that is managed by effort."""
    transfer: Amount | None = None
    """What banking and borrowing add to the TAC. Only past advice has it."""

    @property
    def allowed_catch(self) -> Amount | None:
        if self.catch is None or self.transfer is None:
            return self.catch
        return self.catch + self.transfer

    def picked(self, members: Pick) -> "Advice[Any]":
        return Advice(
            catch=picked(self.catch, members),
            effort=self.effort and {name: picked(e, members) for name, e in self.effort.items()},
            transfer=picked(self.transfer, members),
        )

    @cached_property
    def each(self) -> "list[Advice[float]]":
        """A batch's advice, by replicate."""
        amounts: Any = self.catch if self.effort is None else next(iter(self.effort.values()))
        return [self.picked(member) for member in range(len(amounts))]


@dataclass(frozen=True, kw_only=True)
class Management(Generic[Amount]):
    year: int
    """The first year in which the advice will apply."""
    past_advice: Mapping[int, Advice[Amount]] = field(default_factory=dict)
    """What was or will be in force in each managed year before it."""
    tac_basis: TacBasis = "removals"
    allocation: Mapping[str, float] = field(default_factory=dict)
    """Each fleet's share of a TAC. It is empty if the fleets keep their mix of F."""
    effort_fleets: tuple[str, ...] = ()
    """Those that get an effort, while the others share a TAC."""

    def fleets_under_tac(self, data: StockData) -> list[str]:
        managed = (name for name, fleet in data.fleets.items() if not fleet.is_bycatch)
        return [name for name in managed if name not in self.effort_fleets]
