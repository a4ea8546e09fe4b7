"""Kernels under Numba, where a value is a SIMD vector that holds a few rows, or a pair of such vectors.

The number of rows in a call is a multiple of LANES.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

from symdemog.compiling.fast import arrays, pairs, vectors
from symdemog.compiling.fast.pairs import Pair
from symdemog.compiling.fast.vectors import LANES, REALS, TRUTHS, WORD, ExactVector, Vector, declared, splat

_BYTES, _PAIR = ir.VectorType(ir.IntType(8), LANES), ir.ArrayType(REALS, 2)
_INLINED = {"where", "sign", "span", "minimum", "maximum"}


class _Block(types.Type):
    """LANES doubles, pairs or truths."""


_reals, _pairs, _truths = (_Block(f"symdemog.{name}") for name in ("reals", "pairs", "truths"))
_LAYOUTS = {_reals: REALS, _pairs: _PAIR, _truths: TRUTHS}


@register_model(_Block)
class _BlockModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Block) -> None:
        super().__init__(manager, kind, _LAYOUTS[kind])


def _opened(builder: Any, value: Any, paired: bool) -> Any:
    """LLVM's value as one of ours. A float stands for a block of its copies."""
    if value.type == _PAIR:
        return Pair(*(ExactVector(builder, builder.extract_value(value, k)) for k in (0, 1)))
    block = (ExactVector if paired else Vector)(
        builder, value if value.type != vectors.DOUBLE else splat(builder, value)
    )
    return Pair(block) if paired and block.value.type == REALS else block


def _closed(value: Vector | Pair) -> Any:
    if isinstance(value, Vector):
        return value.value
    builder = value.high.builder
    high = builder.insert_value(_PAIR(ir.Undefined), value.high.value, 0)
    return builder.insert_value(high, value.high.lift(value.low), 1)


def _called(builder: Any, name: str, emit: Callable[..., Any], args: Any) -> Any:
    """A function of pairs is long, so it is written once and called."""
    function = builder.module.globals.get(name)
    if function is None:
        function = ir.Function(builder.module, ir.FunctionType(_PAIR, [_PAIR] * len(args)), name)
        function.linkage = "internal"
        function.attributes.add("noinline")
        inner = ir.IRBuilder(function.append_basic_block())
        inner.ret(_closed(emit(*(_opened(inner, value, True) for value in function.args))))
    return builder.call(function, args)


def _operation(key: Any, count: int, emit: Callable[..., Any], result: Any = None, name: str = "") -> None:
    """Teach Numba a function of blocks. Its result is of the kind of its last block, unless that is given."""

    def typed(*kinds: Any) -> Any:
        blocks = [kind for kind in kinds if isinstance(kind, _Block)]
        ours = blocks and all(isinstance(kind, _Block | types.Float) for kind in kinds)
        return result or blocks[-1] if ours else None

    typers = {1: lambda a: typed(a), 2: lambda a, b: typed(a, b), 3: lambda a, b, c: typed(a, b, c)}
    type_callable(key)(lambda context: typers[count])

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if name:
            return _called(builder, name, emit, args)
        return _closed(emit(*(_opened(builder, value, _pairs in signature.args) for value in args)))

    mixed = [(_Block, types.Float), (types.Float, _Block)] if count == 2 else []
    for kinds in [(_Block,) * count, *mixed]:
        lower_builtin(key, *kinds)(lower)


_LIBRARIES: dict[_Block, dict[str, Any]] = {
    _reals: {"LANES": LANES, **arrays.SETTINGS},
    _pairs: {"LANES": LANES, **pairs.SETTINGS},
}


def _stub(name: str, *kinds: _Block) -> Any:
    def stub(*arguments: Any) -> None:
        raise TypeError(f"{name} exists only in compiled code")

    stub.__name__ = stub.__qualname__ = name
    for kind in kinds:
        _LIBRARIES[kind][name] = stub
    return stub


for _key in (operator.add, operator.sub, operator.mul, operator.truediv, operator.and_, operator.or_):
    _operation(_key, 2, _key)
for _key in (operator.lt, operator.le, operator.gt, operator.ge, operator.eq):
    _operation(_key, 2, _key, _truths)
_operation(operator.neg, 1, operator.neg)
_operation(abs, 1, abs)
_operation(_stub("across", _reals, _pairs), 1, lambda term: term)
_operation(_stub("negate", _reals, _pairs), 1, operator.invert)
for _label, _function in vectors.FUNCTIONS.items():
    _operation(_stub(_label, _reals), _function.__code__.co_argcount, _function)
for _label, _paired in pairs.FUNCTIONS.items():
    _symbol = "" if _label in _INLINED else f"symdemog_paired_{_label}"
    _operation(_stub(_label, _pairs), _paired.__code__.co_argcount, _paired, name=_symbol)


def _primitive(result: Any = None) -> Callable[[Callable[..., Any]], None]:
    """Teach Numba a function that takes a builder, a kind of block, then arrays as Numba's structures and the rest as
    they are. Its result is of that kind, unless another is given."""

    def register(emit: Callable[..., Any], kind: _Block) -> None:
        key, count, out = _stub(emit.__name__.lstrip("_"), kind), emit.__code__.co_argcount - 2, result or kind
        typers = (lambda a: out, lambda a, b: out, lambda a, b, c: out, lambda a, b, c, d: out)
        type_callable(key)(lambda context: typers[count - 1])

        @lower_builtin(key, *[types.Any] * count)
        def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            given = (
                context.make_array(own)(context, builder, value) if isinstance(own, types.Array) else value
                for own, value in zip(signature.args, args, strict=True)
            )
            return emit(builder, _LAYOUTS[kind], *given) or context.get_dummy_value()

    def both(emit: Callable[..., Any]) -> None:
        for kind in _LIBRARIES:
            register(emit, kind)

    return both


def _block_at(builder: Any, data: Any, offset: Any, layout: Any = REALS) -> Any:
    return builder.bitcast(builder.gep(data, [offset]), layout.as_pointer())


def _widened(builder: Any, layout: Any, high: Any, low: Any = 0.0) -> Any:
    return high if layout == REALS else _closed(Pair(Vector(builder, high), low))


def _column(builder: Any, array: Any, row: Any, place: Any, writing: bool) -> list[Any]:
    """The addresses of one entry in each row of the block. Meanwhile the next block is fetched, piece by piece."""
    width = builder.extract_value(array.shape, 1)
    ahead = builder.add(builder.mul(builder.add(row, WORD(LANES)), width), builder.mul(place, WORD(LANES)))
    for line in range(0, LANES, 8):
        address = builder.bitcast(builder.gep(array.data, [builder.add(ahead, WORD(line))]), cgutils.voidptr_t)
        declared(builder, "llvm.prefetch.p0", ir.VoidType(), address, *map(ir.IntType(32), (int(writing), 3, 1)))
    first = builder.gep(array.data, [builder.add(builder.mul(row, width), place)])
    return [builder.gep(first, [builder.mul(width, WORD(lane))]) for lane in range(LANES)]


@_primitive()
def _real(builder: Any, layout: Any, high: Any, low: Any) -> Any:
    high = builder.sitofp(high, vectors.DOUBLE) if isinstance(high.type, ir.IntType) else high
    return _widened(builder, layout, splat(builder, high), Vector(builder, splat(builder, low)))


@_primitive(_truths)
def _truth(builder: Any, layout: Any, test: Any) -> Any:
    return splat(builder, test)


@_primitive(types.boolean)
def _anyone(builder: Any, layout: Any, test: Any) -> Any:
    return Vector(builder, test).anyone()


@_primitive()
def _load(builder: Any, layout: Any, values: Any, row: Any) -> Any:
    return _widened(builder, layout, builder.load(_block_at(builder, values.data, row), align=8))


@_primitive()
def _element(builder: Any, layout: Any, vector: Any, row: Any, place: Any) -> Any:
    inside = builder.icmp_unsigned("<", place, builder.extract_value(vector.shape, 1))
    block = REALS(ir.Undefined)
    for lane, address in enumerate(_column(builder, vector, row, builder.select(inside, place, WORD(0)), False)):
        block = builder.insert_element(block, builder.load(address), ir.IntType(32)(lane))
    return _widened(builder, layout, builder.select(inside, block, REALS([np.nan] * LANES)))


@_primitive()
def _common(builder: Any, layout: Any, vector: Any, place: Any) -> Any:
    inside = builder.icmp_unsigned("<", place, builder.extract_value(vector.shape, 0))
    value = builder.load(builder.gep(vector.data, [builder.select(inside, place, WORD(0))]))
    return _widened(builder, layout, splat(builder, builder.select(inside, value, vectors.DOUBLE(np.nan))))


@_primitive()
def _store(builder: Any, layout: Any, result: Any, row: Any, place: Any, value: Any) -> Any:
    block = value if layout == REALS else builder.extract_value(value, 0)
    if result.shape.type.count == 1:
        builder.store(block, _block_at(builder, result.data, row), align=8)
        return value
    for lane, address in enumerate(_column(builder, result, row, place, True)):
        builder.store(builder.extract_element(block, ir.IntType(32)(lane)), address)
    return value


@_primitive(types.none)
def _accept(builder: Any, layout: Any, rejected: Any, row: Any, test: Any) -> None:
    failed = builder.zext((~Vector(builder, test)).value, _BYTES)
    builder.store(failed, _block_at(builder, rejected.data, row, _BYTES), align=1)


def _slot(builder: Any, layout: Any, table: Any, slot: Any) -> Any:
    """Slots start on a cache line."""
    start = builder.and_(builder.add(builder.ptrtoint(table.data, WORD), WORD(63)), WORD(-64))
    skipped = builder.lshr(builder.sub(start, builder.ptrtoint(table.data, WORD)), WORD(3))
    return builder.gep(_block_at(builder, table.data, skipped, layout), [slot])


@_primitive()
def _read(builder: Any, layout: Any, table: Any, place: Any, filled: Any) -> Any:
    slot = builder.select(builder.icmp_unsigned("<", place, filled), builder.add(place, WORD(1)), WORD(0))
    return builder.load(_slot(builder, layout, table, slot), align=64)


@_primitive(types.none)
def _put(builder: Any, layout: Any, table: Any, place: Any, value: Any) -> None:
    builder.store(value, _slot(builder, layout, table, builder.add(place, WORD(1))), align=64)


@numba.extending.register_jitable
def _table(length: int) -> np.ndarray:
    """Slot 0 holds the NaN that a reading outside the table gets."""
    table = np.empty((length + 1) * LANES + 8)
    for k in range(2 * LANES + 8 if length else LANES + 8):
        table[k] = np.nan
    return table


@numba.extending.register_jitable
def _paired_table(length: int) -> np.ndarray:
    return _table(2 * length + 1)


@numba.extending.register_jitable
def _nodes(first: int, last: int, depth: int, rows: int) -> range:
    return range(first, last)


_LIBRARIES[_reals] |= {"table": _table, "nodes": _nodes}
_LIBRARIES[_pairs] |= {"table": _paired_table, "nodes": _nodes}


def compiled(source: str, arguments: Sequence[Any], inputs: int, paired: bool) -> Callable[..., Any]:
    """For arguments like these after the first two. The first so many are only read."""
    from symdemog.compiling.fast import cache

    kinds = [
        types.Array(types.float64, given.ndim, "C", readonly=k < inputs) if np.ndim(given) else numba.typeof(given)
        for k, given in enumerate(arguments)
    ]
    signature = (types.int64, types.Array(types.boolean, 1, "C"), *kinds)
    library = _LIBRARIES[_pairs if paired else _reals] | {"__name__": __name__}
    function = numba.njit(nogil=True, error_model="numpy")(arrays.define(source, library))
    cache.compile_or_load(function, signature, f"{paired} {source}")
    function.disable_compile()
    return function
