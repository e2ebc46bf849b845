"""Checks of indices and of fits, for any assessment."""

from mse.diagnostics.extreme_years import rank_test
from mse.diagnostics.index_cvs import (
    FittedIndex,
    default_cv,
    kappa,
    process_cv,
    sign_test,
    standardised_residuals,
)
from mse.diagnostics.model_checks import check_model

__all__ = [
    "FittedIndex",
    "check_model",
    "default_cv",
    "kappa",
    "process_cv",
    "rank_test",
    "sign_test",
    "standardised_residuals",
]
