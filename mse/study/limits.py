"""What stands between a rule's advice and the catch: limits on change, banking and borrowing."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, PlainValidator, model_validator

from mse.contracts.procedure import Rule
from mse.core.arrays import Flags, Floats
from mse.core.errors import OptionError
from mse.core.options import NonNegative, Options, Share, abbreviate
from mse.population.reference_points import check_level


def off_if_false(given: Any) -> Any:
    """TOML has no null, and a procedure must be able to undo what it is `like`."""
    return None if given is False else given


SWITCHABLE = BeforeValidator(off_if_false)


def _level(given: Any) -> Any:
    given = off_if_false(given)
    is_number = isinstance(given, int | float) and not isinstance(given, bool)
    if not (given in (None, "trigger") or (is_number and 0 < given < np.inf)):
        choices = '"trigger", for the rule\'s own, or a level of SSB above 0'
        raise ValueError(f"should be {choices}, not {abbreviate(given)}")
    return given


Level = Annotated[Literal["trigger"] | float | None, PlainValidator(_level)]


class Conditional(Options):
    """A measure that may be suspended while the stock is low."""

    above: Level = None
    """It holds only while the rule's SSB in the advice year is at least this, in the unit of the
    rule's levels. `"trigger"` is the rule's own."""

    def holds(self, rule: Rule, stock_level: Floats) -> Flags:
        """By replicate. A level of NaN is not known, and counts as low."""
        if self.above is None:
            return np.ones(len(stock_level), bool)
        return np.asarray(stock_level >= self._lowest_level(rule))

    def check(self, rule: Rule | None) -> None:
        if self.above is None:
            return
        if rule is None or not rule.needs_estimate:
            raise OptionError("above", "needs a rule that rests on an estimate of SSB; remove it")
        if (level := self._lowest_level(rule)) is None:
            raise OptionError("above", "this rule has no trigger; give a level of SSB")
        check_level("above", level, getattr(rule, "relative_to", "absolute"))

    def _lowest_level(self, rule: Rule) -> Any:
        return rule.trigger_level if self.above == "trigger" else self.above


class ChangeLimit(Conditional):
    """The most by which a TAC may differ from the one in force, as a share of it."""

    down: Annotated[Share | None, SWITCHABLE] = None
    up: Annotated[NonNegative | None, SWITCHABLE] = None

    @model_validator(mode="after")
    def _check_condition(self) -> Self:
        if self.above is not None and self.down is None and self.up is None:
            raise OptionError("above", "has no limit to suspend; add `down` or `up`")
        return self

    def limited(self, advised: Floats, in_force: Floats) -> Floats:
        """Advice held between in force x (1 - down) and in force x (1 + up)."""
        if self.up is not None:
            # A closed fishery may reopen at any level: no share of zero would let it.
            advised = np.minimum(advised, np.where(in_force > 0, in_force * (1 + self.up), np.inf))
        if self.down is not None:
            advised = np.maximum(advised, in_force * (1 - self.down))
        return advised


def both_ways(given: Any) -> Any:
    if given is False:
        return {}
    if isinstance(given, int | float) and not isinstance(given, bool):
        if not 0 <= given <= 1:
            raise ValueError(f"should be a share from 0 to 1, not {given}; write 20% as 0.2")
        return {"down": given, "up": given}
    return given


class Banking(Conditional):
    """In alternate years the fleets bank a share of the TAC, and borrow one from the next year."""

    bank: Share = 0.0
    borrow: Share = 0.0
    first: Literal["bank", "borrow"] = "bank"
    """What they do in the first year of advice."""

    @model_validator(mode="after")
    def _check_shares(self) -> Self:
        if not self.bank and not self.borrow:
            raise OptionError((), "moves no quota; give `bank` or `borrow` a share, such as 0.1")
        return self

    def transfer(self, advised_years: int, tac: Floats, balance: Floats, holds: Flags) -> Floats:
        """What is added to a year's TAC: balance - bank x TAC, or balance + borrow x TAC.

        The balance is what was banked, less what was borrowed. No catch is below 0, so a debt
        that the year cannot repay stays in the balance.
        """
        banks = (advised_years % 2 == 0) == (self.first == "bank")
        share = -self.bank if banks else self.borrow
        return np.asarray(np.maximum(balance + holds * share * tac, -tac))
