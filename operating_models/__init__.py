"""The truth: stocks, fleets and the samples taken from them."""

from mse.core.moved import keep_importable
from operating_models._moved import MOVED
from operating_models.age_structured import AgeStructured
from operating_models.gears import Fleet, Index
from operating_models.processes.catchability import CatchabilityChange
from operating_models.processes.selectivity import Selectivity, SelectivityChange
from operating_models.stock import Stock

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
