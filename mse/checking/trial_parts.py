"""What `mse check` asks of the packages that own the models' keys, to try a plug-in.

Each entry point in the group `fishery_mse.plugin_trial` names a `TrialParts`. They are merged.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from mse.core.plugins.slots import registered

Table = dict[str, Any]
Place = Callable[[Any], Table]
TRIED = "own"
"""The name of the trial's one procedure, and of a metric that is tried."""


@dataclass(frozen=True, kw_only=True)
class TrialParts:
    stock: Table = field(default_factory=dict)
    """An operating model's keys, for a made-up stock with 20 years of history and 4 more."""
    with_gaps: Table = field(default_factory=dict)
    """Those that replace them, so that an index misses some years."""
    without_error: Table = field(default_factory=dict)
    """Those that replace them, so that samples equal their expectations."""
    procedure: Table = field(default_factory=dict)
    """One that needs no assessment."""
    places: Mapping[str, Place] = field(default_factory=dict)
    """By kind of plug-in, a function that gives the study's keys with the plug-in in its place."""


def trial_parts() -> TrialParts:
    merged = TrialParts()
    points = registered("plugin_trial")
    for name in sorted(points):
        parts: TrialParts = points[name].load()
        merged = TrialParts(
            stock=merged.stock | parts.stock,
            with_gaps=merged.with_gaps | parts.with_gaps,
            without_error=merged.without_error | parts.without_error,
            procedure=merged.procedure | parts.procedure,
            places={**merged.places, **parts.places},
        )
    return merged


def at(path: str, is_list: bool = False) -> Place:
    """The place with this dotted key."""

    def placed(value: Any) -> Table:
        value = [value] if is_list else value
        for key in reversed(path.split(".")):
            value = {key: value}
        return dict(value)

    return placed
