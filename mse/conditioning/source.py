"""The fit on which a stock is conditioned: ours, or another program's with any draws of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

from mse.conditioning.assessed_stock import AssessedStock
from mse.conditioning.attempts import ModelSource
from mse.conditioning.fitting import DataSource, adopt, data_for, fit
from mse.conditioning.setups import penalised_assessment_setup
from mse.contracts.estimate import Estimate
from mse.core.errors import InputError
from mse.readers.detect import read_fit
from mse.readers.fits.divided_fit import DividedFit
from mse.readers.fits.drawn_fit import each_fit, mean_fit
from mse.readers.fits.draws import DrawnFits, read_draws
from mse.readers.fits.other_fit import OtherFit

File = str | PathLike[str]
MOST_GIVEN_DRAWS = 1000
"""That are kept unless the number of replicates is given."""


@dataclass(frozen=True)
class SourceFit:
    stock: AssessedStock
    is_adopted: bool = False
    stated: Mapping[str, Any] = field(default_factory=dict)
    """Another program's stock-recruit curve."""
    drawn: list[Estimate] = field(default_factory=list)
    """Another program's draws."""
    divided: DividedFit | None = None
    why_collapsed: str = ""
    """These two are as in `OtherFit`."""

    def __post_init__(self) -> None:
        estimate = self.stock.estimate
        if estimate.numbers is None or estimate.biology is None or not estimate.fitted_totals:
            default = penalised_assessment_setup(self.stock.data).model
            raise InputError(f"the assessment gives no fit at age to condition on; use {default}")


@dataclass(frozen=True)
class Source:
    """The user's files, read but not yet fitted."""

    data: DataSource
    other: OtherFit | None
    draws: DrawnFits | None

    @classmethod
    def read(
        cls,
        data: DataSource,
        numbers: File | None = None,
        f_at_age: File | None = None,
        draws: File | None = None,
        replicates: int | None = None,
    ) -> Self:
        if (numbers is None) != (f_at_age is None):
            raise InputError("--numbers and --f-at-age go together; give both or neither")
        if numbers and draws:
            raise InputError(
                "--draws holds numbers and F at age; leave out --numbers and --f-at-age"
            )
        other = read_fit(data, (Path(numbers), Path(f_at_age)) if numbers and f_at_age else None)
        if draws is None:
            return cls(data, other, None)
        notes: list[str] = []
        given = read_draws(Path(draws), notes)
        kept = given.thinned(replicates or MOST_GIVEN_DRAWS)
        if len(kept.numbers) < len(given.numbers):
            notes.append(
                f"{len(kept.numbers):,} of the {len(given.numbers):,} draws are kept, evenly "
                "spaced; --replicates changes that."
            )
        return cls(data, mean_fit(other or data_for(data, None), kept, notes), kept)

    def fitted(self, model: ModelSource, fbar_ages: tuple[int, int] | None) -> SourceFit:
        if self.other is None:
            return SourceFit(fit(self.data, model, fbar_ages))
        stock = adopt(self.other, model, fbar_ages)
        fits = each_fit(replace(self.other, data=stock.data), self.draws) if self.draws else ()
        other, drawn = self.other, [each.estimate() for each in fits]
        return SourceFit(stock, True, other.recruitment, drawn, other.divided, other.why_collapsed)
