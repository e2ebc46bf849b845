"""The equilibria of a divided stock under one year's conditions, for a batch of replicates."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from mse.core.arrays import Flags, Floats, Integers
from mse.core.roots import root_up_to
from mse.population.kernels.recruitment import MEAN
from mse.population.reference_points import HIGHEST_F, is_within_search, summary_f
from operating_models.equilibrium.kernels.search import fill_settled
from operating_models.equilibrium.records import Cohort, Conditions, Habitat, Settled
from operating_models.fishery.records import Gears
from operating_models.population.dynamics import Population

# A fleet in a small area must fish it hard to reach a pooled F.
_HIGHEST_LEVEL = 20 * HIGHEST_F
# Rounding keeps the last digits of a solved catch from passing for a change of conditions.
_DIGITS = 12


class Pattern(NamedTuple):
    """How the fleets fish, by replicate and fleet."""

    mix: Floats
    """The managed fleets' f, in proportion."""
    bycatch_f: Floats
    spread: Floats
    following: Floats


@dataclass(frozen=True)
class Equilibria:
    """Each is at a level of effort, which is as in `Conditions.managed_f`."""

    given: Conditions
    habitat: Habitat
    _by_share: dict[tuple[str, float], Floats] = field(default_factory=dict, init=False)

    @classmethod
    def of(
        cls,
        population: Population,
        gears: Gears,
        pattern: Pattern,
        year: int,
        has_stock: bool = True,
    ) -> Self:
        """`has_stock` is as in `Attraction.law`."""
        divisions, ages, fleets = population.divisions, population.ages, len(gears.max_f)
        rate, weight, maturity, f_before, m_before = (table[:, year] for table in population.life)
        natural = rate * divisions.season_length[:, None, None]
        spawning = divisions.spawning_share[year, :, None, None] * weight * maturity
        selectivity = gears.selectivity[:, year, :, :, :fleets]
        selected_weight = gears.selected_weight[:, year, :, :, :fleets]
        curve = population.curves(year).curves
        law = population.attraction.law(population.state, year, has_stock)
        given = Conditions(
            natural=natural,
            spawning_weight=spawning * np.exp(-m_before * natural),
            f_before_spawning=f_before,
            weight=weight[:, 0],
            selectivity=selectivity,
            selected_weight=selected_weight,
            yield_weight=selected_weight * gears.landed_share[:, year],
            managed_f=pattern.mix,
            bycatch_f=pattern.bycatch_f,
            following=pattern.following,
            spread=pattern.spread,
            log_attraction=law.log_level,
            on_biomass=law.on_biomass,
            on_numbers=law.on_numbers,
            **curve._asdict(),
        )
        first, last = np.subtract(population.fbar_ages or (ages[0] - 1,) * 2, ages[0]).tolist()
        habitat = Habitat(
            area_size=divisions.area_size,
            arrival_share=divisions.arrival_share[year].copy(),
            settlement_share=divisions.settlement_share[year].copy(),
            sex_share=divisions.sex_share[year].copy(),
            movement=divisions.movement[year].copy(),
            moves=divisions.moves,
            attracts_recruits=divisions.attracts_recruits,
            fbar_span=(first, last),
        )
        given = Conditions._make(np.array(table, order="C") for table in given)
        return cls(given, habitat).under(pattern)

    def under(self, pattern: Pattern) -> Self:
        """With this pattern of fishing."""
        mix, spread = (
            np.ascontiguousarray(t.round(_DIGITS)) for t in (pattern.mix, pattern.spread)
        )
        unit = np.maximum(self.level_of(mix, spread), 1e-100)[:, None]
        given = self.given._replace(
            managed_f=mix / unit,
            bycatch_f=pattern.bycatch_f.copy(),
            spread=spread,
            following=pattern.following.copy(),
        )
        return replace(self, given=given)

    def level_of(self, f: Floats, spread: Floats) -> Floats:
        """The year's summary F under this f by fleet, in the area and sex where it is highest."""
        selectivity, (first, last) = self.given.selectivity, self.habitat.fbar_span
        intensity = f[..., None, None] * spread / self.habitat.area_size
        local = sum(
            intensity[:, fleet, season, :, None, None] * selectivity[:, season, None, :, fleet]
            for fleet, season in np.ndindex(spread.shape[1:3])
        )
        ages = np.arange(selectivity.shape[-1])
        by_part = summary_f(np.asarray(local), ages, None if first < 0 else (first, last))
        return np.asarray(by_part.max(axis=(1, 2)))

    @property
    def size(self) -> int:
        return len(self.given.level)

    def picked(self, members: Integers | Flags) -> Self:
        return replace(self, given=Conditions._make(table[members] for table in self.given))

    def differs_from(self, other: Self) -> Flags:
        """By replicate."""
        habitats: Iterable[tuple[Any, Any]] = zip(self.habitat, other.habitat, strict=True)
        if not all(np.array_equal(ours, theirs) for ours, theirs in habitats):
            return np.ones(self.size, bool)
        pairs = zip(self.given, other.given, strict=True)
        return np.asarray(
            np.any([(a != b).reshape(self.size, -1).any(axis=1) for a, b in pairs], axis=0)
        )

    def at_level(self, levels: Floats) -> Settled:
        return self._settled(np.array(levels, float), seeks_peak=False)

    def at_f(self, f: Floats) -> Settled:
        """At this pooled summary F. It is NaN where no effort gives so high an F."""
        wanted = np.nan_to_num(f)
        levels = self._root(lambda levels: wanted - self.at_level(levels).f, _HIGHEST_LEVEL)
        return self.at_level(np.where(np.isnan(f) | (levels >= _HIGHEST_LEVEL), np.nan, levels))

    @cached_property
    def unfished(self) -> Settled:
        """Without bycatch too."""
        spared = self.given._replace(bycatch_f=np.zeros_like(self.given.bycatch_f))
        return replace(self, given=spared).at_level(np.zeros(self.size))

    @cached_property
    def at_msy(self) -> Settled:
        """NaN where yield has no peak at any level up to 5."""
        levels = np.zeros(self.size)
        settled = self._settled(levels, seeks_peak=True)
        for values in settled:
            values[~is_within_search(levels)] = np.nan
        return settled

    @cached_property
    def f_max(self) -> Floats:
        """F at MSY, if recruitment stayed at its unfished value."""
        recruits = np.where(self.unfished.recruits > 0, self.unfished.recruits, self.given.level)
        constant = self.given._replace(form=np.full(self.size, MEAN), level=recruits)
        return replace(self, given=constant).at_msy.f

    def f_spr(self, share: float) -> Floats:
        """The F that leaves this share of unfished SSB per recruit."""
        wanted = share * self.unfished.ssb_per_recruit
        return self._f_at_root(
            ("spr", share), lambda at: self.at_level(at).ssb_per_recruit - wanted
        )

    def f_at_slope(self, share: float) -> Floats:
        """The F at which yield per recruit rises with F at this share of its rate at 0."""
        wanted = share * self._yield_slope(np.zeros(self.size))
        return self._f_at_root(("slope", share), lambda at: self._yield_slope(at) - wanted)

    def _yield_slope(self, levels: Floats) -> Floats:
        step = 1e-5
        low, high = self.at_level(np.maximum(levels - step, 0)), self.at_level(levels + step)
        rise = high.yield_per_recruit - low.yield_per_recruit
        return np.asarray(rise / np.maximum(high.f - low.f, 1e-300))

    def _f_at_root(self, key: tuple[str, float], falling: Callable[[Floats], Floats]) -> Floats:
        if key not in self._by_share:
            levels = self._root(falling, HIGHEST_F)
            self._by_share[key] = np.where(
                is_within_search(levels), self.at_level(levels).f, np.nan
            )
        return self._by_share[key]

    def _root(self, falling: Callable[[Floats], Floats], highest: float) -> Floats:
        """A level so high that nothing settles counts as beyond the root."""
        return root_up_to(
            lambda levels: np.nan_to_num(falling(levels), nan=-1.0),
            np.full(self.size, highest),
            1e-10,
        )

    def _settled(self, levels: Floats, seeks_peak: bool) -> Settled:
        cohort = Cohort.empty(self.given)
        numbers = np.zeros((self.size, *cohort.opening.shape))
        found = Settled._make([*np.zeros((len(Settled._fields) - 1, self.size)), numbers])
        fill_settled(self.given, self.habitat, cohort, levels, seeks_peak, found)
        return found
