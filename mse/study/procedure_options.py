"""The keys of a management procedure: its two steps, their timing, and the limits on advice."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator

from mse.contracts.operating_model import Years
from mse.contracts.procedure import Assessment, Rule, TacBasis
from mse.contracts.trends import TrendRule
from mse.core.arrays import Floats
from mse.core.options import Count, NonNegative, Options, Positive, Share, Whole, abbreviate
from mse.core.plugins.files import is_built_in
from mse.core.plugins.slots import Slot
from mse.data.observations import GearLayout, Layout
from mse.study.data_lags import DataLags
from mse.study.labels import Labelled
from mse.study.limits import SWITCHABLE, Banking, ChangeLimit, Conditional, Level, both_ways
from mse.study.revision import TacRevision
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


def _empty_if_false(given: Any) -> Any:
    """`like` merges tables, so an empty one would not undo the earlier procedure's."""
    return {} if given is False else given


class ProcedureOptions(Labelled):
    assessment: Annotated[Assessment, Slot()] | None = None
    """The model that estimates the stock. A rule that works from data alone needs none."""
    rule: Annotated[Rule, Slot()] | None = None
    """The harvest control rule. It is required if the study has projection years."""
    data_lag: DataLags = DataLags()
    """A decision in year t sees data up to year t minus this. One number, or one by source."""
    management_lag: Annotated[Whole, Field(ge=0)] = 0
    """The years from a decision until it comes into force."""
    interval: Count = 1
    """The years for which each advice stands."""
    assessment_years: tuple[Whole, ...] = ()
    """The years of its decisions, in place of `interval`. Each advice stands until the next."""
    agreed_catches: tuple[NonNegative, ...] = ()
    """Taken exactly in the first projection years, before any advice applies."""
    tac_change_limit: Annotated[ChangeLimit, BeforeValidator(both_ways)] = ChangeLimit()
    """The largest change in the TAC, as a share of the one in force."""
    banking: Annotated[Banking | None, SWITCHABLE] = None
    """Moves part of the TAC between years."""
    tac_floor: NonNegative = 0.0
    """The lowest TAC, by weight."""
    tac_cap: Annotated[NonNegative | None, SWITCHABLE] = None
    """The highest TAC, by weight."""
    tac_basis: TacBasis = "removals"
    """What counts against the TAC: landings and dead discards, or landings alone."""
    allocation: dict[str, Share] = Field(default_factory=dict)
    """Each fleet's share of the TAC, in place of the operating model's."""
    effort_fleets: tuple[str, ...] = ()
    """These get an effort, while the other fleets share the TAC."""
    closed_areas: tuple[str, ...] = ()
    """These areas are closed to the managed fleets."""
    closed_below: Level = None
    """The areas are closed only while the rule's SSB in the advice year is below this, in the unit
    of the rule's levels. `"trigger"` is the rule's own."""
    area_shares: Annotated[dict[str, Share], BeforeValidator(_empty_if_false)] = Field(
        default_factory=dict
    )
    """Each area's fixed share of the TAC. An area that is left out gets none."""
    area_indices: Annotated[dict[str, str], BeforeValidator(_empty_if_false)] = Field(
        default_factory=dict
    )
    """By area, an index of its density. The TAC is shared in proportion to size times index."""
    area_index_years: Count = 3
    """How many of the latest values of each area's index are averaged."""
    revision: Annotated[TacRevision | None, SWITCHABLE] = None
    """Revises the TAC within the year, once that year's early surveys have arrived."""
    on_failure: Annotated[
        Literal["keep", "last_estimate"] | float, PlainValidator(_failure_policy)
    ] = "keep"
    """If a fit or the rule fails: keep the advice in force, advise from the last converged
    estimate, or multiply the advice in force by this factor."""
    time_limit: Positive | None = None
    """In seconds, for one decision: its assessment and its rule."""
    checks: Checks | None = None
    """Diagnostics to make on each replicate's last converged fit."""
    only_in: Selection = Field(default_factory=dict)
    """In other scenarios the procedure is not run, and is marked as not applicable."""

    @property
    def is_reference(self) -> bool:
        """Whether its assessment is given the truth, so that no real fishery could run it."""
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
        measures = (self.tac_change_limit, self.banking, self.closure)
        return any(measure and measure.above is not None for measure in measures)

    @property
    def closure(self) -> Conditional | None:
        """If its closure depends on the stock, the condition under which the areas stay open."""
        return None if self.closed_below is None else Conditional(above=self.closed_below)

    @property
    def always_closed(self) -> tuple[str, ...]:
        """The names of the areas that are closed in every projection year."""
        return self.closed_areas if self.closed_below is None else ()

    def manages_areas(self, layout: Layout) -> bool:
        """Whether its keys close areas or share the TAC among them, or a user's rule may."""
        if self.closed_areas or self.area_shares or self.area_indices:
            return True
        if not layout.areas or self.rule is None or isinstance(self.rule, TrendRule):
            return False
        return not is_built_in(type(self.rule))

    def fished_areas(self, layout: Layout) -> list[str]:
        """The areas of the fleets that can take its TAC, or else of those that get an effort."""
        stated = self._stated_shares(layout)
        under_tac = [n for n in self.fleets_under_tac(layout) if not stated or stated.get(n)]
        gears = [layout.gears[name] for name in under_tac or self.fleets_under_effort(layout)]
        return [area for area in layout.areas if any(_covers(gear, area) for gear in gears)]

    def when_revising(self, layout: Layout) -> Self:
        """The procedure as its revision runs it: the same data, and the year's early surveys."""
        assert self.revision is not None
        lags = self.data_lag.with_new_surveys(
            self.revision.new_indices(layout), self.management_lag
        )
        return self.model_copy(update={"data_lag": lags, "management_lag": 0, "on_failure": "keep"})

    def last_data_year(self, advice_year: int) -> int:
        """The last year of any data behind the advice for this year."""
        return advice_year - self.management_lag - self.data_lag.shortest

    def advice_years(self, years: Years) -> Sequence[int]:
        """In which each advice comes into force."""
        if self.assessment_years:
            return [year + self.management_lag for year in self.assessment_years]
        first = years.first_projected + self.waiting_years
        return range(first, max(years.projected.stop, first + 1), self.interval)

    def fleets_under_effort(self, layout: Layout) -> list[str]:
        """The names of the managed fleets that are given an effort."""
        sets_effort = self.rule is not None and self.rule.controls == "effort"
        return [name for name in layout.managed_fleets if sets_effort or name in self.effort_fleets]

    def fleets_under_tac(self, layout: Layout) -> list[str]:
        """The names of the managed fleets that share the TAC."""
        under_effort = self.fleets_under_effort(layout)
        return [name for name in layout.managed_fleets if name not in under_effort]

    def shares(self, layout: Layout) -> dict[str, float]:
        """Of a TAC, by fleet: its own, or else the fishery's. Empty if there are no fixed ones.

        A fleet whose areas are all closed for good leaves its share to the others.
        """
        shares = self._stated_shares(layout)
        if not shares:
            return {}
        if self.always_closed:
            still_open = [area for area in layout.areas if area not in self.always_closed]
            shares = {
                name: share
                for name, share in shares.items()
                if any(_covers(layout.gears[name], area) for area in still_open)
            }
        fleets = [name for name, gear in layout.gears.items() if gear.is_fleet]
        return {name: shares.get(name, 0.0) / sum(shares.values()) for name in fleets}

    def _stated_shares(self, layout: Layout) -> dict[str, float]:
        given = {name: layout.gears[name].share for name in self.fleets_under_tac(layout)}
        shares = self.allocation or {n: share for n, share in given.items() if share is not None}
        return shares if len(given) > 1 else {}

    def applies_to(self, scenario: Scenario) -> bool:
        """Whether `only_in` lets it run in this scenario."""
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


def _covers(gear: GearLayout, area: str) -> bool:
    """A gear that names no areas works in all of them."""
    return not gear.areas or area in gear.areas
