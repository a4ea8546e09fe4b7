"""A batch, cut into chunks that stay in cache, and shared among threads.

A row is computed in doubles. If the guard rejects it, it is tried in pairs of doubles, and then as a limit.
What is still rejected is left to the caller.
"""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from symdemog.compiling.arguments import Arguments
from symdemog.compiling.fast.runners import Chunk, Runners

_NUMPY_ROWS = 8192
_NUMBA_VALUES = 2**18  # in the inputs and results of one chunk
_TABLE_VALUES = 2**21  # rows times the longest loop, which bounds the memory of NumPy's tables
_LARGEST_SIZE = 10**6
_FEW = 4  # rows, for which a second try in pairs is not worth its overhead


def threads() -> int:
    """SYMDEMOG_THREADS, or else one for each processor that this process may use."""
    chosen = os.environ.get("SYMDEMOG_THREADS", "")
    if chosen.isdecimal() and int(chosen):
        return int(chosen)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Batch:
    """`results` have the batch axes as one, and the others as one more if there are any."""

    def __init__(self, runners: Runners, arguments: Arguments, results: Sequence[np.ndarray]) -> None:
        self.runners, self.plan, self.arguments, self.results = runners, runners.plan, arguments, results
        self.rows = math.prod(arguments.batch)
        self.readers = {name: self._reader(name) for name in (*self.plan.inputs, *self.plan.sizes)}
        arrays = [arguments.values[name] for name in self.plan.inputs if name in arguments.vectors]
        self.width = len(self.readers) + sum(a.shape[-1] for a in arrays) + sum(r[:1].size for r in results)

    def _reader(self, name: str) -> Callable[[slice | np.ndarray], np.ndarray]:
        """A way to get some rows of an input, which copies no more than those."""
        value, batch = self.arguments.values[name], self.arguments.batch
        tail = value.shape[-1:] if name in self.arguments.vectors else ()
        if tail == (0,):
            return lambda rows: np.full((1, 1), np.nan)
        if value.size == math.prod(tail):
            single = value.astype(float).reshape(1, *tail)
            return lambda rows: single
        spread = self.arguments.spread(name)
        if len(batch) == 1 or spread.flags.c_contiguous:
            flat = spread.reshape(self.rows, *tail)
            return lambda rows: flat[rows].astype(float, copy=False)
        return lambda rows: spread[np.unravel_index(np.r_[rows], batch)].astype(float, copy=False)

    def run(self, numba: bool) -> np.ndarray:
        """Fill the results, and return the rows that remain."""
        remaining = []
        for rows, sizes in self._groups():
            if not all(size.is_integer() and abs(size) <= _LARGEST_SIZE for size in sizes):
                remaining.append(np.r_[rows])
                continue
            whole = [int(size) for size in sizes]
            step = max(16, min(_NUMPY_ROWS, _TABLE_VALUES // max(self.width, *map(abs, whole), 1)))
            if numba:
                heavy = self.plan.integrates or max(whole, default=0) > self.width
                rejected = self._each(self.runners.numba, rows, whole, 512 if heavy else self._numba_rows(), threads())
            else:
                rejected = self._each(self.runners.numpy, rows, whole, step)
            for retry in (self.runners.pairs, self.runners.limits):
                if len(rejected) > _FEW and self.runners.has_pairs:
                    rejected = self._each(retry, rejected, whole, step)
            remaining.append(rejected)
        return np.sort(np.concatenate(remaining))

    def _numba_rows(self) -> int:
        return max(1, _NUMBA_VALUES // self.width // 64) * 64

    def _groups(self) -> Iterator[tuple[slice | np.ndarray, list[float]]]:
        """The rows that share their sizes, and so their loops."""
        everything = slice(0, self.rows)
        columns = [self.readers[name](everything) for name in self.plan.sizes]
        if all(len(column) == 1 for column in columns):
            yield everything, [float(column[0]) for column in columns]
            return
        distinct, group = np.unique(np.column_stack(np.broadcast_arrays(*columns)), axis=0, return_inverse=True)
        order = np.argsort(group.ravel(), kind="stable")
        yield from zip(np.split(order, np.cumsum(np.bincount(group.ravel()))[:-1]), distinct.tolist(), strict=True)

    def _each(
        self,
        runner: Callable[[Chunk], np.ndarray],
        rows: slice | np.ndarray,
        sizes: list[int],
        step: int,
        workers: int = 1,
    ) -> np.ndarray:
        count = self.rows if isinstance(rows, slice) else len(rows)
        starts = range(0, count, step)
        workers = min(workers, len(starts) // 2) or 1

        def work(share: int) -> list[np.ndarray]:
            # Each thread has one stretch of the results, so that they do not fault in the same pages.
            mine = starts[len(starts) * share // workers : len(starts) * (share + 1) // workers]
            places = (slice(start, min(start + step, count)) for start in mine)
            return [self._chunk(runner, place if isinstance(rows, slice) else rows[place], sizes) for place in places]

        if workers == 1:
            return np.concatenate(work(0))
        with ThreadPoolExecutor(workers - 1) as pool:
            others = pool.map(work, range(1, workers))
            return np.concatenate([*work(0), *(found for share in others for found in share)])

    def _chunk(self, runner: Callable[[Chunk], np.ndarray], rows: slice | np.ndarray, sizes: list[int]) -> np.ndarray:
        results = [result[rows] for result in self.results]
        inputs = [self.readers[name](rows) for name in self.plan.inputs]
        rejected = runner(Chunk(len(results[0]), inputs, sizes, results)).nonzero()[0]
        if isinstance(rows, slice):
            return rejected + rows.start
        for result, filled in zip(self.results, results, strict=True):
            result[rows] = filled
        return rows[rejected]
