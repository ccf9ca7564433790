"""`Lanes`: a few floats that a kernel computes with at once, as if they were one.

A recursion cannot vectorise along its days, but several windows can go through it side by side. Numba's vectoriser
would keep their state in memory, whereas a `Lanes` is LLVM's own vector type, and stays in a register. LLVM splits it
where the processor's vectors are narrower. No lane affects another, so a result has the same bits in any of them.

In a kernel, + - * and / take lanes and floats. Outside one, the functions below do the same to NumPy arrays.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from densfc_cli.core.arrays import FloatArray, IntArray

WIDTH = 4
Lanes = FloatArray

# The layout of a 64-bit float.
_FRACTION_BITS = 52
_FRACTION_MASK = (1 << _FRACTION_BITS) - 1
_EXPONENT_BIAS = 1023

_FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)


def aligned(rows: int, columns: int) -> FloatArray:
    """An empty table for `load` and `store`. If `columns` is a multiple of WIDTH, no lanes straddle two cache lines."""
    spare = np.empty(rows * columns + WIDTH)
    first = -(spare.ctypes.data // spare.itemsize) % WIDTH
    return spare[first : first + rows * columns].reshape(rows, columns)


def filled(value: float) -> Lanes:
    return np.full(WIDTH, value)


def load(table: FloatArray, row: int, first: int) -> Lanes:
    """Adjacent columns of a row. Here, in `store` and in `gather`, arrays are contiguous and no index is checked."""
    return table[row, first : first + WIDTH].copy()


def store(table: FloatArray, row: int, first: int, lanes: Lanes) -> None:
    table[row, first : first + WIDTH] = lanes


def gather(values: FloatArray, starts: IntArray, first: int, offset: int) -> Lanes:
    """The element so far beyond each lane's start."""
    return values[starts[first : first + WIDTH] + offset]


def if_less(left: Lanes | float, right: Lanes | float, then: Lanes | float, otherwise: Lanes | float) -> Lanes:
    return np.where(np.less(left, right), then, otherwise)


def sqrt(lanes: Lanes) -> Lanes:
    return np.sqrt(lanes)


def exponent(lanes: Lanes) -> Lanes:
    """The k for which a positive float is `fraction` times 2^k. Like `fraction`, it loses a NaN or an infinity."""
    return np.frexp(lanes)[1] - 1.0


def fraction(lanes: Lanes) -> Lanes:
    """It is at least one, and below two."""
    return np.asarray(2 * np.frexp(lanes)[0])


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_LANES = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, lanes_type: models.PrimitiveModel(manager, lanes_type, _FLOATS))


def _compiles(function: Callable[..., Any], *kinds: Any, result: Any = _LANES) -> Callable[[Callable[..., Any]], None]:
    """Have Numba compile calls of `function` with arguments of these kinds by the decorated writer of LLVM code."""

    def result_type(*arguments: Any) -> Any:
        fits = len(arguments) == len(kinds) and all(map(isinstance, arguments, kinds))
        return result if fits else None

    # Numba reads the names of the arguments from a signature, which must not have a star.
    typers = {
        1: lambda a: result_type(a),
        2: lambda a, b: result_type(a, b),
        3: lambda a, b, c: result_type(a, b, c),
        4: lambda a, b, c, d: result_type(a, b, c, d),
    }

    def register(write: Callable[..., Any]) -> None:
        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            operands = [_operand(context, builder, *pair) for pair in zip(signature.args, arguments, strict=True)]
            value = write(builder, *operands)
            return context.get_dummy_value() if result is types.none else value

        type_callable(function)(lambda _: typers[len(kinds)])
        lower_builtin(function, *(types.Any if isinstance(kind, tuple) else kind for kind in kinds))(lower)

    return register


def _operand(context: Any, builder: Any, numba_type: Any, value: Any) -> Any:
    """An array as its LLVM structure, and a float in every lane."""
    if isinstance(numba_type, types.Array):
        assert numba_type.layout == "C"
        return context.make_array(numba_type)(context, builder, value)
    if isinstance(numba_type, types.Float):
        return _vector_of(builder, [value] * WIDTH)
    return value


def _vector_of(builder: Any, elements: list[Any]) -> Any:
    vector = _FLOATS(None)
    for lane, element in enumerate(elements):
        vector = builder.insert_element(vector, element, ir.IntType(32)(lane))
    return vector


def _address_of_lanes(builder: Any, table: Any, row: Any, first: Any) -> Any:
    columns = builder.extract_value(table.shape, 1)
    position = builder.add(builder.mul(row, columns), first)
    return builder.bitcast(builder.gep(table.data, [position]), _FLOATS.as_pointer())


_NUMBER = (_LanesType, types.Float)
_compiles(filled, types.Float)(lambda builder, lanes: lanes)
for _operator, _instruction in (
    (operator.add, ir.IRBuilder.fadd),
    (operator.iadd, ir.IRBuilder.fadd),
    (operator.sub, ir.IRBuilder.fsub),
    (operator.isub, ir.IRBuilder.fsub),
    (operator.mul, ir.IRBuilder.fmul),
    (operator.imul, ir.IRBuilder.fmul),
    (operator.truediv, ir.IRBuilder.fdiv),
):
    for _kinds in ((_LanesType, _LanesType), (_LanesType, types.Float), (types.Float, _LanesType)):
        _compiles(_operator, *_kinds)(_instruction)


@_compiles(load, types.Array, types.Integer, types.Integer)
def _load(builder: Any, table: Any, row: Any, first: Any) -> Any:
    return builder.load(_address_of_lanes(builder, table, row, first), align=8)


@_compiles(store, types.Array, types.Integer, types.Integer, _LanesType, result=types.none)
def _store(builder: Any, table: Any, row: Any, first: Any, lanes: Any) -> None:
    builder.store(lanes, _address_of_lanes(builder, table, row, first), align=8)


@_compiles(gather, types.Array, types.Array, types.Integer, types.Integer)
def _gather(builder: Any, values: Any, starts: Any, first: Any, offset: Any) -> Any:
    elements = []
    for lane in range(WIDTH):
        start = builder.load(builder.gep(starts.data, [builder.add(first, first.type(lane))]))
        elements.append(builder.load(builder.gep(values.data, [builder.add(start, offset)])))
    return _vector_of(builder, elements)


@_compiles(if_less, _NUMBER, _NUMBER, _NUMBER, _NUMBER)
def _if_less(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), then, otherwise)


@_compiles(sqrt, _LanesType)
def _sqrt(builder: Any, lanes: Any) -> Any:
    name = f"llvm.sqrt.v{WIDTH}f64"
    signature = ir.FunctionType(_FLOATS, [_FLOATS])
    function = builder.module.globals.get(name) or ir.Function(builder.module, signature, name)
    return builder.call(function, [lanes])


@_compiles(exponent, _LanesType)
def _exponent(builder: Any, lanes: Any) -> Any:
    biased = builder.lshr(builder.bitcast(lanes, _INTEGERS), _INTEGERS(_FRACTION_BITS))
    short = builder.trunc(biased, ir.VectorType(ir.IntType(32), WIDTH))  # AVX2 cannot convert longer integers
    return builder.fsub(builder.sitofp(short, _FLOATS), _FLOATS(float(_EXPONENT_BIAS)))


@_compiles(fraction, _LanesType)
def _fraction(builder: Any, lanes: Any) -> Any:
    bits = builder.and_(builder.bitcast(lanes, _INTEGERS), _INTEGERS(_FRACTION_MASK))
    return builder.bitcast(builder.or_(bits, _INTEGERS(_EXPONENT_BIAS << _FRACTION_BITS)), _FLOATS)
