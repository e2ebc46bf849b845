"""What the user may settle about stochastic reference points. The defaults are ICES's."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationError, field_validator

from mse.core.arrays import Flags, Floats, Integers
from mse.core.errors import InputError, suggest
from mse.core.options import Number, Options, Positive, Share, Whole, first_problem
from mse.population.recruitment import CURVES, CurveName
from mse.population.reference_points import HIGHEST_F

YieldBasis = Literal["landings", "catch"]
Span = tuple[Whole, Whole]
RECENT_YEARS = 10
"""By default, biology and selectivity are drawn from this many of the last years."""
_MOST_GRID_VALUES = 1000
_FLAGS = {"curves": "--curve", "yield_basis": "--yield"}


class Settings(Options):
    curves: Annotated[tuple[CurveName, ...], Field(min_length=1)] = (
        "ricker",
        "hockey_stick",
        "beverton_holt",
    )
    recruitment_years: Span | None = None
    biology_years: Span | None = None
    selectivity_years: Span | None = None
    fcv: Share = 0.212
    fphi: Annotated[Number, Field(gt=-1, lt=1)] = 0.423
    blim: Positive | None = None
    btrigger: Positive | None = None
    f_grid: tuple[Number, Number, Whole] = (0.0, 2.0, 41)
    yield_basis: YieldBasis = "landings"
    replicates: Annotated[Whole, Field(ge=1, le=50_000)] = 1000
    seed: Annotated[Whole, Field(ge=0)] = 1

    @classmethod
    def of(cls, **given: Any) -> Self:
        """None asks for the default. A problem is named by its flag."""
        try:
            return cls(**{key: value for key, value in given.items() if value is not None})
        except ValidationError as error:
            problem = first_problem(error)
            raise InputError(f"{flag_of(str(problem.path[0]))}: {problem.message}") from None

    @field_validator("curves", mode="before")
    @classmethod
    def _known_curves(cls, given: Any) -> Any:
        names = list(given) if isinstance(given, list | tuple) else [given]
        for name in names:
            if name not in CURVES:
                raise ValueError(f"there is no '{name}'; {suggest(str(name), CURVES)}")
        return tuple(dict.fromkeys(names))

    @field_validator("f_grid", mode="before")
    @classmethod
    def _counted_grid(cls, given: Any) -> Any:
        if isinstance(given, list | tuple) and given[2:] and isinstance(given[2], float):
            if not given[2].is_integer():
                raise ValueError(f"ends with the number of values of F, not a step of {given[2]:g}")
            return (*given[:2], int(given[2]), *given[3:])
        return given

    @field_validator("f_grid")
    @classmethod
    def _usable_grid(cls, grid: tuple[float, float, int]) -> tuple[float, float, int]:
        low, high, count = grid
        if not 0 <= low < high <= HIGHEST_F:
            raise ValueError(f"give a lowest and a highest F in order, from 0 to {HIGHEST_F:g}")
        if not 3 <= count <= _MOST_GRID_VALUES:
            raise ValueError(f"should have 3 to {_MOST_GRID_VALUES} values of F, not {count}")
        return grid

    @property
    def grid(self) -> Floats:
        return np.linspace(*self.f_grid)

    def chosen(self, key: str, years: Integers, default: Integers) -> Flags:
        """Which of `years` the span under `key` takes."""
        if (span := getattr(self, key)) is None:
            return np.isin(years, default)
        if not years[0] <= span[0] <= span[1] <= years[-1]:
            raise InputError(
                f"{flag_of(key)}: give two years in order, from {years[0]} to {years[-1]}, "
                f"not {span[0]} and {span[1]}"
            )
        return np.asarray((years >= span[0]) & (years <= span[1]))


def flag_of(key: str) -> str:
    return _FLAGS.get(key, f"--{key.replace('_', '-')}")
