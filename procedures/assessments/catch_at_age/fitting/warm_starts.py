"""What next year's fit keeps of this year's."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats, Integers
from procedures.assessments.catch_at_age.design.parameter_layout import ParameterLayout
from procedures.assessments.catch_at_age.fitting.model_inputs import ModelInputs


@dataclass(frozen=True, eq=False)
class EarlierFit:
    """Each table is by replicate first."""

    gears: tuple[str, ...]
    first_year: int
    layout: ParameterLayout
    numbers: Floats
    rate: Floats
    power: Floats
    position: Floats

    def suits(self, inputs: ModelInputs) -> bool:
        return (
            self.gears == tuple(inputs.gears)
            and self.first_year == inputs.data.years[0]
            and self.numbers.shape[-1] == len(inputs.data.ages)
        )


class WarmStart(NamedTuple):
    """Of one replicate."""

    fit: EarlierFit
    row: int


class WarmGroup(NamedTuple):
    """Replicates that start from the same earlier fit."""

    fit: EarlierFit
    rows: Integers
    """Their places in that fit."""
    members: Integers
    """Their places in the present batch."""


def by_earlier_fit(starts: Sequence[WarmStart | None], inputs: ModelInputs) -> list[WarmGroup]:
    """Only fits to the same stock count."""
    places = defaultdict(list)
    for member, start in enumerate(starts):
        if start is not None:
            places[start.fit].append((start.row, member))
    return [
        WarmGroup(fit, *np.array(pairs).T) for fit, pairs in places.items() if fit.suits(inputs)
    ]
