"""Fits by other programs, which become an operating model with no refit."""
