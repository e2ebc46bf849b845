"""An assessment and a rule that handle many replicates in one call.

A batch holds what one replicate's record does, with one more axis, first. What a replicate gets
must not depend on which others are in its batch. If a call raises, the loop splits the batch and
asks again, until it has found the replicates that fail.
"""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, ClassVar, Self

import numpy as np

from mse.contracts.estimate import Estimate, Estimated, FitStatus
from mse.contracts.procedure import Assessment, Context, Rule
from mse.core.arrays import Floats, Integers
from mse.core.batches import picked
from mse.core.generators import generators_for
from mse.core.on_demand import Deferred, OnDemand
from mse.core.plugins.files import is_built_in
from mse.data.batch import ObservationBatch
from mse.data.observations import Observations
from mse.population.forecast import Forecast
from mse.population.management import Advice, Management

_SERIES = ("ssb", "biomass", "recruits", "fbar", "numbers")


@dataclass(frozen=True, kw_only=True)
class EstimateBatch:
    """The part of an `Estimate` that the loop uses in every year, by replicate first."""

    years: Integers
    """Consecutive years, which end with the last year of the data. All replicates share them."""
    status: Integers
    """A `FitStatus` for each replicate. Other values count only where it is `CONVERGED`."""
    ssb: Floats
    """Spawning stock biomass, by replicate and year."""
    biomass: Floats | None = None
    """The biomass of all ages at the start of the year, by replicate and year."""
    recruits: Floats | None = None
    """The numbers at the youngest age, by replicate and year."""
    fbar: Floats | None = None
    """The summary F, by replicate and year."""
    numbers: Floats | None = None
    """The numbers at the start of the year, by replicate, year and age."""
    catchability: Mapping[str, Floats] = field(default_factory=dict)
    """For each fleet or index, a table by replicate and year, at peak selectivity."""
    forecast: Forecast[Floats] | None = None
    """Every replicate's stock at the start of the year after `years`. Rules that set F need it."""
    parameters: Mapping[str, Floats] = field(default_factory=dict)
    """Each has a row for each replicate, with the value and its standard error."""
    details: Sequence[object] | None = None
    """One for each replicate. It comes back in `BatchContext.previous_details`."""
    describe: Callable[[int], Estimate] | None = None
    """The `Estimate` of the replicate at a position, for the fields that a batch lacks."""

    @classmethod
    def of_one(cls, estimate: Estimate) -> Self:
        """A batch of one replicate. A `BiomassForecast` is left out, since a batch cannot hold
        it."""
        forecast = estimate.forecast
        return cls(
            years=estimate.years,
            status=np.array([estimate.status]),
            **{name: picked(getattr(estimate, name), None) for name in _SERIES},
            catchability=OnDemand(estimate.catchability, lambda g: estimate.catchability[g][None]),
            forecast=forecast.picked(None) if isinstance(forecast, Forecast) else None,
            parameters=Deferred(lambda: {k: np.array([v]) for k, v in estimate.parameters.items()}),
            details=[estimate.details],
            describe=lambda _: estimate,
        )

    def member(self, position: int) -> Estimate:
        """The `Estimate` of the replicate at this position.

        What this batch holds comes from it, so that a change made with `replace` counts.
        """
        whole = (
            self.describe(position) if self.describe else Estimate(years=self.years, ssb=self.ssb)
        )
        status = FitStatus(self.status[position])
        forecast = None
        if self.forecast and status == FitStatus.CONVERGED:
            forecast = self.forecast.picked(position)
            if self.describe:
                forecast = replace(forecast, effort_model=partial(_effort_of, whole))

        def parameters() -> dict[str, Estimated]:
            if status != FitStatus.CONVERGED:
                return {}
            return {k: Estimated(*rows[position].tolist()) for k, rows in self.parameters.items()}

        return replace(
            whole,
            years=self.years,
            status=status,
            **{name: picked(getattr(self, name), position) for name in _SERIES},
            catchability=OnDemand(self.catchability, lambda g: self.catchability[g][position]),
            forecast=forecast,
            parameters=Deferred(parameters),
            details=self._details_of(position) if whole.details is None else whole.details,
        )

    def _details_of(self, position: int) -> object:
        return None if self.details is None else self.details[position]

    def picked(self, positions: Integers) -> Self:
        """These replicates, which are given by their positions in rising order."""
        if len(positions) == len(self.status):
            return self
        describe = self.describe
        return replace(
            self,
            **{name: picked(getattr(self, name), positions) for name in ("status", *_SERIES)},
            catchability=OnDemand(self.catchability, lambda g: self.catchability[g][positions]),
            forecast=self.forecast and self.forecast.picked(positions),
            parameters=Deferred(lambda: {k: v[positions] for k, v in self.parameters.items()}),
            details=None if self.details is None else [self.details[n] for n in positions],
            describe=None if describe is None else lambda position: describe(positions[position]),
        )


@dataclass(frozen=True, kw_only=True)
class BatchContext(Management[Floats]):
    """As `Context`. Each catch or effort of the past advice is an array over replicates."""

    replicates: Integers
    """Each replicate's number in the study, counted from 0."""
    seed: int = 0
    """The study's seed."""
    truth: EstimateBatch | None = None
    """The true stocks, given only to an assessment that declares `uses_truth`."""
    previous_details: Sequence[object] | None = None
    """For each replicate, the `details` of its latest converged estimate, or None. A rule gets
    none."""

    @classmethod
    def of_one(cls, context: Context) -> Self:
        """The context of a batch that holds only this replicate."""
        return cls(
            year=context.year,
            past_advice={year: advice.picked(None) for year, advice in context.past_advice.items()},
            tac_basis=context.tac_basis,
            allocation=context.allocation,
            effort_fleets=context.effort_fleets,
            areas=context.areas,
            revises=context.revises.picked(None) if context.revises else None,
            replicates=np.array([context.replicate]),
            seed=context.seed,
            truth=EstimateBatch.of_one(context.truth) if context.truth else None,
            previous_details=[context.previous and context.previous.details],
        )

    @cached_property
    def rngs(self) -> list[np.random.Generator]:
        """Each replicate's `Context.rng`."""
        return generators_for(self.seed, self.replicates, self.year)

    def member(self, position: int) -> Context:
        """The `Context` of the replicate at this position, without `truth` or `previous`."""
        return Context(
            year=self.year,
            past_advice={year: advice.each[position] for year, advice in self.past_advice.items()},
            tac_basis=self.tac_basis,
            allocation=self.allocation,
            effort_fleets=self.effort_fleets,
            areas=self.areas,
            revises=self.revises.each[position] if self.revises else None,
            seed=self.seed,
            replicate=int(self.replicates[position]),
        )


class BatchAssessment(Assessment):
    """An assessment that fits many replicates in one call. A subclass writes `assess_batch`.

    Unless it uses the truth, it is given replicates that lack the same data.
    """

    needs_data: ClassVar[bool] = True
    """If False, `assess_batch` may be given None in place of the data, which saves gathering
    them."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        _answer_one_by_batch(cls, "assess_batch", BatchAssessment.assess)

    @property
    def is_batched(self) -> bool:
        """Whether the loop may call `assess_batch`. If not, it calls `assess` for each
        replicate."""
        return serves_batches(type(self), "assess_batch", "assess")

    @abstractmethod
    def assess_batch(self, data: ObservationBatch, context: BatchContext) -> EstimateBatch:
        """Estimate every replicate's stock. No replicate's result may depend on the others."""

    def assess(self, data: Observations, context: Context) -> Estimate:
        batch = self.assess_batch(ObservationBatch.of_one(data), BatchContext.of_one(context))
        return batch.member(0)


class BatchRule(Rule):
    """A rule that sets the TACs of many replicates in one call. A subclass writes
    `advise_batch`."""

    needs_data: ClassVar[bool] = True
    """If False, `advise_batch` may be given None in place of the data."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        _answer_one_by_batch(cls, "advise_batch", BatchRule.advise)

    @property
    def is_batched(self) -> bool:
        """Whether the loop may call `advise_batch`. If not, it calls `advise` for each
        replicate."""
        return self.controls == "catch" and serves_batches(type(self), "advise_batch", "advise")

    @abstractmethod
    def advise_batch(
        self, estimates: EstimateBatch | None, data: ObservationBatch, context: BatchContext
    ) -> Floats:
        """A TAC for each replicate. All of the estimates have converged."""

    def advise(self, estimate: Estimate | None, data: Observations, context: Context) -> Advice:
        if self.controls != "catch":
            raise ValueError("`advise_batch` sets a TAC; to set effort, write `advise`")
        estimates = None if estimate is None else EstimateBatch.of_one(estimate)
        terms = replace(BatchContext.of_one(context), previous_details=None)
        tacs = self.advise_batch(estimates, ObservationBatch.of_one(data), terms)
        return Advice(catch=float(tacs[0]))


def _effort_of(estimate: Estimate, forecast: Forecast, f: float) -> dict[str, float]:
    described = estimate.forecast
    if not isinstance(described, Forecast) or described.effort_model is None:
        raise ValueError("a rule that sets effort needs a Forecast with an effort_model")
    return described.effort_model(forecast, f)


def _answer_one_by_batch(plugin: type, batch_method: str, by_batch: Callable[..., Any]) -> None:
    """A class that changes only the batch method must not inherit a method for one replicate that
    never calls it. The class may have that batch method from a mixin."""
    for parent in plugin.__mro__:
        if by_batch.__name__ in vars(parent):
            return
        if batch_method in vars(parent):
            setattr(plugin, by_batch.__name__, by_batch)
            return


def serves_batches(plugin: type, batch_method: str, *single_methods: str) -> bool:
    """False for a subclass whose changes the batch method that it inherits might pass over.

    That is one with its own method for a single replicate, or any of a user's that extends a
    built-in class, since its code may expect numbers where a batch has arrays.
    """
    definer = next(parent for parent in plugin.__mro__ if batch_method in vars(parent))
    for subclass in plugin.__mro__[: plugin.__mro__.index(definer)]:
        if is_built_in(definer) and not is_built_in(subclass):
            return False
        if any(method in vars(subclass) for method in single_methods):
            return False
    return True
