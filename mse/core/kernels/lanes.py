"""Eight neighbouring numbers of an array as one value, which kernels compute with as a whole.

A loop over ages or parameters is too short for the compiler's own vectorising to pay: it checks for
overlap first, and leaves up to 31 numbers to a scalar loop.

An array that `load`, `store` and `add_to` work on must have a last axis that is a multiple of
`LANES` long, because nothing checks their bounds. The three that end in `_part` take any length.
The bodies in Python run only when compiling is turned off.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from mse.core.arrays import LANES, Floats

Lanes = Any
"""Eight numbers. Arithmetic may mix them with single numbers."""


def load(array: Floats, index: tuple[int, ...]) -> Lanes:
    """The numbers from this index on."""
    return array[index[:-1]][index[-1] : index[-1] + LANES].copy()


def store(array: Floats, index: tuple[int, ...], values: Lanes) -> None:
    """`values` may also be one number for all lanes."""
    array[index[:-1]][index[-1] : index[-1] + LANES] = values


def add_to(array: Floats, index: tuple[int, ...], values: Lanes) -> None:
    store(array, index, load(array, index) + values)


def load_part(array: Floats, index: tuple[int, ...]) -> Lanes:
    """With zeros beyond the end of the last axis."""
    part = load(array, index)
    return np.append(part, np.zeros(LANES - len(part)))


def store_part(array: Floats, index: tuple[int, ...], values: Lanes) -> None:
    """Without the lanes that lie beyond the end of the last axis."""
    store(array, index, np.broadcast_to(values, LANES)[: array.shape[-1] - index[-1]])


def add_to_part(array: Floats, index: tuple[int, ...], values: Lanes) -> None:
    store_part(array, index, load_part(array, index) + values)


def spread(number: float) -> Lanes:
    """The same number in every lane."""
    return np.full(LANES, number)


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="lanes")


_Registration = Callable[..., Callable[[Callable[..., Any]], Callable[..., Any]]]
typed: _Registration = extending.type_callable
lowered: _Registration = extending.lower_builtin
LANES_TYPE = LanesType()
VECTOR = ir.VectorType(ir.DoubleType(), LANES)
FUSABLE = ("contract",)
"""A product and a sum may become one instruction."""


@extending.register_model(LanesType)
class _LanesModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, VECTOR)  # type: ignore[no-untyped-call]


def as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == LANES_TYPE:
        return value
    return _repeated(builder, context.cast(builder, value, kind, types.float64))


def _repeated(builder: Any, value: Any) -> Any:
    empty = ir.VectorType(value.type, LANES)(ir.Undefined)
    in_first = builder.insert_element(empty, value, ir.IntType(32)(0))
    return builder.shuffle_vector(in_first, empty, ir.VectorType(ir.IntType(32), LANES)(None))


class _Place:
    """The lanes of an array at an index, in the code that is being generated."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array_type, index_type = signature.args[:2]
        array = context.make_array(array_type)(context, builder, arguments[0])
        positions = zip(cgutils.unpack_tuple(builder, arguments[1]), index_type, strict=True)
        index = [context.cast(builder, position, kind, types.intp) for position, kind in positions]
        first = cgutils.get_item_pointer(context, builder, array_type, array, index)
        self._builder, self._pointer = builder, builder.bitcast(first, VECTOR.as_pointer())
        self._left = builder.sub(cgutils.unpack_tuple(builder, array.shape)[-1], index[-1])

    def read(self, is_part: bool) -> Any:
        if not is_part:
            return self._builder.load(self._pointer, align=8)
        return self._masked("load", VECTOR, [self._pointer, *self._access(), VECTOR(None)])

    def write(self, values: Any, is_part: bool) -> None:
        if is_part:
            self._masked("store", ir.VoidType(), [values, self._pointer, *self._access()])
        else:
            self._builder.store(values, self._pointer, align=8)

    def _access(self) -> list[Any]:
        """The alignment, and which lanes lie within the last axis."""
        left = _repeated(self._builder, self._left)
        is_within = self._builder.icmp_signed("<", left.type(list(range(LANES))), left)
        return [ir.IntType(32)(8), is_within]

    def _masked(self, action: str, result: Any, arguments: list[Any]) -> Any:
        kind = ir.FunctionType(result, [argument.type for argument in arguments])
        name = f"llvm.masked.{action}.v{LANES}f64.p0"
        function = cgutils.get_or_insert_function(self._builder.module, kind, name)
        return self._builder.call(function, arguments)


def _is_table(array: Any, index: Any) -> bool:
    return bool(array.dtype == types.float64 and array.layout == "C" and array.ndim == len(index))


def _define_load(function: Callable[..., Any], is_part: bool) -> None:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _Place(context, builder, signature, arguments).read(is_part)

    typed(function)(lambda _: lambda array, index: LANES_TYPE if _is_table(array, index) else None)
    lowered(function, types.Array, types.BaseTuple)(lower)


def _define_store(function: Callable[..., Any], is_part: bool, adds: bool) -> None:
    def typer(array: Any, index: Any, values: Any) -> Any:
        return types.none if _is_table(array, index) else None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = _Place(context, builder, signature, arguments)
        values = as_vector(context, builder, arguments[2], signature.args[2])
        if adds:
            values = builder.fadd(place.read(is_part), values, flags=FUSABLE)
        place.write(values, is_part)
        return context.get_dummy_value()

    typed(function)(lambda _: typer)
    lowered(function, types.Array, types.BaseTuple, types.Any)(lower)


def _define_arithmetic(operation: Callable[..., Any], instruction: str) -> None:
    def typer(one: Any, other: Any) -> Any:
        kinds = {one, other}
        return LANES_TYPE if kinds in ({LANES_TYPE}, {LANES_TYPE, types.float64}) else None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = zip(arguments, signature.args, strict=True)
        vectors = [as_vector(context, builder, value, kind) for value, kind in operands]
        return getattr(builder, instruction)(*vectors, flags=FUSABLE)

    typed(operation)(lambda _: typer)
    for kinds in ((LanesType, LanesType), (types.Float, LanesType), (LanesType, types.Float)):
        lowered(operation, *kinds)(lower)


typed(spread)(lambda _: lambda number: LANES_TYPE)


@lowered(spread, types.Float)
def _lower_spread(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return as_vector(context, builder, arguments[0], signature.args[0])


_define_load(load, is_part=False)
_define_load(load_part, is_part=True)
_define_store(store, is_part=False, adds=False)
_define_store(add_to, is_part=False, adds=True)
_define_store(store_part, is_part=True, adds=False)
_define_store(add_to_part, is_part=True, adds=True)
_define_arithmetic(operator.add, "fadd")
_define_arithmetic(operator.iadd, "fadd")
_define_arithmetic(operator.sub, "fsub")
_define_arithmetic(operator.isub, "fsub")
_define_arithmetic(operator.mul, "fmul")
_define_arithmetic(operator.truediv, "fdiv")
