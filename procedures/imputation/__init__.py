"""Catchability from the catch rates of many stocks (Thorson 2009)."""
