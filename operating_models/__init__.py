"""The truth: stocks, fleets and the samples taken from them."""

from operating_models.age_structured import AgeStructured
from operating_models.gears import Fleet, Index
from operating_models.stock import Stock

__all__ = ["AgeStructured", "Fleet", "Index", "Stock"]
