"""A study's `tuning`: what `mse tune` searches, and for what."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from mse.core.errors import OptionError
from mse.core.options import (
    Ascending,
    Number,
    Options,
)
from mse.study.objectives import OfMetric


class Target(OfMetric):
    value: Number


class Tuning(Options):
    parameters: dict[str, Annotated[tuple[Number, Number], Ascending]] = Field(
        default_factory=lambda: {"multiplier": (0.05, 2.0)}, min_length=1, max_length=6
    )
    """Options such as `rule.target` or `interval`, each with the range to search. A rule's may go
    without `rule.`."""
    procedures: tuple[str, ...] = ()
    """By default all outside grids that have those options. A grid or a cell may be named."""
    target: Target | None = None
    """Without one, `maximise` is raised as far as the objectives allow."""
    maximise: OfMetric = OfMetric(metric="yield")
    across: Literal["worst", "mean"] = "worst"
    """How a target or an objective is judged over the reference scenarios."""

    @field_validator("parameters", mode="before")
    @classmethod
    def _with_dotted_keys(cls, given: Any) -> Any:
        return _flattened(given) if isinstance(given, Mapping) else given


def _flattened(table: Mapping[str, Any]) -> dict[str, Any]:
    """TOML reads `rule.target = ...` as a table within a table."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        inner = _flattened(value) if isinstance(value, Mapping) else {}
        for dotted, span in ({f"{key}.{k}": v for k, v in inner.items()} or {key: value}).items():
            if dotted in flat:
                raise OptionError(dotted, "is given twice; give it once")
            flat[dotted] = span
    return flat
