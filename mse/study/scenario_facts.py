"""Sorting what is true of each scenario by where it holds: in all, in one level, or in a few."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from math import prod

from mse.contracts.wording import Fact, built_in_wording, wording_key
from mse.study.scenarios import Scenario

Where = tuple[tuple[str, tuple[str, ...]], ...]
"""Each factor that matters, with the levels in which a fact holds. It is empty for everywhere."""


def sorted_facts(scenarios: Sequence[Scenario]) -> dict[Where, list[str]]:
    """A fact that is only the usual state of things is left out if no scenario departs from it."""
    facts_of = built_in_wording().facts.get(wording_key(type(scenarios[0].model)))
    if facts_of is None:
        return {}
    holders: dict[Fact, list[Mapping[str, str]]] = defaultdict(list)
    for scenario in scenarios:
        for fact in dict.fromkeys(facts_of(scenario.model)):
            holders[fact].append(scenario.levels)
    levels = _levels_among([scenario.levels for scenario in scenarios])
    found: dict[Where, list[str]] = defaultdict(list)
    for fact in sorted(holders, key=lambda fact: fact.is_usual):
        for where in _places(holders[fact], levels):
            if where or not fact.is_usual:
                found[where].append(fact.words)
    return dict(found)


def _levels_among(scenarios: Sequence[Mapping[str, str]]) -> dict[str, tuple[str, ...]]:
    return {
        factor: tuple(dict.fromkeys(levels[factor] for levels in scenarios))
        for factor in scenarios[0]
    }


def _places(
    scenarios: Sequence[Mapping[str, str]], levels: Mapping[str, tuple[str, ...]]
) -> Iterator[Where]:
    """Crossings of levels that together are exactly these scenarios."""
    own = _levels_among(scenarios)
    if prod(map(len, own.values())) == len(scenarios):
        yield tuple((factor, some) for factor, some in own.items() if some != levels[factor])
        return
    factor = next(factor for factor, some in own.items() if len(some) > 1)
    for level in own[factor]:
        yield from _places([each for each in scenarios if each[factor] == level], levels)
