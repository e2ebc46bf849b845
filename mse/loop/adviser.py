"""One procedure's rule at work in a batch. Advice is by member, then any TAC and each effort,
with NaN where the rule failed."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from mse.contracts.batch import BatchContext, BatchRule, EstimateBatch
from mse.contracts.estimate import Estimate
from mse.contracts.procedure import Context, Rule
from mse.contracts.trends import TrendRule, Trends
from mse.core.arrays import Flags, Floats, Integers
from mse.loop.adapter import FAULTS, Adapter
from mse.loop.decision import Decision
from mse.loop.faults import FaultLog
from mse.loop.findings import Finding
from mse.loop.ledger import Ledger
from mse.population.management import Advice, Management
from mse.study.procedure import Procedure

Terms = TypeVar("Terms", Context, BatchContext)


class Adviser:
    def __init__(self, procedure: Procedure, ledger: Ledger, log: FaultLog, count: int) -> None:
        assert procedure.rule is not None
        self._adapter, self._ledger = Adapter(procedure.rule, log), ledger
        self._judges_stock = procedure.needs_stock_level
        self.stock_level = np.full(count, np.nan)
        """By member, if a measure needs it: the rule's SSB behind its latest advice."""

    def advise(
        self,
        decision: Decision,
        members: Integers,
        finding: Finding | None,
        is_batched: bool,
        advised: Floats,
    ) -> None:
        """Fill these members' rows of `advised`."""
        year = decision.terms.year
        if is_batched:
            answers = self._adapter.ask_all(partial(self._all, decision, finding), members, year)
        else:
            answers = self._adapter.ask_each(partial(self._one, decision, finding), members, year)
        for asked, amounts in answers:
            advised[asked] = np.nan if amounts is None else amounts

    def _one(self, decision: Decision, finding: Finding | None, rule: Rule, member: int) -> Floats:
        data, context = decision.data_of(member), _for_rule(decision.context_of(member, None))
        estimate = finding.estimate_of(member) if finding else None
        if estimate and _is_split(context) and estimate.forecast:
            estimate = replace(estimate, forecast=estimate.forecast.with_fleets_of(data))
        self._check_bycatch(estimate)
        advice = rule.advise(estimate, data, context)
        if not isinstance(advice, Advice):
            raise TypeError(f"should return an mse.Advice, not {type(advice).__name__}")
        amounts = [_checked("catch", advice.catch)] if rule.controls == "catch" else []
        if rule.controls == "catch" and advice.effort is None:
            amounts += self._ledger.in_force[member, 1:].tolist()
        else:
            effort = advice.effort or {}
            amounts += [_checked(f"{n} effort", effort.get(n)) for n in self._ledger.under_effort]
        areas = self._ledger.areas.checked(advice)
        if self._judges_stock:
            self.stock_level[member] = _stock_level(rule, estimate, context)
        if context.revises is None:
            self._ledger.areas.follow_rule(member, areas)
        return np.array(amounts)

    def _all(
        self, decision: Decision, finding: Finding | None, rule: BatchRule, members: Integers
    ) -> Floats:
        context = _for_rule(decision.context_for(members))
        data: Any = decision.data_for(members) if rule.needs_data else None
        estimates = finding and finding.among(members).estimates
        assert estimates is None or isinstance(estimates, EstimateBatch)
        if estimates and _is_split(context) and estimates.forecast:
            forecast = estimates.forecast.with_fleets_of(decision.data_for(members))
            estimates = replace(estimates, forecast=forecast)
        self._check_bycatch(estimates)
        tacs = rule.advise_batch(estimates, data, context)
        if np.shape(tacs) != members.shape:
            raise TypeError("should return an array with one TAC for each replicate")
        tacs = np.asarray(tacs, float)
        for tac in tacs[~_is_valid(tacs)]:
            raise ValueError(f"advised a catch of {tac}")
        if self._judges_stock:
            self.stock_level[members] = _stock_level(rule, estimates, context)
        return tacs[:, None]

    def _check_bycatch(self, estimate: Estimate | EstimateBatch | None) -> None:
        if not (self._ledger.has_bycatch and estimate and estimate.forecast):
            return
        if getattr(estimate.forecast.reference_points, "bycatch_f", None) is None:
            raise ValueError(
                "a fleet is bycatch, so the forecast's reference points need bycatch_f"
            )


class TrendAdviser:
    """For a rule that needs only catches and indices, so that no other data are gathered."""

    def __init__(self, rule: TrendRule, log: FaultLog) -> None:
        self._rule, self._log = rule, log
        self._first_seen: Trends | None = None
        self._last_seen: Trends | None = None

    def advise(self, seen: Trends, in_force: Floats, year: int) -> Floats:
        trends = replace(seen, in_force=in_force, first=self._first_seen, previous=self._last_seen)
        self._first_seen, self._last_seen = self._first_seen or seen, seen
        tacs = np.full(len(in_force), np.nan)
        for members in trends.alike():
            member = members[0]
            try:
                with np.errstate(all="ignore"):
                    tacs[members] = self._rule.advise_all(trends.of(members))
                for member in members[~_is_valid(tacs[members])]:
                    raise ValueError(f"advised a catch of {tacs[member]}")
            except FAULTS as error:
                self._log.note(int(member), year, "rule", error)
        return np.where(_is_valid(tacs), tacs, np.nan)[:, None]


def _for_rule(context: Terms) -> Terms:
    """In a revision too, a rule's last past advice is that of the year before."""
    if context.revises is None:
        return context
    earlier: Any = {y: advice for y, advice in context.past_advice.items() if y < context.year}
    return replace(context, past_advice=earlier)


def _stock_level(
    rule: Rule, estimate: Estimate | EstimateBatch | None, context: Management[Any]
) -> Any:
    if estimate is None or estimate.forecast is None:
        raise ValueError("a measure that holds only `above` a level of SSB needs a forecast")
    return rule.stock_level(estimate.forecast, context)


def _is_split(terms: Management[float] | Management[Floats]) -> bool:
    """Whether the TAC needs a forecast that tells the fleets apart."""
    return bool(terms.allocation or terms.effort_fleets) or terms.tac_basis == "landings"


def _is_valid(tacs: Floats) -> Flags:
    return np.asarray(np.isfinite(tacs) & (tacs >= 0))


def _checked(what: str, advised: float | None) -> float:
    if advised is not None and np.size(advised) != 1:
        raise ValueError(f"advised an array as the {what}; give one number")
    if advised is None or not 0 <= advised < math.inf:
        raise ValueError(f"advised a {what} of {advised}")
    return float(advised)
