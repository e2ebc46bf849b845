"""What a procedure may see when it decides, for one replicate or for a group of them."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from mse.contracts.batch import BatchContext, EstimateBatch
from mse.contracts.estimate import Estimate
from mse.contracts.operating_model import BatchSimulation, Simulation
from mse.contracts.procedure import Context
from mse.core.arrays import Integers
from mse.core.batches import alike
from mse.data.batch import ObservationBatch
from mse.data.observations import Observations
from mse.loop.lags import delayed_data
from mse.study.procedure import Procedure


class Decision:
    """A member is a position in the batch, and `members` are some of them in rising order."""

    def __init__(
        self, simulation: Simulation, sampled: Simulation, procedure: Procedure, terms: BatchContext
    ) -> None:
        """The truth comes from `simulation`, and the data from `sampled`, which may be a year on.

        `terms` is the context of all replicates, without the truth or earlier estimates.
        """
        self.simulation, self.sampled = simulation, sampled
        self.terms, self._lags = terms, procedure.data_lag
        self.last_data_year = procedure.last_data_year(terms.year)
        self._data_by_member: dict[int, Observations] = {}
        self._context_by_member: dict[int, Context] = {}

    def data_of(self, member: int) -> Observations:
        if member not in self._data_by_member:
            arrived = self.sampled.observe(member, self.last_data_year)
            self._data_by_member[member] = delayed_data(arrived, self._lags)
        return self._data_by_member[member]

    def context_of(self, member: int, previous: Estimate | None) -> Context:
        """The assessment and the rule share it, and so share one stream of random numbers."""
        if member not in self._context_by_member:
            self._context_by_member[member] = replace(self.terms.member(member), previous=previous)
        return self._context_by_member[member]

    def data_for(self, members: Integers) -> ObservationBatch:
        """Here and below, a call gets its own arrays: a plug-in may change them and then fail."""
        data = self._data
        if len(members) == data.size:
            del self._data
        return data.picked(members)

    def context_for(self, members: Integers) -> BatchContext:
        terms = self.terms
        past_advice = {year: advice.picked(members) for year, advice in terms.past_advice.items()}
        return replace(
            terms,
            replicates=terms.replicates[members],
            past_advice=past_advice,
            revises=terms.revises and terms.revises.picked(members),
        )

    def truth_for(self, members: Integers) -> EstimateBatch:
        truth = self._truth
        if len(members) == len(truth.status):
            del self._truth
        return truth.picked(members)

    def alike(self) -> list[Integers]:
        """The members, in groups that lack the same data and were closed in the same years."""
        traits = [self._data.traits()]
        for year, advice in self.terms.past_advice.items():
            if year <= self.last_data_year:
                allowed = [advice.allowed_catch, *(advice.effort or {}).values()]
                traits += [amounts == 0 for amounts in allowed if amounts is not None]
        return alike(np.column_stack(traits))

    @cached_property
    def _data(self) -> ObservationBatch:
        assert isinstance(self.sampled, BatchSimulation)
        return delayed_data(self.sampled.observe_batch(self.last_data_year), self._lags)

    @cached_property
    def _truth(self) -> EstimateBatch:
        assert isinstance(self.simulation, BatchSimulation)
        return self.simulation.truth_batch()
