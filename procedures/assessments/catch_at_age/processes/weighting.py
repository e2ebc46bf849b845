"""The options under `weighting`."""

from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from mse.core.errors import KeyPath, OptionError, suggest
from mse.core.options import Count, Number, Options, Positive, WholeRange
from mse.data.observations import Layout

Part = Literal["total", "ages", "catchability"]
Weight = Annotated[Number, Field(ge=1e-6, le=1e6)]


class Component(NamedTuple):
    """A term of the objective, written as in `survey.ages`."""

    gear: str
    part: str

    @classmethod
    def parse(cls, name: str) -> Self:
        gear, _, part = name.rpartition(".")
        return cls(gear, part)

    def __str__(self) -> str:
        return f"{self.gear}.{self.part}"


class Match(Options):
    """Scan one component's weight until its residuals have a CV that is known."""

    component: str
    cv: Positive


class Ancova(Options):
    """Down-weight a fleet's effort as far as its CPUE is out of proportion to an index."""

    index: str
    ages: WholeRange | None = None
    pooled: bool = False
    """Sum over the ages, instead of giving each an intercept."""


class Weighting(Options):
    weights: dict[str, dict[Part, Weight]] = Field(default_factory=dict)
    variance: Literal["known", "concentrated", "full"] = "known"
    """Unless known, the lognormal components and catchability share an estimated scale."""
    reweight: bool = False
    fixed: tuple[str, ...] = ()
    """Components that reweighting leaves alone, beside fleets' totals and catchability."""
    sample_sizes: Literal["francis", "mcallister_ianelli"] = "francis"
    degrees_of_freedom: bool = True
    """Take from each component's count the share of the parameters that it pays for."""
    max_rounds: Count = 200
    match: Match | None = None
    ancova: dict[str, Ancova] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _fixed_needs_reweighting(self) -> Self:
        if self.fixed and not self.reweight:
            raise OptionError("fixed", "has no effect without reweight = true; add that")
        return self

    @property
    def is_estimated(self) -> bool:
        return self.reweight or self.variance != "known" or bool(self.match or self.ancova)

    @property
    def given(self) -> dict[Component, float]:
        return {
            Component(gear, part): weight
            for gear, parts in self.weights.items()
            for part, weight in parts.items()
        }

    def check(self, layout: Layout, components: dict[Component, bool]) -> None:
        """`components` are those of the model, each with whether it is lognormal data."""
        names = [str(component) for component in components]
        places: list[tuple[KeyPath, str]] = [(("weights", *c), str(c)) for c in self.given]
        places += [(("fixed",), name) for name in self.fixed]
        places += [(("ancova", fleet), f"{fleet}.catchability") for fleet in self.ancova]
        for place, name in places:
            if name not in names:
                raise OptionError(
                    place, f"the model has no component '{name}'; {suggest(name, names)}"
                )
        lognormal = [str(component) for component, is_data in components.items() if is_data]
        if self.match and self.match.component not in lognormal:
            mend = suggest(self.match.component, lognormal)
            raise OptionError(("match", "component"), f"should name lognormal data; {mend}")
        for fleet, ancova in self.ancova.items():
            with OptionError.within("ancova", fleet):
                _check_ancova(ancova, fleet, layout)


def _check_ancova(ancova: Ancova, fleet: str, layout: Layout) -> None:
    if not (layout.gears[fleet].is_fleet and layout.gears[fleet].has_age_samples):
        raise OptionError((), "should be a fleet with effort and age samples")
    indices = {n: g for n, g in layout.gears.items() if not g.is_fleet and g.has_age_samples}
    if ancova.index not in indices:
        mend = suggest(ancova.index, indices)
        raise OptionError("index", f"should name an index with age samples; {mend}")
    first, last = indices[ancova.index].ages
    if ancova.ages and not first <= ancova.ages[0] <= ancova.ages[1] <= last:
        raise OptionError("ages", f"should lie within the index's ages, {first} to {last}")
