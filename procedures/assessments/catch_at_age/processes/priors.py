"""The options of priors on F and on the first year's numbers."""

from typing import Annotated

from pydantic import Field

from mse.core.errors import OptionError
from mse.core.options import NonNegative, Number, Options, Positive, Whole
from mse.data.observations import Layout
from procedures.assessments.shared.catchability.estimators import LevelPrior

PriorSd = Annotated[Number, Field(ge=1e-3, le=100)]


class OfFirstYear(Options):
    first_year: Whole | None = None
    """The year that its values are meant for. Data that start in another are refused."""

    def check(self, layout: Layout) -> None:
        if self.first_year not in (None, layout.years[0]):
            cause = (
                f"these values are for {self.first_year}, but the data start in {layout.years[0]}"
            )
            raise OptionError("first_year", f"{cause}; give that year's, or remove the table")


class FPrior(OfFirstYear):
    """For a fleet whose F is free. F is that at a selectivity of 1."""

    first: LevelPrior | None = None
    """On F in the fleet's first year."""
    step_sd: PriorSd | None = None
    """Of the change in log F from one year to the next."""
    highest: Positive | None = None


class InitialNumbers(OfFirstYear):
    """A lognormal prior on the numbers at each age in the first year."""

    sd: PriorSd | None = None
    """Without it, there is no prior."""
    around: tuple[NonNegative, ...] | None = None
    """One number for each age, or 0 to leave that age free. By default, the equilibrium under
    the first year's mortality and the geometric mean of all recruits."""
    log_penalty: Annotated[Number, Field(ge=0, le=100)] = 0.0
    """Adds this x the sum of the logs of that equilibrium to the objective, as ASAP3 does."""

    def check(self, layout: Layout) -> None:
        super().check(layout)
        if self.sd is None and (self.around is not None or self.log_penalty):
            raise OptionError("sd", "is required with the other keys; add it")
        if self.around is not None and self.log_penalty:
            raise OptionError("log_penalty", "has no effect with `around`; remove one")
        if self.around is not None and len(self.around) != len(layout.ages):
            span = f"{layout.ages[0]} to {layout.ages[-1]}"
            raise OptionError("around", f"give one value for each age from {span}")
