"""How a package puts its built-in models into plain words, and draws its rules, for the report."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel

from mse.core.errors import joined
from mse.core.plugins.files import is_built_in
from mse.core.plugins.slots import Plugin, model_name, registered

Phrase = Callable[[Any, str], str]
"""Words for a model, from the model and the unit of weight."""
YARDSTICKS = {"ssb0": "unfished SSB", "ssb_msy": "SSB at MSY"}
_MOST_LISTED = 4
_DISTRIBUTIONS = {
    "uniform": "between {} and {}",
    "normal": "about {} (sd {})",
    "lognormal": "about {} (log sd {})",
}


class Curve(NamedTuple):
    """A control rule, as a line through points."""

    across: str
    up: str
    x: Sequence[float]
    y: Sequence[float]


class Fact(NamedTuple):
    """A sentence that is true of one scenario."""

    words: str
    is_usual: bool = False
    """If so, it is worth saying only beside a scenario of which it is not true."""


ChangeInWords = Callable[[tuple[str, ...], Any, Sequence[Any]], str | None]
"""A clause from a path of keys, the value there, and the operating models of all the scenarios."""


@dataclass(frozen=True)
class Wording:
    """Each table is by the kind and the name of a model."""

    phrases: Mapping[tuple[str, str], Phrase] = field(default_factory=dict)
    curves: Mapping[tuple[str, str], Callable[[Any, str], Curve]] = field(default_factory=dict)
    changes: Mapping[tuple[str, str], ChangeInWords] = field(default_factory=dict)
    """For an operating model: a clause on the value at a path of keys, if it has special words.
    It is empty if the `facts` tell of that value."""
    facts: Mapping[tuple[str, str], Callable[[Any], Iterable[Fact]]] = field(default_factory=dict)
    """For an operating model: the sentences that rest on several of its keys together."""


@cache
def built_in_wording() -> Wording:
    parts: list[Wording] = [point.load() for point in registered("wording").values()]
    return Wording(
        {key: found for part in parts for key, found in part.phrases.items()},
        {key: found for part in parts for key, found in part.curves.items()},
        {key: found for part in parts for key, found in part.changes.items()},
        {key: found for part in parts for key, found in part.facts.items()},
    )


def wording_key(model: type[Plugin]) -> tuple[str, str]:
    """A user's subclass may behave in any way, so it never gets its parent's words."""
    return model.kind, model_name(model) if is_built_in(model) else ""


def phrase_of(plugin: Plugin, weight: str = "") -> str | None:
    phrase = built_in_wording().phrases.get(wording_key(type(plugin)))
    return phrase(plugin, weight) if phrase else None


def curve_of(rule: Plugin, weight: str) -> Curve | None:
    curve = built_in_wording().curves.get(wording_key(type(rule)))
    return curve(rule, weight) if curve else None


def named_with_options(plugin: Plugin) -> str:
    given = {key: value for key, value in plugin if key in plugin.model_fields_set}
    return _named(model_name(type(plugin)), given)


def percent(share: Any) -> str:
    return f"{100 * share:.4g}%" if isinstance(share, int | float) else value_in_words(share)


def value_in_words(value: Any) -> str:
    """Any value of a study, short enough for a sentence."""
    if isinstance(value, Plugin):
        return named_with_options(value)
    if isinstance(value, BaseModel):
        value = {key: part for key, part in value if key in value.model_fields_set}
    if isinstance(value, Mapping):
        return _table_in_words({key: part for key, part in value.items() if part is not None})
    if isinstance(value, list | tuple | np.ndarray):
        return _list_in_words(list(value))
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int):
        return f"{value:,}" if abs(value) >= 1e4 else str(value)
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e3 <= abs(value) < 1e15 else f"{value:.4g}"
    return f"“{getattr(value, '__name__', value)}”"


def _named(model: Any, options: Mapping[str, Any]) -> str:
    return value_in_words(model) + (f" ({_table_in_words(options)})" if options else "")


def _table_in_words(table: Mapping[str, Any]) -> str:
    if "model" in table:
        return _named(table["model"], {key: part for key, part in table.items() if key != "model"})
    if "by_year" in table:
        return "given year by year"
    for name, form in _DISTRIBUTIONS.items():
        if set(table) == {name}:
            return form.format(*map(value_in_words, table[name]))
    return ", ".join(f"{key} {value_in_words(part)}" for key, part in table.items()) or "empty"


def _list_in_words(values: list[Any]) -> str:
    if len(values) <= _MOST_LISTED:
        return joined([value_in_words(value) for value in values]) if values else "none"
    if not all(isinstance(value, int | float) for value in values):
        return f"a list of {len(values)}"
    return (
        f"{len(values)} values from {value_in_words(min(values))} to {value_in_words(max(values))}"
    )
