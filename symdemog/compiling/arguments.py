"""What a compiled function is called with: names, numbers, vector lengths and batch axes, all checked."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np
import sympy as sp

from symdemog.compiling.problem import Problem
from symdemog.errors import InputError, LimitError
from symdemog.language.names import canonical
from symdemog.language.scope import Parameter

_LARGEST_RESULT = 10**8  # entries for one set of values


@dataclass(frozen=True)
class Arguments:
    """Each value has its own batch axes, which broadcast to `batch`; a vector has one more, the last."""

    values: dict[str, np.ndarray]
    vectors: frozenset[str]
    batch: tuple[int, ...]
    shapes: list[tuple[int, ...]]  # of the results, for one set of values

    @property
    def rows(self) -> int:
        return math.prod(self.batch)

    def _tail(self, name: str) -> tuple[int, ...]:
        return self.values[name].shape[-1:] if name in self.vectors else ()

    def is_uniform(self, name: str) -> bool:
        """Whether one value was given for all the rows."""
        return self.values[name].size == math.prod(self._tail(name))

    def reader(self, name: str) -> Callable[[Any], np.ndarray]:
        """A way to get some rows of a value, by a slice or their numbers, with the batch axes as one."""
        spread = self.spread(name)
        if len(self.batch) <= 1 or spread.flags.c_contiguous:
            return spread.reshape(self.rows, *self._tail(name)).__getitem__
        return lambda rows: spread[np.unravel_index(np.r_[rows], self.batch)]

    def only(self, rows: np.ndarray) -> Arguments:
        """Some rows, as a batch with one axis."""
        values = {
            name: value.reshape(self._tail(name)) if self.is_uniform(name) else self.reader(name)(rows)
            for name, value in self.values.items()
        }
        return replace(self, values=values, batch=(len(rows),))

    def spread(self, name: str) -> np.ndarray:
        """A view with all the batch axes."""
        value, shape = self.values[name], self.batch + self._tail(name)
        return value if value.shape == shape else np.broadcast_to(value, shape)

    def row(self, place: tuple[int, ...]) -> dict[str, Any]:
        """One set of values, as Python numbers and lists of them."""
        return {name: np.asarray(self.spread(name)[place]).tolist() for name in self.values}


class Signature:
    """Reads the values of a call."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.parameters = {parameter.name: parameter for parameter in problem.scope.parameters}
        self.vectors = frozenset(problem.scope.vectors)
        self.defaults = {p.name: _array(p, p.default) for p in self.parameters.values() if p.default is not None}
        self._sized: dict[Any, tuple[dict[str, int], list[tuple[int, ...]]]] = {}

    def name(self, key: Any) -> str:
        name = key if key in self.parameters else canonical(str(key))
        if name not in self.parameters:
            raise InputError(
                f"{name:.60} is not a parameter; the parameters are {', '.join(self.parameters) or 'none'}"
            )
        return name

    def read(self, given: Mapping[Any, Any]) -> Arguments:
        values: dict[str, np.ndarray] = {}
        for key, value in given.items():
            name = self.name(key)
            if name in values:
                raise InputError(f"{name} is given twice")
            values[name] = _array(self.parameters[name], value)
        values = self.defaults | values
        sizes = {name: _size(name, values[name]) for name in self.problem.shaping if name in values}
        lengths = {name: values[name].shape[-1] for name in self.vectors if name in values}
        key = (*sizes.items(), *lengths.items())
        if key not in self._sized or not self.problem.needed <= values.keys() | self._sized[key][0].keys():
            self._sized[key] = self._measure(sizes, lengths, values)
        sizes, shapes = self._sized[key]
        batch = self._batch(values)
        return Arguments(values | {name: np.array(size) for name, size in sizes.items()}, self.vectors, batch, shapes)

    def _measure(
        self, sizes: dict[str, int], lengths: dict[str, int], values: Mapping[str, Any]
    ) -> tuple[dict[str, int], list[tuple[int, ...]]]:
        """Read the sizes that were not given off the vectors, then check every length."""
        vectors = sorted((p for p in self.parameters.values() if p.name in lengths), key=lambda p: p.open_ended)
        for vector in vectors:
            offset, rest = _at(vector.length, sizes).as_coeff_Add()
            if rest.is_Symbol:
                sizes[rest.name] = int(lengths[vector.name] - offset)
        missing = [name for name in self.parameters if name in self.problem.needed - values.keys() - sizes.keys()]
        if missing:
            raise InputError(f"no value is given for {', '.join(missing)}")
        for vector in vectors:
            wanted, found = _at(vector.length, sizes), lengths[vector.name]
            if wanted.is_Integer and (found < wanted or (found > wanted and not vector.open_ended)):
                least = "at least " if vector.open_ended else ""
                raise InputError(f"{vector.name} needs {least}{wanted} entries, but has {found}")
        return sizes, [self._shape(shape, sizes) for shape in self.problem.shapes]

    def _shape(self, axes: tuple[sp.Expr, ...], sizes: Mapping[str, int]) -> tuple[int, ...]:
        for definition in reversed(self.problem.scope.needed_by(*axes)):
            axes = tuple(axis.xreplace({definition(): definition.body}) for axis in axes)
        shape = [_at(axis, sizes) for axis in axes]
        if not all(axis.is_Integer for axis in shape):
            raise InputError(f"the shape of the result must be whole numbers, but is {tuple(shape)}")
        if sp.Mul(*shape) > _LARGEST_RESULT:
            raise LimitError(f"a result may have at most {_LARGEST_RESULT:,} entries for one set of values")
        return tuple(map(int, shape))

    def _batch(self, values: Mapping[str, np.ndarray]) -> tuple[int, ...]:
        axes = {name: value.shape[:-1] if name in self.vectors else value.shape for name, value in values.items()}
        distinct = set(axes.values()) - {()}
        try:
            return np.broadcast_shapes(*distinct) if len(distinct) > 1 else next(iter(distinct), ())
        except ValueError:
            listed = ", ".join(f"{name} has {shape}" for name, shape in axes.items() if shape)
            raise InputError(f"the batch axes do not broadcast: {listed}") from None


def _at(expression: Any, sizes: Mapping[str, int]) -> sp.Expr:
    return sp.S(expression).xreplace({sp.Symbol(name): sp.Integer(size) for name, size in sizes.items()})


def _size(name: str, value: np.ndarray) -> int:
    first = value.flat[0] if value.size else 0
    if (value != first).any():
        raise InputError(f"{name} fixes a length, so it takes one value for the whole call")
    if not abs(first) < 2**62 or first != int(first):
        raise InputError(f"{name} must be a whole number, but is {first}")
    return int(first)


def _array(parameter: Parameter, value: Any) -> np.ndarray:
    if isinstance(value, sp.MatrixBase):
        value = value.flat() if 1 in value.shape else value.tolist()
    elif isinstance(value, np.ma.MaskedArray):
        value = np.ma.filled(value.astype(float), np.nan)
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"the rows of {parameter.name} differ in length") from None
    if array.dtype.kind not in "fiu":
        for item in array.flat:
            if array.dtype.kind != "O" or not _is_real(item):
                shown = item.item() if isinstance(item, np.generic) else item
                raise InputError(f"{parameter.name} must be a real number, but is {shown!r:.60}")
    if parameter.length is not None and not array.ndim:
        raise InputError(f"{parameter.name} is a vector, so its value is a list")
    return array


def _is_real(item: Any) -> bool:
    if isinstance(item, sp.Basic):
        return bool(item.is_number and item.is_extended_real)
    return isinstance(item, numbers.Real | Decimal) and not isinstance(item, bool)
