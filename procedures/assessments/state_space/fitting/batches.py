"""Fitting a batch, in groups of replicates whose equations have one structure."""

from collections.abc import Sequence
from typing import NamedTuple

from mse.core.arrays import Integers
from mse.data.batch import ObservationBatch
from procedures.assessments.state_space.equations.samples import with_one_structure
from procedures.assessments.state_space.fitting.fit import Fit
from procedures.assessments.state_space.options import StateSpaceOptions
from procedures.imputation.predictive import JointPriors


class Group(NamedTuple):
    members: Integers
    """Their positions in the batch."""
    fit: Fit


def fit_groups(
    options: StateSpaceOptions,
    data: ObservationBatch,
    priors: JointPriors | None,
    earlier: Sequence[object],
) -> list[Group]:
    return [
        Group(
            members,
            Fit.of(
                options,
                data.picked(members),
                priors and priors.picked(members),
                [earlier[member] for member in members],
            ),
        )
        for members in with_one_structure(data)
    ]
