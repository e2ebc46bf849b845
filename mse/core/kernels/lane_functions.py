"""Functions of lanes. The bodies in Python run only when compiling is turned off.

The system's library takes exponentials and logs one at a time, and Numba has vector ones only with
Intel's SVML. Those here are within three units of the last place. Numbers under 1e-307 count as 0.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from mse.core.arrays import LANES
from mse.core.kernels.lanes import (
    FUSABLE,
    LANES_TYPE,
    VECTOR,
    Lanes,
    LanesType,
    as_vector,
    lowered,
    typed,
)

_BITS = ir.VectorType(ir.IntType(64), LANES)
_MANTISSA_BITS = 52
_ROUNDER = 1.5 * 2**_MANTISSA_BITS
"""Adding it to a number leaves the nearest integer in the last bits of the sum."""
_LOG_2_HEAD, _LOG_2_TAIL = 0.6931471803691238, 1.9082149292705877e-10
"""The first has so few digits that its product with an exponent is exact."""
_LOWEST_LOG, _HIGHEST_LOG = -707.0, math.log(np.finfo(float).max)


def exp(x: Lanes) -> Lanes:
    return np.exp(x)


def log(x: Lanes) -> Lanes:
    return np.log(x)


def lane_sum(values: Lanes) -> float:
    return float(np.sum(values))


def if_above(values: Lanes, limit: float, then: Lanes, otherwise: Lanes) -> Lanes:
    """Lane by lane. Either choice may be one number."""
    return np.where(values > limit, then, otherwise)


typed(exp)(lambda _: lambda x: LANES_TYPE)
typed(log)(lambda _: lambda x: LANES_TYPE)
typed(lane_sum)(lambda _: lambda values: types.float64)
typed(if_above)(lambda _: lambda values, limit, then, otherwise: LANES_TYPE)


@lowered(exp, LanesType)
def _lower_exp(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """exp(x) = 2^k exp(r), where k is the integer nearest x / log 2, and exp(r) is a series."""
    (x,) = arguments
    rounded = _times_plus(builder, x, _all(1 / math.log(2)), _all(_ROUNDER))
    k = builder.fsub(rounded, _all(_ROUNDER))
    rest = _times_plus(builder, k, _all(-_LOG_2_HEAD), x)
    rest = _times_plus(builder, k, _all(-_LOG_2_TAIL), rest)
    series = _polynomial(builder, rest, [1 / math.factorial(n) for n in range(14)])
    exponent = builder.shl(builder.bitcast(rounded, _BITS), _BITS([_MANTISSA_BITS] * LANES))
    result = builder.bitcast(builder.add(builder.bitcast(series, _BITS), exponent), VECTOR)
    result = builder.select(builder.fcmp_ordered(">", x, _all(_LOWEST_LOG)), result, _all(0))
    is_too_large_or_nan = builder.fcmp_unordered(">", x, _all(_HIGHEST_LOG))
    return builder.select(is_too_large_or_nan, builder.fmul(x, _all(math.inf)), result)


@lowered(log, LanesType)
def _lower_log(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """log(x) = k log 2 + log m, where m = x / 2^k lies within a factor of sqrt(2) of 1.

    With s = (m - 1) / (m + 1), log m = 2 (s + s^3 / 3 + s^5 / 5 + ...).
    """
    (x,), shift = arguments, _BITS([_MANTISSA_BITS] * LANES)
    bits = builder.bitcast(x, _BITS)
    exponent = builder.ashr(builder.sub(bits, builder.bitcast(_all(0.5**0.5), _BITS)), shift)
    m = builder.bitcast(builder.sub(bits, builder.shl(exponent, shift)), VECTOR)
    k = builder.bitcast(builder.add(exponent, builder.bitcast(_all(_ROUNDER), _BITS)), VECTOR)
    k = builder.fsub(k, _all(_ROUNDER))
    s = builder.fdiv(builder.fsub(m, _all(1)), builder.fadd(m, _all(1)))
    square = builder.fmul(s, s)
    series = _polynomial(builder, square, [2 / n for n in range(3, 22, 2)])
    # From the smallest part to the largest, which rounds least.
    result = _times_plus(
        builder, builder.fmul(s, square), series, builder.fmul(k, _all(_LOG_2_TAIL))
    )
    result = _times_plus(builder, s, _all(2), result)
    result = _times_plus(builder, k, _all(_LOG_2_HEAD), result)
    for test, limit, special in (
        ("<", math.exp(_LOWEST_LOG), -math.inf),
        ("==", math.inf, math.inf),
    ):
        result = builder.select(builder.fcmp_ordered(test, x, _all(limit)), _all(special), result)
    return builder.select(builder.fcmp_unordered("<", x, _all(0)), _all(math.nan), result)


@lowered(lane_sum, LanesType)
def _lower_sum(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Halves are added until one number is left, so the order is the same on every machine."""
    (values,), position = arguments, ir.IntType(32)
    while (half := values.type.count // 2) > 0:
        low, high = (
            builder.shuffle_vector(values, values, ir.VectorType(position, half)(list(lanes)))
            for lanes in (range(half), range(half, 2 * half))
        )
        values = builder.fadd(low, high)
    return builder.extract_element(values, position(0))


@lowered(if_above, LanesType, types.Any, types.Any, types.Any)
def _lower_if_above(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    values, limit, then, otherwise = (
        as_vector(context, builder, value, kind)
        for value, kind in zip(arguments, signature.args, strict=True)
    )
    return builder.select(builder.fcmp_ordered(">", values, limit), then, otherwise)


def _polynomial(builder: Any, x: Any, coefficients: Sequence[float]) -> Any:
    """From the constant term up. Pairs of terms do not wait for each other, as Horner's would."""
    terms = [_all(coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        unpaired = terms[-1:] if len(terms) % 2 else []
        terms = [_times_plus(builder, high, x, low) for low, high in pairs] + unpaired
        x = builder.fmul(x, x)
    return terms[0]


def _times_plus(builder: Any, one: Any, other: Any, added: Any) -> Any:
    return builder.fadd(builder.fmul(one, other, flags=FUSABLE), added, flags=FUSABLE)


def _all(number: float) -> Any:
    return VECTOR([float(number)] * LANES)
