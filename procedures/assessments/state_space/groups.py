"""Which ages share a parameter or a state."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from mse.core.arrays import Integers
from mse.core.errors import OptionError
from mse.core.options import abbreviate

_WORDS = ("one", "each", "oldest_two")
_Given = Literal["one", "each", "oldest_two"] | tuple[tuple[int, ...], ...]


def _as_groups(given: Any) -> Any:
    if isinstance(given, str) and given in _WORDS:
        return given
    items = given if isinstance(given, list | tuple) else [None]
    groups = tuple(tuple(item) if isinstance(item, list | tuple) else (item,) for item in items)
    ages = [age for group in groups for age in group]
    if not (ages and all(groups) and all(type(age) is int for age in ages)):
        forms = '"one", "each", "oldest_two", or lists of ages such as [[1], [2, 3]]'
        raise ValueError(f"should be {forms}, not {abbreviate(given)}")
    for age in (age for age in ages if ages.count(age) > 1):
        raise ValueError(f"has age {age} twice; put each age in one group")
    return groups


Groups = Annotated[_Given, PlainValidator(_as_groups), PlainSerializer(lambda groups: groups)]
"""All ages as "one" group; "each" alone; each alone but for the "oldest_two"; or lists of ages."""


class Grouping(NamedTuple):
    position: Integers
    """By age, that of its group, or -1."""
    labels: list[int]
    """By group, its first age, which names it."""

    def names(self, prefix: str) -> list[str]:
        return [f"{prefix}.{label}" for label in self.labels]


def grouping(
    groups: _Given | None, ages: Sequence[int], used: Sequence[int] | None = None
) -> Grouping:
    """Over the `used` ages, which are by default all. Groups without any are left out."""
    used, position = ages if used is None else used, {}
    kept = [group for group in listed(groups, ages) if any(age in used for age in group)]
    for number, group in enumerate(kept):
        position.update(dict.fromkeys(group, number))
    positions = np.array([position.get(age, -1) for age in used], np.int64)
    return Grouping(positions, [min(group) for group in kept])


def listed(groups: _Given | None, ages: Sequence[int]) -> Sequence[Sequence[int]]:
    if groups is None or not ages:
        return ()
    if groups == "one":
        return (ages,)
    if groups == "each":
        return [(age,) for age in ages]
    if groups == "oldest_two":
        return [*((age,) for age in ages[:-2]), ages[-2:]]
    return groups


def check_groups(
    key: str, groups: _Given | None, ages: Sequence[int], optional: Sequence[int] = ()
) -> None:
    """Every age must be in a group, apart from the `optional` ones."""
    if groups is None:
        return
    given = {age for group in listed(groups, ages) for age in group}
    valid = f"its ages are {', '.join(map(str, ages))}" if ages else "it takes none"
    if strangers := sorted(given - set(ages)):
        raise OptionError(key, f"has age {strangers[0]}, but {valid}; remove it")
    if missing := sorted(set(ages) - given - set(optional)):
        raise OptionError(key, f"leaves out age {missing[0]}, and {valid}; put each in a group")
