"""The truth: stocks, fleets and the samples taken from them."""

from mse.core.moved import keep_importable
from operating_models._moved import MOVED
from operating_models.age_structured import AgeStructured
from operating_models.options.gears import Fleet, Index
from operating_models.options.stock import Stock
from operating_models.processes.catchability import CatchabilityChange
from operating_models.processes.selectivity import Selectivity, SelectivityChange

__all__ = [
    "AgeStructured",
    "CatchabilityChange",
    "Fleet",
    "Index",
    "Selectivity",
    "SelectivityChange",
    "Stock",
]

keep_importable(MOVED)
