"""The ways to compute a row, from the quickest to the surest. Each takes the rows that those before it leave.

Doubles under the guard; NaN where an input is NaN or a check surely fails; pairs of doubles; each formula on its own;
complex numbers, for values that are not real; the neighbours of a singular point; and last, one row
at a time, exact and ball arithmetic.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache, cached_property
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np

from symdemog.compiling import kinds
from symdemog.compiling.arguments import Arguments, Signature
from symdemog.compiling.precise.evaluation import Evaluation
from symdemog.compiling.precise.rows import evaluate_row
from symdemog.compiling.problem import Problem
from symdemog.errors import SymdemogError, UnsupportedError

if TYPE_CHECKING:
    from symdemog.compiling.fast.runners import Runners

Results = Sequence[np.ndarray]  # for each formula: the rows, and one more axis if it has any of its own
Step = Callable[[Arguments, Results], np.ndarray]  # it fills the results, and returns the rows that it leaves
_FEW = 3  # rows, for which ball arithmetic is quicker than a step's overhead
_VALUES_AT_ONCE = 2**18  # after the first step
# Numba takes a second or more to compile, so "auto" waits until NumPy has been given so many values in all.
_WORTH_COMPILING = 10**6
_LONGEST_COMPILED = 2500  # lines


@cache
def has_numba() -> bool:
    return find_spec("numba") is not None


def blank(arguments: Arguments, kind: type = float) -> list[np.ndarray]:
    return [
        np.empty((arguments.rows, math.prod(shape)) if shape else arguments.rows, kind) for shape in arguments.shapes
    ]


def unfinished(results: Results) -> np.ndarray:
    """A mask of the rows that hold inf or NaN."""
    return ~np.all([np.isfinite(result).all(tuple(range(1, result.ndim))) for result in results], axis=0)


class Cascade:
    def __init__(self, problem: Problem, backend: str) -> None:
        self.problem, self.backend = problem, backend
        self.signature, self.precise = Signature(problem), Evaluation(problem)
        self._runners: dict[frozenset[str], Runners | None] = {}
        self._work: Counter[bool] = Counter()  # in doubles, and in pairs

    def runners(self, given: frozenset[str]) -> Runners | None:
        """None if the formulas have no kernel."""
        if given not in self._runners:
            from symdemog.compiling.fast.kernel import Plan
            from symdemog.compiling.fast.runners import Runners

            try:
                plan = Plan(self.problem, given)
                self._runners[given] = Runners(plan) if plan.lines else None
            except (UnsupportedError, RecursionError):
                self._runners[given] = None
        return self._runners[given]

    def fill(self, arguments: Arguments, results: Results) -> tuple[int, int]:
        """Returns how many rows have no finite value, and the first of them."""
        rows = self._kernel(arguments, results)
        failures, first = 0, -1
        if len(rows):
            width = sum(value.shape[-1] if name in arguments.vectors else 1 for name, value in arguments.values.items())
            step = max(64, _VALUES_AT_ONCE // (width + sum(result[:1].size for result in results) + 1))
            for start in range(0, len(rows), step):
                piece = rows[start : start + step]
                self._on(piece, self._rescue, arguments, results)
                failed = piece[unfinished([result[piece] for result in results])]
                failures, first = failures + len(failed), first if failures or not len(failed) else int(failed[0])
        return failures, first

    def _on(self, rows: np.ndarray, step: Step, arguments: Arguments, results: Results) -> np.ndarray:
        if len(rows) == arguments.rows and len(arguments.batch) == 1:
            return step(arguments, results)
        own = [result[rows] for result in results]
        left = step(arguments.only(rows), own)
        for result, filled in zip(results, own, strict=True):
            result[rows] = filled
        return rows[left]

    def _rescue(self, arguments: Arguments, results: Results) -> np.ndarray:
        rows = np.arange(arguments.rows)
        for step in (
            [self._screen, self._pairs, self._beyond, self._limits] if len(results) == 1 else [self._pairs, self._apart]
        ):
            if len(rows) > _FEW and not all(map(arguments.is_uniform, arguments.values)):
                rows = self._on(rows, step, arguments, results)
        return self._on(rows, self.row_by_row, arguments, results) if len(rows) else rows

    def _kernel(self, arguments: Arguments, results: Results, **options: bool) -> np.ndarray:
        from symdemog.compiling.batches import Batch
        from symdemog.compiling.fast.kernel import Variant

        runners, variant = self.runners(frozenset(arguments.values)), Variant(frozenset(), **options)
        if runners is None:
            for result in results:
                result[...] = math.nan
            return np.arange(arguments.rows)
        batch, plan = Batch(runners, arguments, results), runners.plan
        if variant.screening or variant.wide or self.backend == "numpy" or not (arguments.batch and plan.has_numba):
            return batch.run(variant, numba=False)
        work = arguments.rows * batch.width * (20 if plan.integrates else 1)
        if variant.paired and self._work[False] >= _WORTH_COMPILING:
            work += _WORTH_COMPILING // 2  # even a few rows in NumPy's pairs would hold up each large call
        self._work[variant.paired] += work
        worth = self._work[variant.paired] >= _WORTH_COMPILING and plan.lines <= _LONGEST_COMPILED
        return batch.run(variant, numba=has_numba() and (worth or (self.backend == "numba" and not variant.paired)))

    def _pairs(self, arguments: Arguments, results: Results) -> np.ndarray:
        runners = self.runners(frozenset(arguments.values))
        if runners is None or not runners.plan.has_pairs:
            return np.arange(arguments.rows)
        return self._kernel(arguments, results, thorough=True, paired=True)

    def _screen(self, arguments: Arguments, results: Results) -> np.ndarray:
        """Rows outside the model get NaN, and those where the formula does not hold get its fallback."""
        outside, inapplicable = checks = np.zeros((2, arguments.rows))
        runners = self.runners(frozenset(arguments.values))
        if runners is not None and runners.plan.has_checks:
            checks[:, self._kernel(arguments, list(checks), thorough=True, screening=True)] = 0
        for name in arguments.values.keys() & self.problem.needed:
            outside += np.isnan(arguments.spread(name).astype(float)).reshape(arguments.rows, -1).any(1)
        results[0][outside + inapplicable > 0] = math.nan
        elsewhere, fallback = np.flatnonzero((inapplicable > 0) & (outside == 0)), self._fallback
        if fallback is not None and len(elsewhere) and fallback.problem.needed <= arguments.values.keys():
            self._on(elsewhere, fallback._whole, arguments, results)
        return np.flatnonzero(outside + inapplicable == 0)

    @cached_property
    def _fallback(self) -> Cascade | None:
        formula = self.problem.formulas[0].fallback
        return None if formula is None else Cascade(Problem.of([formula]), self.backend)

    @cached_property
    def _parts(self) -> list[Cascade]:
        return [Cascade(Problem.of([formula]), self.backend) for formula in self.problem.formulas]

    def _whole(self, arguments: Arguments, results: Results) -> np.ndarray:
        self.fill(arguments, results)
        return np.arange(0)

    def _apart(self, arguments: Arguments, results: Results) -> np.ndarray:
        for part, result, shape in zip(self._parts, results, arguments.shapes, strict=True):
            part.fill(replace(arguments, shapes=[shape]), [result])
        return np.arange(0)

    def _nearby(self, arguments: Arguments) -> np.ndarray:
        results = blank(arguments)
        rejected = self._kernel(arguments, results)
        if len(rejected):
            results[0][self._on(rejected, self._pairs, arguments, results)] = math.nan
        return results[0].reshape(arguments.rows, -1)

    def _limits(self, arguments: Arguments, results: Results) -> np.ndarray:
        given = frozenset(arguments.values)
        if self.runners(given) is None or arguments.rows <= 2 * _FEW:
            return np.arange(arguments.rows)
        found = kinds.singular_kinds(arguments, self.precise.compiled(given).movable, unfinished(results), self._nearby)
        return self._confirmed(found, arguments, results)

    def _beyond(self, arguments: Arguments, results: Results) -> np.ndarray:
        runners, undefined = self.runners(frozenset(arguments.values)), unfinished(results)
        if runners is None or not runners.plan.has_pairs or runners.plan.integrates or not undefined.any():
            return np.arange(arguments.rows)
        (wide,) = blank(arguments, np.clongdouble)
        self._kernel(arguments, [wide], thorough=True, wide=True)
        wide[~undefined] = 0
        return self._confirmed(kinds.undefined_kinds(wide.reshape(arguments.rows, -1)), arguments, results)

    def _confirmed(self, found: Iterable[kinds.Kind], arguments: Arguments, results: Results) -> np.ndarray:
        """Take each kind whose first row agrees with its precise value."""
        left = np.ones(arguments.rows, bool)
        for kind in found:
            self._on(kind.rows[:1], self.row_by_row, arguments, results)
            sample = results[0][kind.rows[0]]
            if kind.values is None and not np.isfinite(sample).any():
                results[0][kind.rows], left[kind.rows] = sample, False
            elif kind.values is not None and np.allclose(kind.values[0], sample, rtol=5e-13, atol=0):
                results[0][kind.rows], left[kind.rows] = kind.values.reshape(-1, *sample.shape), False
        return np.flatnonzero(left)

    def outcomes(self, arguments: Arguments, row: int, digits: int | None) -> list[Any]:
        """For each formula an array, or the error that says why it has no value."""
        values = arguments.row(tuple(map(int, np.unravel_index(row, arguments.batch))))
        return evaluate_row(self.precise, values, arguments.shapes, digits, typed=digits is not None)

    def row_by_row(self, arguments: Arguments, results: Results, digits: int | None = None) -> np.ndarray:
        varying = [arguments.reader(name) for name in arguments.values if not arguments.is_uniform(name)]
        seen: dict[Any, int] = {}
        for row in range(arguments.rows):
            earlier = seen.setdefault(tuple(read(slice(row, row + 1)).tobytes() for read in varying), row)
            found = [result[earlier] for result in results] if earlier < row else self.outcomes(arguments, row, digits)
            for result, value in zip(results, found, strict=True):
                if isinstance(value, SymdemogError):
                    value = getattr(value, "sign", 0) * math.inf
                result[row] = np.ravel(value) if result.ndim > 1 else np.asarray(value)[()]
        return np.arange(0)
