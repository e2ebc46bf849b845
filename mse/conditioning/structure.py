"""Whether the operating model keeps a fit's sexes, areas and seasons, which a replay decides."""

from typing import NamedTuple

import numpy as np

from mse.conditioning.assessed_stock import AssessedStock
from mse.conditioning.choices import Choices
from mse.conditioning.fitted_model import FittedModel
from mse.conditioning.setups import ConditionedModel, Table, operating_model_setup, rule_setup
from mse.conditioning.source import SourceFit
from mse.conditioning.trial import history_of
from mse.core.arrays import Floats
from mse.core.errors import InputError
from mse.readers.fits.divided_fit import MOST_GAP, DividedFit
from mse.study.loading import problems_in

_NUMBERS = "numbers_by_area_and_sex"
# Of a table's largest value. A smaller one, such as a cohort that is fished out, is not compared.
_NEGLIGIBLE = 1e-12


class Structured(NamedTuple):
    fitted: FittedModel
    words: str
    """To follow the operating model's name: what it keeps, or why it keeps nothing. There are none
    for a fit of one sex, area and season."""
    replayed: ConditionedModel | None = None
    """The divided model, if it is kept. It has no draws."""


def with_structure(stock: AssessedStock, source: SourceFit, choices: Choices) -> Structured:
    why = source.why_collapsed
    if source.divided and choices.collapse:
        why = "--collapse was given"
    elif source.divided:
        fitted = FittedModel.of(stock, source.stated, choices, divided=source.divided)
        model = operating_model_setup(fitted).conditioned(fitted, None)
        why, gap = _replayed(fitted, source.divided, model.best_fit)
        if not why:
            words = (
                f"keeps the model's {source.divided.in_words}, which --collapse would sum. From "
                "its recruits, F and any movement, it repeats the numbers at age, SSB and catch "
                f"within {max(gap, 1e-4):.2%}."
            )
            return Structured(fitted, words, model)
    fitted = FittedModel.of(stock, source.stated, choices, bool(source.drawn))
    return Structured(fitted, f"has one sex, area and season, because {why}." if why else "")


def _replayed(fitted: FittedModel, divided: DividedFit, keys: Table) -> tuple[str, float]:
    """Why the divided model will not do, if it will not, and its largest gap from the fit."""
    try:
        with problems_in("the divided stock"):
            record = history_of(keys, rule_setup(fitted)).record()
    except InputError as error:
        return f"it refuses {' '.join(str(error).split())}", np.inf
    if _NUMBERS not in record:
        return "it cannot be divided", np.inf
    count, data = len(fitted.years), fitted.stock.data
    theirs = {
        "numbers at age": (_NUMBERS, divided.numbers),
        "SSB": ("ssb", fitted.stock.estimate.ssb),
        "catch": ("catch", np.sum([fleet.catch for fleet in data.fleets.values()], axis=0)),
    }
    gaps = {
        words: _gap(record[name][0, :count], table[:count])
        for words, (name, table) in theirs.items()
    }
    for words, gap in gaps.items():
        if not gap <= MOST_GAP:
            why = (
                f"with {divided.in_words} it would miss the model's {words} by up to {gap:.1%}. "
                "That happens if M differs by area, or if movement changes over the years"
            )
            return why, gap
    return "", max(gaps.values())


def _gap(ours: Floats, theirs: Floats) -> float:
    return float((np.abs(ours - theirs) / theirs.clip(_NEGLIGIBLE * theirs.max() + 1e-300)).max())
