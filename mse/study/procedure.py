"""A management procedure: its two steps, their timing, and the limits on its advice."""

import math
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator

from mse.contracts.operating_model import Years
from mse.contracts.procedure import Assessment, Rule, TacBasis
from mse.contracts.trends import TrendRule
from mse.core.arrays import Floats
from mse.core.errors import OptionError
from mse.core.options import Count, NonNegative, Options, Positive, Share, Whole, abbreviate
from mse.core.plugins.slots import Slot
from mse.data.observations import Layout
from mse.study.data_lags import DataLags as DataLags
from mse.study.limits import Banking, both_ways
from mse.study.limits import ChangeLimit as ChangeLimit
from mse.study.scenarios import Scenario, Selection, selects


class Checks(Options):
    """Made on a replicate's last converged fit, and stored among its parameters."""

    peels: Annotated[Whole, Field(ge=0, le=50)] = 0
    posterior_replicates: Annotated[Whole, Field(ge=0)] = 0
    """How many replicates, from the first, have their posterior sampled for DIC."""


def _failure_policy(given: Any) -> Any:
    is_factor = isinstance(given, int | float) and not isinstance(given, bool) and 0 <= given <= 1
    if not is_factor and given not in ("keep", "last_estimate"):
        choices = '"keep", "last_estimate", or a factor from 0 to 1 on the advice in force'
        raise ValueError(f"should be {choices}, not {abbreviate(given)}")
    return given


class Procedure(Options):
    assessment: Annotated[Assessment, Slot()] | None = None
    rule: Annotated[Rule, Slot()] | None = None
    data_lag: DataLags = DataLags()
    management_lag: Annotated[Whole, Field(ge=0)] = 0
    """The years from a decision until it comes into force."""
    interval: Count = 1
    """The years for which each advice stands."""
    agreed_catches: tuple[NonNegative, ...] = ()
    """Taken exactly in the first projection years, before any advice applies."""
    tac_change_limit: Annotated[ChangeLimit, BeforeValidator(both_ways)] = ChangeLimit()
    banking: Banking | None = None
    tac_floor: NonNegative = 0.0
    tac_cap: NonNegative | None = None
    tac_basis: TacBasis = "removals"
    """What counts against the TAC: landings and dead discards, or landings alone."""
    allocation: dict[str, Share] = Field(default_factory=dict)
    """Each fleet's share of the TAC, in place of the operating model's."""
    on_failure: Annotated[
        Literal["keep", "last_estimate"] | float, PlainValidator(_failure_policy)
    ] = "keep"
    time_limit: Positive | None = None
    """In seconds, for one decision: its assessment and its rule."""
    checks: Checks | None = None
    only_in: Selection = Field(default_factory=dict)
    """In other scenarios the procedure is not run, and is marked as not applicable."""

    @property
    def is_reference(self) -> bool:
        return self.assessment is not None and self.assessment.uses_truth

    @property
    def is_batched(self) -> bool:
        """Whether it advises a whole batch of replicates at once."""
        return self.assessment is None and isinstance(self.rule, TrendRule)

    @property
    def waiting_years(self) -> int:
        """The projection years before the first advice applies."""
        return max(self.management_lag, len(self.agreed_catches))

    @property
    def lead(self) -> int:
        """The years from when advice is worked out until it applies. The truth has no lag."""
        return 0 if self.is_reference else self.management_lag

    @property
    def needs_stock_level(self) -> bool:
        """Whether a measure is suspended while the rule's SSB is low."""
        return any(m and m.above is not None for m in (self.tac_change_limit, self.banking))

    def last_data_year(self, advice_year: int) -> int:
        return advice_year - self.management_lag - self.data_lag.shortest

    def shares(self, layout: Layout) -> dict[str, float]:
        """Of a TAC, by fleet: its own, or else the fishery's. Empty if there are no fixed ones."""
        fleets = {name: gear.share for name, gear in layout.gears.items() if gear.is_fleet}
        shares = self.allocation or {n: share for n, share in fleets.items() if share is not None}
        if len(fleets) < 2 or (self.rule and self.rule.controls == "effort"):
            return {}
        return {name: shares[name] / sum(shares.values()) for name in fleets if shares}

    def applies_to(self, scenario: Scenario) -> bool:
        return selects(self.only_in, scenario.levels)

    def in_force_after(
        self, advised: Floats, in_force: Floats, stock_level: Floats | None = None
    ) -> Floats:
        """The change limit, or for NaN the failure policy; and last the floor and the cap."""
        limited = self.tac_change_limit.limited(advised, in_force)
        if self.rule and stock_level is not None:
            holds = self.tac_change_limit.holds(self.rule, stock_level)
            limited = np.where(holds[:, None], limited, advised)
        fallback = in_force * (1.0 if isinstance(self.on_failure, str) else self.on_failure)
        return np.where(np.isnan(advised), fallback, limited).clip(self.tac_floor, self.tac_cap)

    def check(self, years: Years, scenarios: tuple[Scenario, ...]) -> None:
        self._check_steps(years)
        self._check_timing(years)
        if self.tac_cap is not None and self.tac_cap < self.tac_floor:
            raise OptionError("tac_cap", f"should be at least the floor, {self.tac_floor:g}")
        for key in ("tac_change_limit", "banking"):
            if measure := getattr(self, key):
                with OptionError.within(key):
                    measure.check(self.rule)
        for key in ("agreed_catches", "tac_floor", "tac_cap", "allocation", "banking"):
            if getattr(self, key) and self.rule and self.rule.controls == "effort":
                raise OptionError(key, "is for a TAC, and this rule sets effort; remove it")
        for scenario in filter(self.applies_to, scenarios):
            try:
                self._check_layout(scenario.model.layout(years))
            except OptionError as error:
                if scenario is scenarios[0]:
                    raise
                message = f"in scenario '{scenario.name}', {error.message}; or set only_in"
                raise OptionError(error.path, message) from None

    def _check_steps(self, years: Years) -> None:
        if years.projection and self.rule is None:
            raise OptionError("rule", "is required in a study with projection years; add it")
        needs_estimate = not years.projection or (self.rule and self.rule.needs_estimate)
        if self.assessment is None and needs_estimate:
            reason = "by this rule" if years.projection else "without projection years"
            raise OptionError("assessment", f"is required {reason}; add it")
        if self.checks and (self.assessment is None or self.is_reference):
            raise OptionError("checks", "need an assessment that fits data; remove them")
        if self.rule and self.assessment and self.rule.needs_ages and not self.assessment.has_ages:
            mend = 'use target = "Fmsy" or a number, with a rule on levels of biomass'
            raise OptionError("rule", f"needs an assessment with ages; {mend}")

    def _check_timing(self, years: Years) -> None:
        if self.data_lag.longest >= years.history:
            raise OptionError("data_lag", f"should be below the {years.history} historical years")
        for name in self.data_lag.without_lag:
            self._check_without_lag(name, years)
        if self.checks and self.checks.peels > years.history - self.data_lag.longest - 2:
            raise OptionError(("checks", "peels"), "leaves under three years of data; use fewer")
        if self.waiting_years >= max(years.projection, 1):
            key = (
                "management_lag" if self.management_lag == self.waiting_years else "agreed_catches"
            )
            raise OptionError(
                key, f"leaves none of the {years.projection} projection years to advise on"
            )

    def _check_without_lag(self, survey: str, years: Years) -> None:
        if not years.projection:
            cause = "is 0, but a study without projection years has no later survey"
            raise OptionError(("data_lag", survey), f"{cause}; use 1, and 2 for the other sources")
        is_ageless = self.assessment and not self.assessment.has_ages
        if is_ageless and self.rule and self.rule.needs_estimate and not self.management_lag:
            cause = (
                "is 0, but an assessment without ages cannot advise on the last year of its data"
            )
            raise OptionError(("data_lag", survey), f"{cause}; set management_lag = 1")

    def _check_layout(self, layout: Layout) -> None:
        if self.assessment:
            with OptionError.within("assessment"):
                self.assessment.check_with_assumptions(layout)
        if self.rule:
            with OptionError.within("rule"):
                self.rule.check(layout)
        with OptionError.within("data_lag"):
            self.data_lag.check(layout, self.management_lag)
        fleets = [name for name, gear in layout.gears.items() if gear.is_fleet]
        is_whole = math.isclose(sum(self.allocation.values()), 1, abs_tol=0.011)
        if self.allocation and not (is_whole and set(self.allocation) == set(fleets)):
            raise OptionError("allocation", f"give shares with a sum of 1 to: {', '.join(fleets)}")
        if self.tac_basis == "landings" and self.rule and self.rule.controls == "catch":
            self._check_landings(layout)

    def _check_landings(self, layout: Layout) -> None:
        fleets = [gear for gear in layout.gears.values() if gear.is_fleet]
        if not self.shares(layout) and not any(
            gear.lands and not gear.idle_years for gear in fleets
        ):
            cause = "is landings, and no fleet that fished in the last historical year lands any"
            raise OptionError("tac_basis", f'{cause}; give an allocation, or use "removals"')
        for name, share in self.shares(layout).items():
            if share and not layout.gears[name].lands:
                mend = 'give it a share of 0, give no shares, or use "removals"'
                cause = f"is landings, and '{name}' lands nothing to fill its share"
                raise OptionError("tac_basis", f"{cause}; {mend}")
