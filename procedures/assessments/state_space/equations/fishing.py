"""The process of F."""

from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats, Integers
from mse.data.batch import ObservationBatch
from procedures.assessments.state_space.equations.samples import Samples, logs_of
from procedures.assessments.state_space.equations.spreads import correlation, log_sds
from procedures.assessments.state_space.graph.builder import Builder
from procedures.assessments.state_space.graph.expression import Expression, fixed
from procedures.assessments.state_space.groups import grouping
from procedures.assessments.state_space.options import Fishing, StateSpaceOptions

_USUAL_LOG_SD = -0.7


class FleetF(NamedTuple):
    """By year and age."""

    log_f: Expression
    pattern: Expression
    """exp(log F) at the ages that it fishes. It goes on through a closure."""
    is_fished: Flags
    """By age."""
    is_open: Flags
    """By year. F is 0 in a year whose whole catch is 0."""

    @property
    def f(self) -> Expression:
        return self.pattern if self.is_open.all() else self.pattern * self.is_open[:, None]

    @property
    def has_f(self) -> Flags:
        return self.is_open[:, None] & self.is_fished


def fleet_f(
    builder: Builder,
    options: StateSpaceOptions,
    data: ObservationBatch,
    name: str,
    samples: Samples,
    start: Floats,
) -> FleetF:
    """log F[y] - log F[y - 1] ~ normal(0, covariance), for each group of ages."""
    fishing, is_open = options.fishing_of(name), data.fleets[name].catch[0] != 0
    selectivity = options.sampling_of(name).selectivity
    log_selectivity, is_selected = logs_of(np.array([selectivity or [1.0] * len(data.ages)]))
    state = _state_by_age(fishing, data, name, samples, is_selected)
    is_fished, first_ages = (
        state >= 0,
        np.unique(state, return_index=True)[1][int(state.min() < 0) :],
    )
    if not is_fished.any():
        none = fixed(np.zeros(samples.has_age.shape))
        return FleetF(none, none, is_fished, is_open)
    logs = builder.random(f"f.{name}", start[..., first_ages])
    fished_ages = [age for age in data.ages.tolist() if age not in fishing.unfished_ages]
    groups = grouping(fishing.sd_groups, fished_ages, data.ages[first_ages].tolist())
    sds = log_sds(builder, groups.names(f"fishing.{name}.sd"), fishing.sd, _USUAL_LOG_SD)
    steps, count = logs[1:] - logs[:-1], len(first_ages)
    if fishing.correlation == "independent" or count == 1:
        builder.normal(steps, sds, groups.position)
    else:
        is_ar1 = fishing.correlation == "ar1"
        lowest = -1.0 if is_ar1 else -1 / (count - 1)
        rho = correlation(builder, f"fishing.{name}.correlation", "estimate", lowest)
        distances = np.abs(np.arange(count)[:, None] - np.arange(count))
        matrix = builder.power(rho, distances if is_ar1 else distances.clip(max=1))
        builder.correlated(steps, sds[groups.position], matrix, is_markov=is_ar1)
    pattern = builder.exp(logs)[:, state] * (is_fished * np.exp(log_selectivity[0]))
    return FleetF(logs[:, state] + log_selectivity[0], pattern, is_fished, is_open)


def _state_by_age(
    fishing: Fishing, data: ObservationBatch, name: str, samples: Samples, is_selected: Flags
) -> Integers:
    """-1 where there is no F.

    Nothing would set the F of a group without catches. It is 0 if the group is younger than all
    that were caught and its catches are 0. Otherwise the group joins the nearest that has some.
    """
    ages, may_fish = data.ages.tolist(), ~np.isin(data.ages, fishing.unfished_ages) & is_selected
    is_seen = samples.has_age.any(axis=0) & may_fish
    if not is_seen.any():
        return np.where(may_fish & samples.has_total.any(), 0, -1)
    fished = [age for age in ages if age not in fishing.unfished_ages]
    group = grouping(fishing.groups, fished, ages).position
    seen_groups = np.unique(group[is_seen])
    if len(seen_groups) <= group.max():
        seen_ages = np.flatnonzero(is_seen)
        nearest = seen_ages[np.abs(np.arange(len(ages))[:, None] - seen_ages).argmin(axis=1)]
        is_lost = ~np.isin(group, seen_groups)
        is_zero = (data.fleets[name].composition[0] == 0).any(axis=0)
        may_fish &= ~(is_lost & is_zero & (data.ages < ages[seen_ages[0]]))
        group = np.where(is_lost, group[nearest], group)
    return np.where(may_fish, np.searchsorted(seen_groups, group), -1)
