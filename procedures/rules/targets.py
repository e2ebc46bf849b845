"""A target F: a number, or the name of one of the assessment's reference points."""

import math
import re
from numbers import Real
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from mse.core.errors import suggest
from mse.population.biomass import Production
from mse.population.reference_points import WHY_NOT_DEFINED, ReferencePoints

_NAMED = {"Fmsy": "f_msy", "Fmax": "f_max", "F0.1": "f01"}
_SPR = re.compile(r"F(\d+(?:\.\d+)?)%")


def _check_target(given: Any) -> float | str:
    if isinstance(given, Real) and not isinstance(given, bool):
        if not 0 <= float(given) < math.inf:
            raise ValueError(f"should be a finite F of at least 0, not {given}")
        return float(given)
    name = str(given)
    if percent := _SPR.fullmatch(name):
        if not 0 < float(percent[1]) < 100:
            raise ValueError(f"the percentage in '{name}' should lie between 0 and 100")
    elif name not in _NAMED:
        mend = suggest(name, [*_NAMED, "F40%"])
        raise ValueError(f"unknown target '{name}'; {mend}, another percentage, or a number")
    return name


Target = Annotated[float | str, PlainValidator(_check_target)]


def target_f(target: Target, points: ReferencePoints[Any] | Production) -> Any:
    """A number, or one for each replicate of a batch."""
    if not isinstance(target, str):
        return target
    if target != "Fmsy" and isinstance(points, Production):
        raise ValueError(f"the target {target} needs an assessment with ages")
    if target in _NAMED or isinstance(points, Production):
        f = getattr(points, _NAMED[target])
    else:
        f = points.f_spr(float(target[1:-1]) / 100)
    if np.isnan(f).any():
        why = WHY_NOT_DEFINED[_NAMED.get(target, "f_spr")]
        raise ValueError(f"{target} is not defined: {why}; give the rule another target")
    return f
