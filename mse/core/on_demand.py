"""Mappings whose values cost too much to compute in every year of a loop."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import TypeVar

import numpy as np

Value = TypeVar("Value")


class OnDemand(Mapping[str, Value]):
    def __init__(self, names: Iterable[str], compute: Callable[[str], Value]) -> None:
        self._names, self._compute = list(names), compute

    def __getitem__(self, name: str) -> Value:
        if name not in self._names:
            raise KeyError(name)
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._compute(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return repr(dict(self))


class Deferred(Mapping[str, Value]):
    """A mapping that is built, names and all, when first used."""

    def __init__(self, build: Callable[[], Mapping[str, Value]]) -> None:
        self._build = build

    @cached_property
    def _built(self) -> Mapping[str, Value]:
        return self._build()

    def __getitem__(self, name: str) -> Value:
        return self._built[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._built)

    def __len__(self) -> int:
        return len(self._built)

    def __repr__(self) -> str:
        return repr(dict(self))
