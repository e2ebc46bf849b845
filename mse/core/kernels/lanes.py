"""Eight neighbouring numbers of an array as one value, which kernels add and scale as a whole.

A loop over parameters is too short for the compiler's own vectorising to pay: it checks for overlap
first, and leaves up to 31 numbers to a scalar loop. An array that `load` and `store` work on must
have a last axis that is a multiple of `LANES` long, because nothing checks their bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from mse.core.arrays import LANES, Floats

_Registration = Callable[..., Callable[[Callable[..., Any]], Callable[..., Any]]]
_types: _Registration = extending.type_callable
_lowers: _Registration = extending.lower_builtin
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_FUSABLE = ("contract",)
"""A product and a sum may become one instruction."""


def load(array: Floats, index: tuple[int, ...]) -> Any:
    """The numbers from this index on. This body runs only when compiling is turned off."""
    return array[index[:-1]][index[-1] : index[-1] + LANES].copy()


def store(array: Floats, index: tuple[int, ...], values: Any) -> None:
    """`values` may also be one number for all lanes."""
    array[index[:-1]][index[-1] : index[-1] + LANES] = values


def add_to(array: Floats, index: tuple[int, ...], values: Any) -> None:
    store(array, index, load(array, index) + values)


def spread(number: float) -> Any:
    """The same number in every lane."""
    return number


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="lanes")


@extending.register_model(_Lanes)
class _LanesModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)  # type: ignore[no-untyped-call]


_LANES = _Lanes()


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, arguments[0])
    positions = zip(cgutils.unpack_tuple(builder, arguments[1]), index_type, strict=True)
    index = [context.cast(builder, position, kind, types.intp) for position, kind in positions]
    first = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(first, _VECTOR.as_pointer())


def _vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    number, empty = context.cast(builder, value, kind, types.float64), _VECTOR(ir.Undefined)
    in_first = builder.insert_element(empty, number, ir.IntType(32)(0))
    return builder.shuffle_vector(in_first, empty, ir.VectorType(ir.IntType(32), LANES)(None))


def _is_table(array: Any, index: Any) -> bool:
    return bool(array.dtype == types.float64 and array.layout == "C" and array.ndim == len(index))


@_types(load)
def _type_load(_: Any) -> Callable[..., Any]:
    return lambda array, index: _LANES if _is_table(array, index) else None


@_lowers(load, types.Array, types.BaseTuple)
def _lower_load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_pointer(context, builder, signature, arguments), align=8)


@_types(store)
@_types(add_to)
def _type_store(_: Any) -> Callable[..., Any]:
    return lambda array, index, values: types.none if _is_table(array, index) else None


@_lowers(store, types.Array, types.BaseTuple, types.Any)
def _lower_store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    values = _vector(context, builder, arguments[2], signature.args[2])
    builder.store(values, _pointer(context, builder, signature, arguments), align=8)
    return context.get_dummy_value()


@_lowers(add_to, types.Array, types.BaseTuple, _Lanes)
def _lower_add_to(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    pointer = _pointer(context, builder, signature, arguments)
    total = builder.fadd(builder.load(pointer, align=8), arguments[2], flags=_FUSABLE)
    builder.store(total, pointer, align=8)
    return context.get_dummy_value()


@_types(spread)
def _type_spread(_: Any) -> Callable[..., Any]:
    return lambda number: _LANES


@_lowers(spread, types.Float)
def _lower_spread(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _vector(context, builder, arguments[0], signature.args[0])


def _define(operation: Callable[..., Any], instruction: str) -> None:
    """Between lanes, or between a number and lanes."""

    def typer(one: Any, other: Any) -> Any:
        return _LANES if other == _LANES and one in (_LANES, types.float64) else None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        one = _vector(context, builder, arguments[0], signature.args[0])
        return getattr(builder, instruction)(one, arguments[1], flags=_FUSABLE)

    _types(operation)(lambda _: typer)
    for first in (_Lanes, types.Float):
        _lowers(operation, first, _Lanes)(lower)


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
