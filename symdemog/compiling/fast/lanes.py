"""Kernels under Numba, where a value is a SIMD vector that holds a few rows.

The number of rows in a call is a multiple of LANES. An input with just LANES rows stands for all of them.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

from symdemog.compiling.fast import arrays, vectors
from symdemog.compiling.fast.vectors import LANES, REALS, TRUTHS, WORD, Vector, declared, splat


class _Block(types.Type):
    """LANES doubles, or as many truths."""


_reals, _truths = _Block("symdemog.reals"), _Block("symdemog.truths")
_BYTES = ir.VectorType(ir.IntType(8), LANES)


@register_model(_Block)
class _BlockModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Block) -> None:
        super().__init__(manager, kind, REALS if kind == _reals else TRUTHS)


def _operation(key: Any, count: int, operand: Any, result: Any, emit: Callable[..., Vector]) -> None:
    """Teach Numba a function of blocks, in which a float stands for a block of its copies."""

    def typed(*kinds: Any) -> Any:
        ours = operand in kinds and all(isinstance(kind, _Block | types.Float) for kind in kinds)
        return result if ours else None

    typers = {1: lambda a: typed(a), 2: lambda a, b: typed(a, b), 3: lambda a, b, c: typed(a, b, c)}
    type_callable(key)(lambda context: typers[count])

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        blocks = (value if isinstance(value.type, ir.VectorType) else splat(builder, value) for value in args)
        return emit(*(Vector(builder, block) for block in blocks)).value

    mixed = [(_Block, types.Float), (types.Float, _Block)] if count == 2 else []
    for kinds in [(_Block,) * count, *mixed]:
        lower_builtin(key, *kinds)(lower)


LIBRARY: dict[str, Any] = {"LANES": LANES, "UNIT": arrays.UNIT, "BUDGET": arrays.BUDGET}


def _name(name: str) -> Any:
    def stub(*arguments: Any) -> None:
        raise TypeError(f"{name} exists only in compiled code")

    stub.__name__ = stub.__qualname__ = name
    LIBRARY[name] = stub
    return stub


for _key in (operator.add, operator.sub, operator.mul, operator.truediv):
    _operation(_key, 2, _reals, _reals, _key)
for _key in (operator.lt, operator.le, operator.gt, operator.ge, operator.eq):
    _operation(_key, 2, _reals, _truths, _key)
for _key in (operator.and_, operator.or_):
    _operation(_key, 2, _truths, _truths, _key)
_operation(operator.neg, 1, _reals, _reals, operator.neg)
_operation(abs, 1, _reals, _reals, abs)
_operation(_name("negate"), 1, _truths, _truths, operator.invert)
for _label, _function in vectors.FUNCTIONS.items():
    _operation(_name(_label), _function.__code__.co_argcount, _reals, _reals, _function)


def _primitive(result: Any) -> Callable[[Callable[..., Any]], None]:
    """Teach Numba a function that takes a builder, then arrays as Numba's structures and the rest as they are."""

    def register(emit: Callable[..., Any]) -> None:
        key, count = _name(emit.__name__.lstrip("_")), emit.__code__.co_argcount - 1
        typers = (lambda a: result, lambda a, b: result, lambda a, b, c: result, lambda a, b, c, d: result)
        type_callable(key)(lambda context: typers[count - 1])

        @lower_builtin(key, *[types.Any] * count)
        def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            given = (
                context.make_array(kind)(context, builder, value) if isinstance(kind, types.Array) else value
                for kind, value in zip(signature.args, args, strict=True)
            )
            return emit(builder, *given) or context.get_dummy_value()

    return register


def _block_at(builder: Any, data: Any, offset: Any, kind: Any = REALS) -> Any:
    return builder.bitcast(builder.gep(data, [offset]), kind.as_pointer())


def _first_row(builder: Any, array: Any, row: Any) -> Any:
    rows = builder.extract_value(array.shape, 0)
    return builder.select(builder.icmp_signed(">", rows, WORD(LANES)), row, WORD(0))


def _column(builder: Any, array: Any, row: Any, place: Any, writing: bool) -> list[Any]:
    """The addresses of one entry in each row of the block. Meanwhile the next block is fetched, piece by piece."""
    width = builder.extract_value(array.shape, 1)
    ahead = builder.add(builder.mul(builder.add(row, WORD(LANES)), width), builder.mul(place, WORD(LANES)))
    for line in range(0, LANES, 8):
        address = builder.bitcast(builder.gep(array.data, [builder.add(ahead, WORD(line))]), cgutils.voidptr_t)
        declared(builder, "llvm.prefetch.p0", ir.VoidType(), address, *map(ir.IntType(32), (int(writing), 3, 1)))
    first = builder.gep(array.data, [builder.add(builder.mul(row, width), place)])
    return [builder.gep(first, [builder.mul(width, WORD(lane))]) for lane in range(LANES)]


@_primitive(_reals)
def _real(builder: Any, high: Any, low: Any) -> Any:
    return splat(builder, builder.sitofp(high, vectors.DOUBLE) if isinstance(high.type, ir.IntType) else high)


@_primitive(_truths)
def _truth(builder: Any, test: Any) -> Any:
    return splat(builder, test)


@_primitive(types.boolean)
def _anyone(builder: Any, test: Any) -> Any:
    return builder.icmp_unsigned("!=", builder.bitcast(test, ir.IntType(LANES)), ir.IntType(LANES)(0))


@_primitive(_reals)
def _load(builder: Any, values: Any, row: Any) -> Any:
    return builder.load(_block_at(builder, values.data, _first_row(builder, values, row)), align=8)


@_primitive(_reals)
def _element(builder: Any, vector: Any, row: Any, place: Any) -> Any:
    inside = builder.icmp_unsigned("<", place, builder.extract_value(vector.shape, 1))
    block = REALS(ir.Undefined)
    addresses = _column(
        builder, vector, _first_row(builder, vector, row), builder.select(inside, place, WORD(0)), False
    )
    for lane, address in enumerate(addresses):
        block = builder.insert_element(block, builder.load(address), ir.IntType(32)(lane))
    return builder.select(inside, block, REALS([np.nan] * LANES))


@_primitive(_reals)
def _store(builder: Any, result: Any, row: Any, place: Any, value: Any) -> Any:
    if result.shape.type.count == 1:
        builder.store(value, _block_at(builder, result.data, row), align=8)
        return value
    for lane, address in enumerate(_column(builder, result, row, place, True)):
        builder.store(builder.extract_element(value, ir.IntType(32)(lane)), address)
    return value


@_primitive(types.none)
def _accept(builder: Any, rejected: Any, row: Any, test: Any) -> None:
    failed = builder.zext((~Vector(builder, test)).value, _BYTES)
    builder.store(failed, _block_at(builder, rejected.data, row, _BYTES), align=1)


def _slot(builder: Any, table: Any, slot: Any) -> Any:
    """Slots start on a cache line."""
    start = builder.and_(builder.add(builder.ptrtoint(table.data, WORD), WORD(63)), WORD(-64))
    skipped = builder.lshr(builder.sub(start, builder.ptrtoint(table.data, WORD)), WORD(3))
    return _block_at(builder, table.data, builder.add(skipped, builder.mul(slot, WORD(LANES))))


@_primitive(_reals)
def _read(builder: Any, table: Any, place: Any, filled: Any) -> Any:
    slot = builder.select(builder.icmp_unsigned("<", place, filled), builder.add(place, WORD(1)), WORD(0))
    return builder.load(_slot(builder, table, slot), align=64)


@_primitive(types.none)
def _put(builder: Any, table: Any, place: Any, value: Any) -> None:
    builder.store(value, _slot(builder, table, builder.add(place, WORD(1))), align=64)


@numba.extending.register_jitable
def _table(length: int) -> np.ndarray:
    """Slot 0 holds the NaN that a reading outside the table gets."""
    table = np.empty((length + 1) * LANES + 8)
    for k in range(LANES + 8):
        table[k] = np.nan
    return table


LIBRARY["table"] = _table


def compiled(source: str, ranks: tuple[int, ...], inputs: int) -> Callable[..., Any]:
    """`ranks` has the number of axes of each argument after the first two, and 0 for a size."""
    from symdemog.compiling.fast import cache

    kinds = [
        types.Array(types.float64, rank, "C", readonly=k < inputs) if rank else types.int64
        for k, rank in enumerate(ranks)
    ]
    signature = (types.int64, types.Array(types.boolean, 1, "C"), *kinds)
    function = numba.njit(nogil=True, error_model="numpy")(arrays.define(source, LIBRARY | {"__name__": __name__}))
    cache.compile_or_load(function, signature, source)
    function.disable_compile()
    return function
