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
    """Results and the inputs that vary have the rows as their first axis. A vector has one more axis."""

    rows: int
    inputs: Sequence[np.ndarray]
    varying: Sequence[bool]
    sizes: Sequence[int]
    results: Sequence[np.ndarray]

    def each(self, varying: Callable[[Any], Any], uniform: Callable[[Any], Any] = lambda value: value) -> list[Any]:
        return [
            (varying if varies else uniform)(given) for given, varies in zip(self.inputs, self.varying, strict=True)
        ]

    def only(self, rows: slice | np.ndarray, count: int) -> Chunk:
        inputs = self.each(lambda values: values[rows])
        return replace(self, rows=count, inputs=inputs, results=[result[rows] for result in self.results])


class Runners:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._functions: dict[tuple[str, Variant], Callable[..., Any]] = {}
        self._preludes: dict[Variant, tuple[Callable[..., Any], int]] = {}
        self._last_prelude: tuple[Any, list[np.ndarray]] = None, []
        self._lock = threading.Lock()

    def _function(self, kind: str, variant: Variant, make: Callable[[str], Callable[..., Any]]) -> Callable[..., Any]:
        if (kind, variant) not in self._functions:
            with self._lock:
                if (kind, variant) not in self._functions:
                    self._functions[kind, variant] = make(self.plan.source(variant))
        return self._functions[kind, variant]

    def _variants(self, variant: Variant, watched: bool = True) -> tuple[Variant, ...]:
        """The quick kernel serves unless it leaves the range of doubles."""
        if variant.thorough:
            return (variant,)
        thorough = replace(variant, thorough=True)
        return (variant, thorough) if watched and not self.plan.underflows else (thorough,)

    def floats(self) -> Callable[..., Any]:
        variant = Variant(frozenset(self.plan.inputs), thorough=True)
        return self._function("floats", variant, lambda source: arrays.define(source, arrays.FLOATS))

    def prelude(self, variant: Variant, chunk: Chunk) -> list[np.ndarray]:
        """The vectors that a kernel takes after its inputs. The last are kept, as they seldom change between calls."""
        if variant not in self._preludes:
            source, count = self.plan.prelude(variant)
            self._preludes[variant] = arrays.define(source, pairs.PAIRS), count
        function, count = self._preludes[variant]
        if not count:
            return []
        key = (variant, chunk.sizes, chunk.each(lambda values: None, lambda value: value.tobytes()))
        last_key, vectors = self._last_prelude
        if key != last_key:
            stored: list[dict[int, float]] = [{} for _ in range(count)]
            with np.errstate(all="ignore"):
                function(1, np.empty(1, bool), *chunk.inputs, *chunk.sizes, *stored)
            vectors = [np.array([*entries.values()] or [np.nan], float) for entries in stored]
            self._last_prelude = key, vectors
        return vectors

    def numpy(self, variant: Variant, chunk: Chunk) -> np.ndarray:
        rejected = np.empty(chunk.rows, bool)
        library = pairs.PAIRS if variant.paired else arrays.WIDE if variant.wide else arrays.ARRAYS
        inputs = chunk.each(lambda values: np.ascontiguousarray(values.T))
        results = [np.empty(r.shape[::-1], r.dtype) if r.ndim > 1 else r[None] for r in chunk.results]
        events: list[Any] = []
        for tried in self._variants(variant):
            function = self._function("numpy", tried, lambda source: arrays.define(source, library))
            watch: Any = "ignore" if tried.thorough else "call"
            with np.errstate(
                all="ignore", over=watch, under=watch, divide=watch, call=lambda *event: events.append(event)
            ):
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
        rejected, arguments = np.empty(chunk.rows, bool), (*chunk.each(_packed, _packed), *chunk.sizes, *chunk.results)

        def make(source: str) -> Callable[..., Any]:
            return lanes.compiled(source, arguments, len(chunk.inputs), variant.paired)

        for tried in self._variants(variant, flags.available()):
            if not flags.out_of_range(self._function("numba", tried, make), chunk.rows, rejected, *arguments):
                break
        return rejected

    def _padded(self, variant: Variant, chunk: Chunk, lanes: int) -> np.ndarray:
        """The whole blocks in place, and the last rows in a block that is filled up with copies."""
        whole = chunk.rows - chunk.rows % lanes
        last = chunk.only(np.minimum(np.arange(whole, whole + lanes), chunk.rows - 1), lanes)
        rejected = [self.numba(variant, part) for part in (chunk.only(slice(whole), whole), last)]
        for result, filled in zip(chunk.results, last.results, strict=True):
            result[whole:] = filled[: chunk.rows - whole]
        return np.concatenate(rejected)[: chunk.rows]


def _packed(values: np.ndarray) -> np.ndarray:
    return values if values.flags.c_contiguous and values.flags.aligned else values.copy()
