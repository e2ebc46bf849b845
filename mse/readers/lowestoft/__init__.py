"""Lowestoft (ICES VPA) files. docs/real-stocks.md describes what is read."""
