"""What management has decided, which a forecast must allow for."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, Literal

from mse.core.batches import Amount, Pick, picked

TacBasis = Literal["removals", "landings"]


@dataclass(frozen=True, kw_only=True)
class Advice(Generic[Amount]):
    """Give what the rule `controls`."""

    catch: Amount | None = None
    """The total allowable catch, by weight."""
    effort: Mapping[str, Amount] | None = None
    """Of every fleet."""
    transfer: Amount | None = None
    """What banking and borrowing add to the TAC. Only past advice has it."""

    @property
    def allowed_catch(self) -> Amount | None:
        if self.catch is None or self.transfer is None:
            return self.catch
        return self.catch + self.transfer

    def picked(self, members: Pick) -> "Advice[Any]":
        if self.effort is None:
            catch, transfer = picked(self.catch, members), picked(self.transfer, members)
            return Advice(catch=catch, transfer=transfer)
        return Advice(effort={name: picked(e, members) for name, e in self.effort.items()})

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
