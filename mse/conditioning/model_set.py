"""Several fits of one stock, each an operating model, as the levels of one factor."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from mse.conditioning.attempts import ModelSource
from mse.conditioning.choices import Choices
from mse.conditioning.conditioned_stock import ConditionedStock
from mse.conditioning.fitting import fit
from mse.conditioning.source import Source, SourceFit
from mse.contracts.procedure import Assessment
from mse.core.errors import FitError, InputError, OptionError
from mse.core.options import Name, NonNegative, Options, Positive, WholeRange
from mse.core.plugins.slots import build_plugin, describe_plugin
from mse.population.recruitment import CurveName
from mse.study.file_values import check_file_values
from mse.study.loading import problems_in, read_options
from mse.study.scenarios import merge


def _as_list(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


class Variant(Options):
    """How one model differs from the fit that the command would otherwise make."""

    weight: NonNegative = 1.0
    robustness: bool = False
    """Keep its scenarios apart from the reference set."""
    natural_mortality_factor: Positive = 1.0
    assessment: dict[str, Any] = Field(default_factory=dict)
    """Options to lay over those of the usual fit."""
    recruitment_years: WholeRange | None = None
    curve: Annotated[tuple[CurveName, ...], BeforeValidator(_as_list)] = ()
    data: str | None = None
    draws: str | None = None
    """These two name other files, relative to this one."""


class ModelSet(Options):
    factor: Name = "model"
    models: dict[Name, Variant] = Field(min_length=2)

    @model_validator(mode="after")
    def _check_set(self) -> Self:
        if self.factor == "catchability":
            raise OptionError("factor", "is the name of the study's other factor; choose another")
        if not any(model.weight and not model.robustness for model in self.models.values()):
            raise OptionError("models", "none is in the reference set with any weight; mend one")
        return self


def read_model_set(path: Path) -> ModelSet:
    if not path.is_file():
        raise InputError(f"--models: there is no file {path}; mend the name")
    options = read_options(path)
    with problems_in(path):
        return ModelSet.model_validate(options)


def conditioned_models(
    path: Path,
    models: ModelSet,
    source: Source,
    usual: SourceFit,
    model: ModelSource,
    choices: Choices,
    usual_stock: ConditionedStock,
) -> dict[str, ConditionedStock]:
    """`path` is the file of the set, and `usual` the fit of `source` under `model`."""
    conditioned = {}
    for name, variant in models.models.items():
        own_choices = replace(
            choices,
            recruitment_years=variant.recruitment_years or choices.recruitment_years,
            curve=variant.curve or choices.curve,
        )
        try:
            base = usual
            if variant.data or variant.draws:
                data = path.parent / variant.data if variant.data else source.data
                draws = path.parent / variant.draws if variant.draws else None
                own = Source.read(data, draws=draws, replicates=choices.replicates)
                base = own.fitted(model, usual.stock.data.fbar_ages)
                _check_alike(base, usual)
            conditioned[name] = ConditionedStock.of(
                _refitted(base, variant), own_choices, usual_stock
            )
        except (InputError, FitError) as error:
            raise type(error)(f"{path}: models.{name}: {error}") from None
    return conditioned


def _check_alike(one: SourceFit, usual: SourceFit) -> None:
    """A study has one span of years, and its procedures name the ages and gears."""

    def extent(source: SourceFit) -> str:
        data = source.stock.data
        return (
            f"years {data.years[0]} to {data.years[-1]}, ages {data.ages[0]} to {data.ages[-1]} "
            f"and the gears {', '.join(data.gears)}"
        )

    if extent(one) != extent(usual):
        raise InputError(f"has {extent(one)}, and the usual fit {extent(usual)}; make them agree")


def _refitted(base: SourceFit, variant: Variant) -> SourceFit:
    if not variant.assessment and variant.natural_mortality_factor == 1:
        return base
    if base.is_adopted:
        mend = "fit it again in that program, and name the result as this model's data or draws"
        raise InputError(f"another program's fit cannot be made again here; {mend}")
    data = base.stock.data
    with problems_in("assessment"):
        options = merge(describe_plugin(base.stock.assessment, defaults=False), variant.assessment)
        assessment = _built(options)
        check_file_values(variant.assessment, assessment, data.layout)
        assessment.check_with_assumptions(data.layout())
        if variant.natural_mortality_factor != 1:
            mortality = assessment.as_assumed(data).biology.natural_mortality
            rows = (variant.natural_mortality_factor * mortality).tolist()
            by_year = dict(zip(data.years.tolist(), rows, strict=True))
            assessment = _built(
                merge(options, {"assume": {"natural_mortality": {"by_year": by_year}}})
            )
    return SourceFit(fit(data, assessment, data.fbar_ages))


def _built(options: Mapping[str, Any]) -> Assessment:
    assessment = build_plugin(Assessment.kind, options)
    assert isinstance(assessment, Assessment)
    return assessment
