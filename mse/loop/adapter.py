"""Asking an assessment or a rule about a group of replicates, whichever contract it keeps."""

from collections.abc import Callable, Iterator
from copy import deepcopy
from typing import Any, Generic, TypeVar

import numpy as np

from mse.contracts.procedure import Assessment, Rule
from mse.core.arrays import Integers
from mse.core.machine.faults import raise_if_machine_fault
from mse.loop.faults import FaultLog

Step = TypeVar("Step", Assessment, Rule)
Answer = TypeVar("Answer")
# A faulty plug-in must not end the other procedures' runs.
FAULTS = (Exception, SystemExit)


class Adapter(Generic[Step]):
    """It keeps one copy of the plug-in for the batch, and one for each replicate asked alone."""

    def __init__(self, plugin: Step, log: FaultLog) -> None:
        self._plugin: Step = plugin
        self._log = log
        self._copies: dict[int | None, Step] = {}

    def copy_for(self, member: int | None) -> Step:
        if member not in self._copies:
            self._copies[member] = deepcopy(self._plugin)
        return self._copies[member]

    def ask_each(
        self, question: Callable[[Step, int], Answer], members: Integers, year: int
    ) -> Iterator[tuple[Integers, Answer | None]]:
        """Each member with its answer, or with None if the plug-in raised."""
        for member in members.tolist():
            alone, answer = np.array([member]), None
            if len(members) > 1:
                self._log.announce(alone, year)
            try:
                answer = question(self.copy_for(member), member)
            except FAULTS as error:
                self._log.note(member, year, self._plugin.kind, error)
            yield alone, answer

    def ask_all(
        self, question: Callable[[Any, Integers], Answer], members: Integers, year: int
    ) -> Iterator[tuple[Integers, Answer | None]]:
        """As `ask_each`, in one call. After a fault each half is asked again, so that a replicate
        fails only if it would fail alone."""
        answer = None
        try:
            answer = question(self.copy_for(None), members)
        except FAULTS as error:
            raise_if_machine_fault(error)
            if len(members) == 1:
                self._log.note(int(members[0]), year, self._plugin.kind, error)
        if answer is not None or len(members) == 1:
            yield members, answer
            return
        for half in np.array_split(members, 2):
            yield from self.ask_all(question, half, year)
