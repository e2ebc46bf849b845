"""What a scenario changes in the built-in operating model, in plain words for the report."""

from collections.abc import Callable, Sequence
from typing import Any

from mse.contracts.wording import (
    Phrase,
    Wording,
    named_with_options,
    percent,
    phrase_of,
    value_in_words,
)
from mse.core.errors import joined
from mse.core.plugins.slots import build_plugin
from operating_models.processes.selectivity import Block
from operating_models.wording.structure import facts, is_told


def _begun(words: Callable[[Any], str]) -> Phrase:
    def phrase(change: Any, _: str) -> str:
        start, end = (getattr(change, key, None) for key in ("start", "end"))
        since = f" from year {start}" if start is not None else ""
        return words(change) + since + (f" until year {end}" if end is not None else "")

    return phrase


def _trend(trend: Any) -> str:
    if not isinstance(trend.rate, float):
        return f"changes steadily, at a yearly rate {value_in_words(trend.rate)}"
    direction = "falls" if trend.rate < 0 else "creeps up"
    of_first = " of its first level" * (trend.form == "linear")
    return f"{direction} by {percent(abs(trend.rate))}{of_first} a year"


def _with_abundance(power: Any) -> str:
    amount = f"power {value_in_words(power)}"
    if not isinstance(power, int | float):
        return f"depends on the size of the stock ({amount})"
    if power > 0:
        return f"rises as the stock falls ({amount}, so that a decline is hidden)"
    if power < 0:
        return f"falls as the stock falls ({amount}, so that a decline is overstated)"
    return "does not depend on the size of the stock"


def _sd(change: Any) -> str:
    return f"(sd {value_in_words(change.sd)})"


_CATCHABILITY: dict[str, Callable[[Any], str]] = {
    "white_noise": lambda c: f"varies at random from year to year {_sd(c)}",
    "random_walk": lambda c: f"wanders over the years, as a random walk {_sd(c)}",
    "ar1": lambda c: f"strays for some years at a time {_sd(c)}",
    "trend": _trend,
    "step": lambda c: f"jumps by a factor of {value_in_words(c.factor)} in year {c.year}",
    "shock": lambda c: (
        f"changes by a factor of {value_in_words(c.factor)} over {c.duration} years from year "
        f"{c.year}"
    ),
    "blocks": lambda c: f"changes in steps, first in year {min(c.factors)}",
    "extreme_years": lambda c: (
        f"is off by a factor of {value_in_words(c.factor)} in {percent(c.probability)} of years"
    ),
    "series": lambda c: "follows a given series",
    "covariate": lambda c: f"follows a covariate (slope {value_in_words(c.slope)})",
    "effort_power": lambda c: f"depends on fishing effort (power {value_in_words(c.power)})",
    "density_dependence": lambda c: _with_abundance(c.power),
}
_SELECTIVITY: dict[str, Callable[[Any], str]] = {
    "block": lambda c: f"takes another shape in year {c.year}",
    "drift": lambda c: (
        f"drifts over the ages (rate {value_in_words(c.rate)}, sd {value_in_words(c.sd)})"
    ),
    "cohort_targeting": lambda c: (
        f"follows the strong year classes (power {value_in_words(c.power)})"
    ),
}


_OF_THE_STOCK = {
    ("natural_mortality",): "natural mortality",
    ("future", "natural_mortality"): "natural mortality in the projection",
    ("male", "natural_mortality"): "the males' natural mortality",
    ("recruitment", "steepness"): "the steepness of the stock-recruit curve",
    ("recruitment", "sd"): "the sd of log recruitment",
    ("recruitment", "model"): "the stock-recruit curve",
}
_OF_A_GEAR = {
    ("sd",): "the error in the index {gear} has an sd of",
    ("catch_sd",): "the error in the catch of {gear} has an sd of",
    ("sample_size",): "the yearly sample of ages from {gear} numbers",
    ("catchability", "base"): "the base catchability of {gear} is",
    ("history", "values"): "the past fishing of {gear} follows",
}


def _changes(kind: str, given: Any) -> str:
    changes = [build_plugin(kind, change) for change in given]
    if kind == "selectivity_change" and len(changes) > 1:
        years = [str(change.year) for change in changes if type(change) is Block]
        if len(years) == len(changes):
            return f"takes another shape in years {joined(years)}"
    phrases = [phrase_of(change) or f"follows {named_with_options(change)}" for change in changes]
    return ", and also ".join(phrases) or "does not change"


def _clause(path: tuple[str, ...], value: Any, models: Sequence[Any]) -> str | None:
    if is_told(path, value):
        return ""
    # The pooled catchability of a divided stock may change where the gear's own does not.
    is_divided = any(model.stock.is_divided for model in models)
    catchability = "local catchability" if is_divided else "catchability"
    shown = value_in_words(value)
    match path:
        case ("fleets" | "indices", gear, "catchability" | "selectivity" as what, "changes"):
            if is_divided and what == "catchability" and not value:
                return f"no change of catchability is imposed on “{gear}” itself"
            noun = catchability if what == "catchability" else what
            return f"the {noun} of “{gear}” {_changes(f'{what}_change', value)}"
        case ("complex", "technology"):
            shared = f"the {catchability} that this fishery shares with those for other stocks"
            return f"{shared} {_changes('catchability_change', value)}"
        case ("complex", "power"):
            return f"{catchability}, for this stock and the others, {_with_abundance(value)}"
        case ("complex", "focal", "power_offset"):
            return f"for this stock alone, {catchability} {_with_abundance(value)}"
        case ("complex", "stock_sd" | "series_sd" as key):
            among = "stocks" if key == "stock_sd" else "a stock's catch rates"
            return f"the power of the stock's size varies among {among} by an sd of {shown}"
        case ("stock", *keys) if tuple(keys) in _OF_THE_STOCK:
            return f"{_OF_THE_STOCK[tuple(keys)]} is {shown}"
        case ("fleets" | "indices", gear, *keys) if tuple(keys) in _OF_A_GEAR:
            return _OF_A_GEAR[tuple(keys)].format(gear=f"“{gear}”") + f" {shown}"
    return None


WORDING = Wording(
    phrases={
        (kind, name): _begun(words)
        for kind, table in (
            ("catchability_change", _CATCHABILITY),
            ("selectivity_change", _SELECTIVITY),
        )
        for name, words in table.items()
    },
    changes={("operating_model", "age_structured"): _clause},
    facts={("operating_model", "age_structured"): facts},
)
