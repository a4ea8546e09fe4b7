"""A plan's kernels, run on some rows. Each runner fills the results and returns a mask of the rows that it rejects."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from symdemog.compiling.fast import arrays, flags, pairs
from symdemog.compiling.fast.kernel import Plan, Variant


@dataclass(frozen=True)
class Chunk:
    """Each array has the rows first, and one more axis for a vector. An input with one row stands for all."""

    rows: int
    inputs: Sequence[np.ndarray]
    sizes: Sequence[int]
    results: Sequence[np.ndarray]


class Runners:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._functions: dict[tuple[str, Variant], Callable[..., Any]] = {}
        self._lock = threading.Lock()

    def _function(self, kind: str, variant: Variant, make: Callable[[str], Callable[..., Any]]) -> Callable[..., Any]:
        if (kind, variant) not in self._functions:
            with self._lock:
                if (kind, variant) not in self._functions:
                    self._functions[kind, variant] = make(self.plan.source(variant))
        return self._functions[kind, variant]

    def _variants(self, variant: Variant, watched: bool = True) -> tuple[Variant, ...]:
        """The quick kernel serves unless it overflows or underflows."""
        if variant.thorough:
            return (variant,)
        thorough = replace(variant, thorough=True)
        return (variant, thorough) if watched and not self.plan.underflows else (thorough,)

    def floats(self) -> Callable[..., Any]:
        variant = Variant(frozenset(self.plan.inputs), thorough=True)
        return self._function("floats", variant, lambda source: arrays.define(source, arrays.FLOATS))

    def numpy(self, variant: Variant, chunk: Chunk) -> np.ndarray:
        rejected, library = np.empty(chunk.rows, bool), pairs.PAIRS if variant.paired else arrays.ARRAYS
        inputs = [values[0] if len(values) == 1 else np.ascontiguousarray(values.T) for values in chunk.inputs]
        results = [np.empty(r.shape[::-1]) if r.ndim > 1 else r[None] for r in chunk.results]
        events: list[Any] = []
        for tried in self._variants(variant):
            function = self._function("numpy", tried, lambda source: arrays.define(source, library))
            watch: Any = "ignore" if tried.thorough else "call"
            with np.errstate(all="ignore", over=watch, under=watch, call=lambda *event: events.append(event)):
                function(chunk.rows, rejected, *inputs, *chunk.sizes, *results)
            if not events:
                break
        for result, filled in zip(chunk.results, results, strict=True):
            if result.ndim > 1:
                result[...] = filled.T
        return rejected

    def numba(self, variant: Variant, chunk: Chunk) -> np.ndarray:
        from symdemog.compiling.fast import lanes

        if chunk.rows % lanes.LANES:
            return self._padded(variant, chunk, lanes.LANES)
        rejected = np.empty(chunk.rows, bool)
        inputs = [v.repeat(lanes.LANES, 0) if len(v) == 1 else _packed(v) for v in chunk.inputs]
        arguments = (*inputs, *chunk.sizes, *chunk.results)

        def make(source: str) -> Callable[..., Any]:
            ranks = tuple(getattr(argument, "ndim", 0) for argument in arguments)
            return lanes.compiled(source, ranks, len(inputs), variant.paired)

        for tried in self._variants(variant, flags.available()):
            if not flags.out_of_range(self._function("numba", tried, make), chunk.rows, rejected, *arguments):
                break
        return rejected

    def _padded(self, variant: Variant, chunk: Chunk, lanes: int) -> np.ndarray:
        """The whole blocks in place, and the last rows in a block that is filled up with copies."""
        whole = chunk.rows - chunk.rows % lanes
        last = np.minimum(np.arange(whole, whole + lanes), chunk.rows - 1)
        rejected = []
        for rows, count in ((slice(whole), whole), (last, lanes))[not whole :]:
            inputs = [values if len(values) == 1 else values[rows] for values in chunk.inputs]
            results = [result[rows] for result in chunk.results]
            rejected.append(self.numba(variant, Chunk(count, inputs, chunk.sizes, results)))
        for result, filled in zip(chunk.results, results, strict=True):
            result[whole:] = filled[: chunk.rows - whole]
        return np.concatenate(rejected)[: chunk.rows]


def _packed(values: np.ndarray) -> np.ndarray:
    return values if values.flags.c_contiguous and values.flags.aligned else values.copy()
