"""The keys of a study that say how to judge its results. They change no simulation."""

from pydantic import Field

from mse.contracts.operating_model import Years
from mse.core.errors import OptionError
from mse.core.options import (
    Name,
    Options,
)
from mse.study.metric_options import Factors, MetricOptions
from mse.study.objectives import Objective, OfMetric
from mse.study.tuning import Tuning


class Analysis(Options):
    metrics: MetricOptions = MetricOptions()
    objectives: dict[Name, Objective] = Field(default_factory=dict)
    tuning: Tuning = Tuning()

    @property
    def judging(self) -> MetricOptions:
        """`metrics`, with all that other keys add to them."""
        return self.metrics

    def check_analysis(self, years: Years, factors: Factors) -> None:
        with OptionError.within("metrics"):
            self.judging.check(years, factors)
        places: dict[tuple[str, str], OfMetric | None] = {
            ("objectives", n): objective for n, objective in self.objectives.items()
        }
        places |= {("tuning", key): getattr(self.tuning, key) for key in ("target", "maximise")}
        for place, objective in places.items():
            if objective is not None:
                with OptionError.within(*place):
                    objective.check(self.metrics)
