"""One kernel over a batch, which is cut into chunks that stay in cache."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from symdemog.compiling.arguments import Arguments
from symdemog.compiling.fast.arrays import ROWS
from symdemog.compiling.fast.kernel import Variant
from symdemog.compiling.fast.runners import Chunk, Runners
from symdemog.compiling.workers import shared_out

Rows = slice | np.ndarray
_NUMBA_VALUES = 2**19  # in the inputs and results of one chunk
_HEAVY_ROWS = 1024
_TABLE_VALUES = 2**21  # rows times the longest loop, which bounds the memory of NumPy's tables
_LARGEST_SIZE = 10**6


class Batch:
    """`results` have the batch axes as one, and the others as one more if there are any."""

    def __init__(self, runners: Runners, arguments: Arguments, results: Sequence[np.ndarray]) -> None:
        self.runners, self.plan, self.arguments, self.results = runners, runners.plan, arguments, results
        self.readers = {name: self._reader(name) for name in (*self.plan.inputs, *self.plan.sizes)}
        arrays = [arguments.values[name] for name in self.plan.inputs if name in arguments.vectors]
        self.width = len(self.readers) + sum(a.shape[-1] for a in arrays) + sum(r[:1].size for r in results) + 1

    def _reader(self, name: str) -> Callable[[Rows], np.ndarray]:
        """A way to get some rows of an input, which copies no more than those."""
        value = self.arguments.values[name]
        tail = value.shape[-1:] if name in self.arguments.vectors else ()
        if self.arguments.is_uniform(name):
            single = value.astype(float).reshape(tail)[()] if value.size else np.full(1, math.nan)
            return lambda rows: single
        read = self.arguments.reader(name)
        return lambda rows: read(rows).astype(float, copy=False)

    def run(self, variant: Variant, numba: bool) -> np.ndarray:
        """Fill the results, and return the rows that are rejected."""
        variant = replace(variant, uniform=frozenset(filter(self.arguments.is_uniform, self.plan.inputs)))
        rejected = []
        for rows, sizes in self._groups():
            if all(size.is_integer() and abs(size) <= _LARGEST_SIZE for size in sizes):
                rejected += self._each(variant, numba, rows, [int(size) for size in sizes])
            else:
                rejected.append(np.r_[rows])
        return np.sort(np.concatenate(rejected)) if self.plan.sizes else np.concatenate(rejected)

    def _groups(self) -> Iterator[tuple[Rows, list[float]]]:
        """The rows that share their sizes, and so their loops."""
        everything = slice(0, self.arguments.rows)
        columns = [self.readers[name](everything) for name in self.plan.sizes]
        if not any(column.ndim for column in columns):
            yield everything, list(map(float, columns))
            return
        distinct, group = np.unique(np.column_stack(np.broadcast_arrays(*columns)), axis=0, return_inverse=True)
        order = np.argsort(group.ravel(), kind="stable")
        yield from zip(np.split(order, np.cumsum(np.bincount(group.ravel()))[:-1]), distinct.tolist(), strict=True)

    def _each(self, variant: Variant, numba: bool, rows: Rows, sizes: list[int]) -> list[np.ndarray]:
        count, longest = self.arguments.rows if isinstance(rows, slice) else len(rows), max(map(abs, [0, *sizes]))
        if not numba:
            step = max(16, min(ROWS, _TABLE_VALUES // max(self.width, longest)))
        elif self.plan.integrates or variant.paired or longest > self.width:
            step = _HEAVY_ROWS
        else:
            step = max(1, _NUMBA_VALUES // self.width // 64) * 64
        runner = self.runners.numba if numba else self.runners.numpy
        varying = [name not in variant.uniform for name in self.plan.inputs]
        first = [self.readers[name](slice(1)) for name in self.plan.inputs]
        prelude = self.runners.prelude(variant, Chunk(1, first, varying, sizes, []))
        varying += [False] * len(prelude)

        def job(number: int) -> np.ndarray:
            place = slice(number * step, min((number + 1) * step, count))
            own = place if isinstance(rows, slice) else rows[place]
            results = [result[own] for result in self.results]
            inputs = [self.readers[name](own) for name in self.plan.inputs] + prelude
            rejected = runner(variant, Chunk(place.stop - place.start, inputs, varying, sizes, results)).nonzero()[0]
            if isinstance(own, slice):
                return rejected + own.start
            for result, filled in zip(self.results, results, strict=True):
                result[own] = filled
            return own[rejected]

        chunks = -(-count // step)
        return shared_out(job, chunks) if numba else list(map(job, range(chunks)))
