"""The options of the stock's first year."""

from typing import Annotated, Any

from pydantic import Field

from mse.core.errors import OptionError
from mse.core.options import NonNegative, Options
from mse.core.parameters import (
    Parameter,
    Within,
)
from operating_models.options.parts import Path

Row = tuple[NonNegative, ...]


class Initial(Options):
    """The first year's numbers: given, or an equilibrium with a deviation on each cohort."""

    numbers: tuple[NonNegative, ...] | None = None
    f: Annotated[Parameter, Within(0, 5)] | None = None
    """Of the equilibrium. By default the first year's, which is 0 for a fleet driven by catch."""
    deviations: bool = True
    distribution: dict[str, Row | dict[str, Row]] = Field(default_factory=dict)
    """Relative numbers at age, by area and then by sex, which share out each age. By default
    they are shared as in the equilibrium."""

    def rows(self, areas: tuple[str, ...], sexes: tuple[str, ...]) -> list[Row]:
        """Of `distribution`, by area and then sex. Raise OptionError if one is missing."""
        found: dict[Path, Any] = {("distribution",): self.distribution}
        for names in (names for names in (areas, sexes) if names):
            for path, table in found.items():
                if not isinstance(table, dict) or set(table) != set(names):
                    raise OptionError(path, f"should have a key for each of: {', '.join(names)}")
            found = {(*path, name): found[path][name] for path in found for name in names}
        for path in (path for path, row in found.items() if isinstance(row, dict)):
            raise OptionError(path, "is divided further than the stock is; remove that level")
        return list(found.values())
