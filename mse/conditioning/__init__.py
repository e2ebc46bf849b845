"""Fitting a real stock, and making an operating model and a study of the fit."""
