"""A fit by Stock Synthesis 3.24 or 3.30, both collapsed and by sex, area and season."""

from mse.readers.fits.stock_synthesis.files import is_stock_synthesis, reports_in
from mse.readers.fits.stock_synthesis.reading import read_stock_synthesis

__all__ = ["is_stock_synthesis", "read_stock_synthesis", "reports_in"]
