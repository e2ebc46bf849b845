"""Scenarios whose change reaches only one sex or season."""

from collections.abc import Iterator, Mapping
from typing import Any

from mse.core.errors import joined
from operating_models.options.model import AgeStructuredOptions
from operating_models.options.parts import tables_of

_KEYS = ("natural_mortality", "weight", "maturity", "length", "selectivity", "retention")


def partial_changes(scenarios: Mapping[str, AgeStructuredOptions]) -> list[str]:
    """A warning where a scenario changes a key, and leaves a sex's or a season's own as it was."""
    (first, usual), *others = scenarios.items()
    found = []
    for name, model in others:
        for place, owner, before in _owners(model, usual):
            for key in _KEYS:
                if not (kept := _kept(owner, before, key)):
                    continue
                mend = "Change those too"
                if key == "selectivity":
                    mend += ', or use one of its `changes`, such as a "block", which acts on all'
                found.append(
                    f"scenario '{name}' differs from '{first}' in {place}.{key}, but not in the "
                    f"{key} of {joined(kept)}, which it does not replace. {mend}"
                )
    return found


def _owners(
    model: AgeStructuredOptions, usual: AgeStructuredOptions
) -> Iterator[tuple[str, Any, Any]]:
    yield "stock", model.stock, usual.stock
    for name, gear in model.gears.items():
        if name in usual.gears:
            yield ".".join(model.place_of(name)), gear, usual.gears[name]


def _kept(owner: Any, before: Any, key: str) -> list[str]:
    """If the owner's value differs, the tables below it whose own value does not."""
    earlier = dict(tables_of(before))
    kept = [
        ".".join(path)
        for path, table in tables_of(owner)
        if (own := getattr(table, key, None)) is not None
        and own == getattr(earlier.get(path), key, None)
    ]
    return kept if kept and _own_value(owner, key) != _own_value(before, key) else []


def _own_value(owner: Any, key: str) -> Any:
    """A selectivity's `changes` act on every sex and season, so they are left out."""
    value = getattr(owner, key, None)
    return value.model_copy(update={"changes": ()}) if key == "selectivity" and value else value
