"""A management procedure: its two steps, their timing, and the limits on its advice."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator

from mse.contracts.operating_model import Years
from mse.contracts.procedure import Assessment, Rule, TacBasis
from mse.contracts.trends import TrendRule
from mse.core.arrays import Floats
from mse.core.errors import OptionError, suggest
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
    assessment_years: tuple[Whole, ...] = ()
    """The years of its decisions, in place of `interval`. Each advice stands until the next."""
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
    effort_fleets: tuple[str, ...] = ()
    """These get an effort, while the other fleets share the TAC."""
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

    def advice_years(self, years: Years) -> Sequence[int]:
        """In which each advice comes into force."""
        if self.assessment_years:
            return [year + self.management_lag for year in self.assessment_years]
        first = years.first_projected + self.waiting_years
        return range(first, max(years.projected.stop, first + 1), self.interval)

    def fleets_under_effort(self, layout: Layout) -> list[str]:
        sets_effort = self.rule is not None and self.rule.controls == "effort"
        return [name for name in layout.managed_fleets if sets_effort or name in self.effort_fleets]

    def fleets_under_tac(self, layout: Layout) -> list[str]:
        under_effort = self.fleets_under_effort(layout)
        return [name for name in layout.managed_fleets if name not in under_effort]

    def shares(self, layout: Layout) -> dict[str, float]:
        """Of a TAC, by fleet: its own, or else the fishery's. Empty if there are no fixed ones."""
        given = {name: layout.gears[name].share for name in self.fleets_under_tac(layout)}
        shares = self.allocation or {n: share for n, share in given.items() if share is not None}
        if len(given) < 2 or not shares:
            return {}
        fleets = [name for name, gear in layout.gears.items() if gear.is_fleet]
        return {name: shares.get(name, 0.0) / sum(shares.values()) for name in fleets}

    def applies_to(self, scenario: Scenario) -> bool:
        return selects(self.only_in, scenario.levels)

    def in_force_after(
        self, advised: Floats, in_force: Floats, stock_level: Floats | None = None
    ) -> Floats:
        """The change limit, or for NaN the failure policy; and last the floor and the cap.

        Arrays are by replicate, then the TAC and any efforts.
        """
        limited = self.tac_change_limit.limited(advised, in_force)
        if self.rule and stock_level is not None:
            holds = self.tac_change_limit.holds(self.rule, stock_level)
            limited = np.where(holds[:, None], limited, advised)
        fallback = in_force * (1.0 if isinstance(self.on_failure, str) else self.on_failure)
        after = np.where(np.isnan(advised), fallback, limited)
        tacs = after[..., :1] if self.effort_fleets else after
        tacs.clip(self.tac_floor, self.tac_cap, out=tacs)
        return after

    def check(self, years: Years, scenarios: tuple[Scenario, ...]) -> None:
        self._check_steps(years)
        self._check_timing(years)
        if self.tac_cap is not None and self.tac_cap < self.tac_floor:
            raise OptionError("tac_cap", f"should be at least the floor, {self.tac_floor:g}")
        for key in ("tac_change_limit", "banking"):
            if measure := getattr(self, key):
                with OptionError.within(key):
                    measure.check(self.rule)
        for key in (
            "agreed_catches",
            "tac_floor",
            "tac_cap",
            "allocation",
            "banking",
            "effort_fleets",
        ):
            if getattr(self, key) and self.rule and self.rule.controls == "effort":
                raise OptionError(key, "is for a TAC, and this rule sets effort; remove it")
        for scenario in filter(self.applies_to, scenarios):
            try:
                self._check_layout(scenario.model.layout(years))
                if self.effort_fleets and not scenario.model.traits().mixes_controls:
                    cause = "this operating model takes a TAC or effort, but not both"
                    raise OptionError("effort_fleets", f"{cause}; remove it")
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
        if self.assessment_years:
            self._check_assessment_years(years)

    def _check_assessment_years(self, years: Years) -> None:
        listed, key = list(self.assessment_years), "assessment_years"
        if self.interval != 1:
            raise OptionError(key, "takes the place of `interval`; remove one of the two")
        if not years.projection:
            raise OptionError(key, "needs projection years; remove it")
        if listed != sorted(set(listed)):
            raise OptionError(key, "should rise, with each year once")
        first = years.first_projected + self.waiting_years - self.management_lag
        last = years.projected[-1] - self.management_lag
        for year in (year for year in listed if not first <= year <= last):
            cause = "so that its advice falls in the projection, after any agreed catches"
            raise OptionError(key, f"should lie from {first} to {last}, {cause}; {year} does not")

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
        self._check_controls(layout)
        fleets = self.fleets_under_tac(layout)
        is_whole = math.isclose(sum(self.allocation.values()), 1, abs_tol=0.011)
        if self.allocation and not (is_whole and set(self.allocation) == set(fleets)):
            raise OptionError("allocation", f"give shares with a sum of 1 to: {', '.join(fleets)}")
        if self.tac_basis == "landings" and self.rule and self.rule.controls == "catch":
            self._check_landings(layout)

    def _check_controls(self, layout: Layout) -> None:
        managed, key = layout.managed_fleets, "effort_fleets"
        for name in self.effort_fleets:
            if name not in managed:
                raise OptionError(key, f"'{name}' is no managed fleet; {suggest(name, managed)}")
            if not layout.gears[name].tracks_abundance:
                raise OptionError(key, f"'{name}' reports no effort; leave it under the TAC")
        under_tac = [layout.gears[name] for name in self.fleets_under_tac(layout)]
        if self.effort_fleets and not under_tac:
            raise OptionError(
                key, 'leaves no fleet under the TAC; give the rule control = "effort"'
            )
        if (
            self.effort_fleets
            and not self.allocation
            and all(gear.share == 0 for gear in under_tac)
        ):
            raise OptionError(key, "leaves only fleets whose share is 0; give an allocation")
        if self.effort_fleets and all(gear.idle_years for gear in under_tac):
            raise OptionError(key, "leaves the TAC to fleets that were idle when the history ended")
        has_bycatch = any(gear.is_bycatch for gear in layout.gears.values())
        if self.assessment and not self.assessment.has_ages and (has_bycatch or self.effort_fleets):
            cause = "has one F for all fleets, so it cannot set bycatch or effort_fleets apart"
            raise OptionError("assessment", f"{cause}; use an assessment with ages")

    def _check_landings(self, layout: Layout) -> None:
        fleets = [layout.gears[name] for name in self.fleets_under_tac(layout)]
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
