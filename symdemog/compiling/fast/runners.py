"""A plan's kernels, run on some rows. Each runner fills the results and returns a mask of the rows that it rejects."""

from __future__ import annotations

import random
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from symdemog.compiling.fast import arrays, flags, pairs
from symdemog.compiling.fast.kernel import Plan
from symdemog.compiling.fast.pairs import Pair


@dataclass(frozen=True)
class Chunk:
    """Each array has the rows first, and one more axis for a vector. An input with one row stands for all."""

    rows: int
    inputs: Sequence[np.ndarray]
    sizes: Sequence[int]
    results: Sequence[np.ndarray]

    def only(self, chosen: np.ndarray) -> Chunk:
        """Some rows, with results of their own."""
        inputs = [values if len(values) == 1 else values[chosen] for values in self.inputs]
        return Chunk(len(chosen), inputs, self.sizes, [np.empty((len(chosen), *r.shape[1:])) for r in self.results])


class Runners:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._functions: dict[Any, Callable[..., Any]] = {}
        self._lock = threading.Lock()

    def _function(self, kind: str, thorough: bool, make: Callable[[str], Callable[..., Any]]) -> Callable[..., Any]:
        if (kind, thorough) not in self._functions:
            with self._lock:
                if (kind, thorough) not in self._functions:
                    self._functions[kind, thorough] = make(self.plan.kernel(thorough, kind == "floats").source)
        return self._functions[kind, thorough]

    def has_numba(self) -> bool:
        return any(kind == "numba" for kind, _ in list(self._functions))

    def floats(self) -> Callable[..., Any]:
        return self._function("floats", True, lambda source: arrays.define(source, arrays.FLOATS))

    def numpy(self, chunk: Chunk) -> np.ndarray:
        rejected = np.empty(chunk.rows, bool)
        inputs = [values[0] if len(values) == 1 else np.ascontiguousarray(values.T) for values in chunk.inputs]
        results = [np.empty(r.shape[::-1]) if r.ndim > 1 else r[None] for r in chunk.results]
        events: list[Any] = []
        for thorough in (True,) if self.plan.underflows else (False, True):
            function = self._function("numpy", thorough, lambda source: arrays.define(source, arrays.ARRAYS))
            with np.errstate(all="ignore", over="call", under="call", call=lambda *event: events.append(event)):
                function(chunk.rows, rejected, *inputs, *chunk.sizes, *results)
            if not events:
                break
        for result, filled in zip(chunk.results, results, strict=True):
            if result.ndim > 1:
                result[...] = filled.T
        return rejected

    def numba(self, chunk: Chunk) -> np.ndarray:
        from symdemog.compiling.fast import lanes

        if chunk.rows % lanes.LANES:
            padded = chunk.only(np.minimum(np.arange(chunk.rows + -chunk.rows % lanes.LANES), chunk.rows - 1))
            rejected = self.numba(padded)
            for result, filled in zip(chunk.results, padded.results, strict=True):
                result[...] = filled[: chunk.rows]
            return rejected[: chunk.rows]
        rejected = np.empty(chunk.rows, bool)
        inputs = [
            v.repeat(lanes.LANES, 0) if len(v) == 1 else np.require(v, requirements=["C", "A"]) for v in chunk.inputs
        ]
        arguments = (*inputs, *chunk.sizes, *chunk.results)
        ranks = tuple(getattr(argument, "ndim", 0) for argument in arguments)
        for thorough in (True,) if self.plan.underflows or not flags.available() else (False, True):
            function = self._function("numba", thorough, lambda source: lanes.compiled(source, ranks, len(inputs)))
            if not flags.out_of_range(function, chunk.rows, rejected, *arguments):
                break
        return rejected

    @property
    def has_pairs(self) -> bool:
        return not self.plan.kernel(self.plan.underflows).functions & pairs.MISSING

    def pairs(self, chunk: Chunk, move: Callable[[str, np.ndarray], Pair] | None = None) -> np.ndarray:
        rejected = np.empty(chunk.rows, bool)
        inputs: list[Any] = []
        for name, values in zip(self.plan.inputs, chunk.inputs, strict=True):
            blocks = [move(name, column) if move else Pair(column) for column in np.atleast_2d(values.T)]
            inputs.append(blocks if values.ndim > 1 else blocks[0])
        results: list[list[Any]] = [[None] * (r.size // chunk.rows) for r in chunk.results]
        events: list[Any] = []
        function = self._function("pairs", False, lambda source: arrays.define(source, pairs.PAIRS))
        with np.errstate(all="ignore", over="call", under="call", call=lambda *event: events.append(event)):
            function(chunk.rows, rejected, *inputs, *chunk.sizes, *results)
        for result, blocks in zip(chunk.results, results, strict=True):
            for column, block in zip(np.atleast_2d(result.T), blocks, strict=True):
                column[...] = block.high
        if events and chunk.rows > 8:  # find the rows at fault by halves
            for half in np.array_split(np.arange(chunk.rows), 2):
                rejected[half] |= self.pairs(chunk.only(half), move)
            return rejected
        return rejected | bool(events)

    def limits(self, chunk: Chunk) -> np.ndarray:
        """At a removable singularity: the mean of two opposite neighbours, if another such mean agrees with it."""
        rejected = np.ones(chunk.rows, bool)
        for distance in (2.0**-44, 2.0**-27):
            chosen = np.flatnonzero(rejected)
            if not len(chosen):
                break
            tries = [chunk.only(chosen) for _ in range(4)]
            failed = np.zeros(len(chosen), bool)
            for k, attempt in enumerate(tries):
                failed |= self.pairs(attempt, self._mover(distance * (1 + k // 2) * (-1) ** k, k // 2))
            for place, result in enumerate(chunk.results):
                a, b, c, d = (attempt.results[place] for attempt in tries)
                with np.errstate(all="ignore"):
                    result[chosen] = mean = (a + b) / 2
                    agree = (abs((c + d) / 2 - mean) <= 2e-13 * abs(mean)) & (
                        abs(a - b) <= 2**10 * distance * abs(mean)
                    )
                failed |= ~agree.reshape(len(chosen), -1).all(1)
            rejected[chosen] = failed
        return rejected

    def _mover(self, distance: float, direction: int) -> Callable[[str, np.ndarray], Pair]:
        def move(name: str, values: np.ndarray) -> Pair:
            if name not in self.plan.movable:
                return Pair(values)
            share = distance * random.Random(f"{name} {direction}").uniform(0.5, 1)
            return Pair(values) + share * np.where(values == 0, 1.0, values)

        return move
