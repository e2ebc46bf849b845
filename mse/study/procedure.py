"""A management procedure, and the check that its keys suit each other and the study."""

import math

from mse.contracts.operating_model import Years
from mse.core.errors import OptionError, suggest
from mse.data.observations import Layout
from mse.study.area_keys import check_area_keys, check_areas
from mse.study.procedure_options import ProcedureOptions
from mse.study.scenarios import Scenario

_OF_A_TAC = (
    *("agreed_catches", "tac_floor", "tac_cap", "allocation", "banking", "effort_fleets"),
    *("area_shares", "area_indices", "revision"),
)
_WITHOUT_EFFORT = "leave it under the TAC, add its effort to the data, or set its reports_effort"


class Procedure(ProcedureOptions):
    """A management procedure: an assessment, a rule, their timing, and the limits on advice.

    Its fields are the keys of a table under `procedures` in a study file.
    """

    def check(self, years: Years, scenarios: tuple[Scenario, ...]) -> None:
        """Raise OptionError if its keys do not suit each other, these years or these scenarios."""
        self._check_steps(years)
        self._check_timing(years)
        if self.tac_cap is not None and self.tac_cap < self.tac_floor:
            raise OptionError("tac_cap", f"should be at least the floor, {self.tac_floor:g}")
        for key in ("tac_change_limit", "banking"):
            if measure := getattr(self, key):
                with OptionError.within(key):
                    measure.check(self.rule)
        for key in _OF_A_TAC:
            if getattr(self, key) and self.rule and self.rule.controls == "effort":
                raise OptionError(key, "is for a TAC, and this rule sets effort; remove it")
        check_area_keys(self)
        if self.revision:
            self._check_revision(years)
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

    def _check_revision(self, years: Years) -> None:
        key = "revision"
        if not years.projection:
            raise OptionError(key, "needs projection years; remove it")
        if self.management_lag > 1:
            cause = "would change a TAC from which the next one has already been set"
            raise OptionError(key, f"{cause}; use a management_lag of 0 or 1")
        if self.effort_fleets:
            cause = "changes only a TAC, and not the effort of effort_fleets"
            raise OptionError(key, f"{cause}; remove one of the two")
        is_ageless = self.assessment and not self.assessment.has_ages
        if is_ageless and self.rule and self.rule.needs_estimate:
            cause = "an assessment without ages cannot advise on the last year of its data"
            raise OptionError(key, f"{cause}; use one with ages, or a rule that follows an index")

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
        check_areas(self, layout)
        if self.revision:
            with OptionError.within("revision"):
                self.revision.check(layout)
        if self.tac_basis == "landings" and self.rule and self.rule.controls == "catch":
            self._check_landings(layout)

    def _check_controls(self, layout: Layout) -> None:
        has_bycatch = any(gear.is_bycatch for gear in layout.gears.values())
        if self.assessment and not self.assessment.has_ages and (has_bycatch or self.effort_fleets):
            cause = "has one F for all fleets, so it cannot set bycatch or effort_fleets apart"
            raise OptionError("assessment", f"{cause}; use an assessment with ages")
        if self.effort_fleets:
            self._check_effort_fleets(layout)

    def _check_effort_fleets(self, layout: Layout) -> None:
        managed, key = layout.managed_fleets, "effort_fleets"
        for name in self.effort_fleets:
            if name not in managed:
                raise OptionError(key, f"'{name}' is no managed fleet; {suggest(name, managed)}")
            if not layout.gears[name].tracks_abundance:
                raise OptionError(key, f"'{name}' reports no effort; {_WITHOUT_EFFORT}")
        under_tac = [layout.gears[name] for name in self.fleets_under_tac(layout)]
        if not under_tac:
            raise OptionError(key, 'leaves no fleet under the TAC; set rule.control = "effort"')
        if not self.allocation and all(gear.share == 0 for gear in under_tac):
            raise OptionError(key, "leaves only fleets whose share is 0; give an allocation")
        if all(gear.idle_years for gear in under_tac):
            cause = "leaves the TAC to fleets that were idle when the history ended"
            raise OptionError(key, f"{cause}; leave an active one under it")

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
