"""Lowestoft (ICES VPA) files. docs/lowestoft.md describes what is read."""
