"""The options that fleets and indices share."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from mse.contracts.operating_model import Years
from mse.core.arrays import Integers
from mse.core.errors import OptionError
from mse.core.options import (
    Options,
    Whole,
)
from mse.core.parameters import (
    AgeValues,
    Autocorrelation,
    LogSd,
    PositiveParameter,
    Within,
    check_age_values,
)
from operating_models.options.age_correlation import AgeCorrelation, correlation_root
from operating_models.options.observed import Observed
from operating_models.options.parts import Catching, GearSeason

AgeErrors = Literal["multinomial", "lognormal", "multivariate_logistic", "dirichlet_multinomial"]
SampleSize = Annotated[Whole, Field(ge=0, le=1_000_000)]


class Sampled(Options):
    """How a gear's errors of observation behave."""

    may_run_ahead: ClassVar[bool] = False
    """Whether its real data may run on into the projection."""
    error_autocorrelation: Autocorrelation = 0.0
    """From year to year, in each of its lognormal errors."""
    age_errors: AgeErrors = "multinomial"
    """If lognormal, each age has its own error with the gear's sd, and the total is their sum."""
    sd_at_age: Annotated[AgeValues, Within(0, 5, by_age=True)] | None = None
    """Of lognormal errors, in place of the gear's one sd, which procedures are still told."""
    age_correlation: AgeCorrelation = 0.0
    """Of one year's lognormal errors: between neighbouring ages, or a matrix over all ages."""
    age_sd: LogSd | None = None
    """Of the multivariate logistic."""
    theta: PositiveParameter | None = None
    """Of the Dirichlet-multinomial, whose concentration is theta x the sample size."""
    ageing_sd: Annotated[AgeValues, Within(0, 10, by_age=True)] = 0.0
    """Of the age that is read, in years, by true age."""
    sample_size: SampleSize = 0
    """Fish aged each year. Errors that count no fish only state it, for assessments that ask."""
    plus_group: Whole | None = None
    """Its age samples count all older fish with this age."""
    observed: Observed | None = None
    """Real data, which procedures see in place of the simulated history."""
    male: Catching | None = None
    """The selectivity, weight and retention of males, where they differ."""
    by_season: dict[str, GearSeason] = Field(default_factory=dict)
    """By season, the selectivity, weight and retention that differ in it."""

    def check_sampling(self, years: Years, ages: Integers) -> None:
        """Raise OptionError if the options for its samples do not suit these years and ages."""
        first, last = self.aged_range or (ages[0], ages[-1])
        if self.plus_group is not None and not first <= self.plus_group < last:
            message = f"should be one of the sampled ages below the oldest, {first} to {last - 1}"
            raise OptionError("plus_group", message)
        if (self.age_errors != "multinomial" or self.ageing_sd) and not self.sample_size:
            raise OptionError("sample_size", "is 0, so there are no ages to err in; raise it")
        for key, form in (("age_sd", "multivariate_logistic"), ("theta", "dirichlet_multinomial")):
            if (getattr(self, key) is None) == (self.age_errors == form):
                raise OptionError(key, f'goes with age_errors = "{form}"; give both or neither')
        for key, unset in (("sd_at_age", None), ("age_correlation", 0)):
            if getattr(self, key) != unset and self.age_errors != "lognormal":
                raise OptionError(key, 'needs age_errors = "lognormal"; add that')
        check_age_values("sd_at_age", self.sd_at_age, ages, years.first)
        with OptionError.within("age_correlation"):
            correlation_root(self.age_correlation, len(ages))
        check_age_values("ageing_sd", self.ageing_sd, ages, years.first)
        if self.observed:
            with OptionError.within("observed"):
                self.observed.check(years, ages, self.may_run_ahead)

    @property
    def aged_range(self) -> tuple[int, int] | None:
        """The ages that its samples cover, if not all."""
        return None
