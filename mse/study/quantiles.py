"""A study's `metrics.quantiles`: medians and other quantiles of a metric, in place of its mean."""

from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from mse.core.options import Number, Options
from mse.study.metrics import Metric


class Quantile(Options):
    metric: str
    quantile: Annotated[Number, Field(gt=0, lt=1)] = 0.5
    """The median by default."""
    over: Literal["years_and_replicates", "replicates"] = "years_and_replicates"
    """A period's years and all replicates together, or each replicate's value for the period."""

    @field_validator("quantile", mode="before")
    @classmethod
    def _refuse_percent(cls, given: Any) -> Any:
        if isinstance(given, int | float) and given > 1:
            raise ValueError(f"should lie between 0 and 1, not {given}; write 5% as 0.05")
        return given

    @property
    def pools_years(self) -> bool:
        return self.over == "years_and_replicates"

    def described(self, name: str, of: Metric) -> Metric:
        which = "median" if self.quantile == 0.5 else f"{100 * self.quantile:g}% quantile"
        meaning = (
            f"The {which} of yearly {of.label}, over all years and replicates together."
            if self.pools_years
            else f"The {which} over replicates of {of.label}."
        )
        return replace(of, label=name, meaning=meaning, is_share=False)


BUILT_IN_QUANTILES = {"iav": Quantile(metric="iav")}
"""The built-in metrics that are reported as a quantile, and not as a mean."""
