"""Values that differ between the sexes or the seasons, and the rule by which one is found."""

from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from mse.core.options import Options
from mse.core.parameters import NonNegativeByAge, PositiveByAge, ShareByAge
from mse.core.plugins.slots import Slot
from operating_models.options.shares import MovingShare
from operating_models.processes.length import Length
from operating_models.processes.selectivity import Selectivity

Path = tuple[str, ...]
Movement = dict[str, dict[str, MovingShare]]


class Biology(Options):
    """Values that take the place of the stock's own."""

    natural_mortality: PositiveByAge | None = None
    """The instantaneous rate M, per year."""
    weight: NonNegativeByAge | None = None
    """Of one fish, by age."""
    maturity: ShareByAge | None = None
    """The share of the fish that are mature."""


class BiologyBySex(Biology):
    male: Biology | None = None
    """The males' values, where they differ."""


class Life(Biology):
    length: Annotated[Length, Slot()] | None = None
    """Mean length at age."""


class StockSeason(Life):
    """What differs in one season."""

    male: Life | None = None
    """The males' values in this season."""
    movement: Movement = Field(default_factory=dict)
    """At the end of this season. Each area listed takes the place of its row in the stock's."""


class Catching(Options):
    """Values that take the place of a gear's own."""

    selectivity: Annotated[Selectivity, Slot()] | None = None
    """The `changes` of the gear's own selectivity act on this one too."""
    weight: NonNegativeByAge | None = None
    """Of one fish that it takes."""
    retention: ShareByAge | None = None
    """The share of the fish caught that is landed. Only a fleet has it."""


class GearSeason(Catching):
    """What differs in one season."""

    male: Catching | None = None
    """The values for males in this season."""


class Part(NamedTuple):
    """One sex in one season."""

    season: str = ""
    is_male: bool = False

    def lookup(self, owner: Any, key: str) -> tuple[Any, Path]:
        """The value of `key` for this part of a stock or gear, and the table that holds it.

        Males look in `by_season.NAME.male`, then `male`, and then take the females' value. Females
        look in `by_season.NAME`, and then take the owner's.
        """
        tables = dict(tables_of(owner))
        seasonal = "by_season", self.season
        of_males = [(*seasonal, "male"), ("male",)] if self.is_male else []
        for path in (*of_males, seasonal):
            if (value := getattr(tables.get(path), key, None)) is not None:
                return value, path
        return getattr(owner, key, None), ()


def tables_of(owner: Any) -> Iterator[tuple[Path, Any]]:
    """Every table below a stock or gear that holds values for a sex or a season."""
    if owner.male is not None:
        yield ("male",), owner.male
    for name, season in owner.by_season.items():
        yield ("by_season", name), season
        if season.male is not None:
            yield ("by_season", name, "male"), season.male
