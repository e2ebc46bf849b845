"""The correlation between the errors of a gear's ages."""

from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from mse.core.arrays import Floats
from mse.core.errors import OptionError
from mse.core.options import abbreviate

_Given = float | tuple[tuple[float, ...], ...]


def _checked(given: Any) -> _Given:
    def is_valid(value: object) -> bool:
        return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= 1

    if is_valid(given) and abs(given) < 1:
        return float(given)
    is_table = isinstance(given, list | tuple) and all(isinstance(r, list | tuple) for r in given)
    if is_table and all(is_valid(value) for row in given for value in row):
        return tuple(tuple(map(float, row)) for row in given)
    raise ValueError(
        f"should be a number between -1 and 1, or a matrix of them, not {abbreviate(given)}"
    )


AgeCorrelation = Annotated[_Given, PlainValidator(_checked), PlainSerializer(lambda given: given)]


def correlation_root(given: _Given, age_count: int) -> Floats:
    """Cholesky's factor. A number rho stands for rho ^ the difference in age."""
    if isinstance(given, float):
        matrix = given ** np.abs(np.arange(age_count)[:, None] - np.arange(age_count))
    elif len(given) != age_count or any(len(row) != age_count for row in given):
        raise OptionError(
            (), f"should have {age_count} rows of {age_count} values, one for each age"
        )
    else:
        matrix = np.array(given)
    if not (np.allclose(matrix, matrix.T) and np.allclose(matrix.diagonal(), 1)):
        raise OptionError((), "should be symmetric, with 1 on its diagonal")
    try:
        return np.asarray(np.linalg.cholesky(matrix), float)
    except np.linalg.LinAlgError:
        raise OptionError((), "is not positive definite, so no errors can have it") from None
