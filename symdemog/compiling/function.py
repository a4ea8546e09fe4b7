"""The callable that lambdify returns."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np

from symdemog.compiling.arguments import Arguments, Signature
from symdemog.compiling.precise.evaluation import Evaluation
from symdemog.compiling.precise.rows import evaluate_row
from symdemog.compiling.problem import Problem
from symdemog.errors import InputError, SymdemogError, SymdemogWarning, UnsupportedError
from symdemog.language.formula import Formula

if TYPE_CHECKING:
    from symdemog.compiling.fast.runners import Runners

BACKENDS = ("auto", "numpy", "numba", "mpmath")
_DEFAULT_DIGITS = 30
_MOST_DIGITS = 10_000
_LARGE = 20_000  # rows, from which compiling with Numba is worth its second or two
_LARGE_WITH_INTEGRALS = 1000
_PLAIN = frozenset({float, int, np.float64})


@cache
def _has_numba() -> bool:
    return find_spec("numba") is not None


class CompiledFunction:
    """Call it with the parameters as keywords, or in one mapping. It can be pickled, and shared among threads."""

    def __init__(self, formulas: Sequence[Formula], backend: str = "auto", digits: int | None = None) -> None:
        if backend not in BACKENDS:
            raise InputError(f"the back end is one of {', '.join(BACKENDS)}, not {backend!r:.40}")
        if digits is not None and backend in ("numpy", "numba"):
            raise InputError(f"the {backend} back end computes floats; for digits, use the mpmath back end")
        if backend == "numba" and not _has_numba():
            raise UnsupportedError("the numba back end needs Numba: install symdemog[fast]")
        self._backend = backend
        self._digits = _checked(_DEFAULT_DIGITS if digits is None and backend == "mpmath" else digits)
        self._problem = Problem.of(formulas)
        self._signature = Signature(self._problem)
        self._precise = Evaluation(self._problem)
        self._runners: dict[frozenset[str], Runners | None] = {}
        self._shortcuts: dict[tuple[str, ...], Callable[[Mapping[str, Any]], Any]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._problem.formulas, self._backend, self._digits)

    def __repr__(self) -> str:
        return f"<compiled function of {', '.join(self.parameters) or 'no parameters'}>"

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(self._signature.parameters)

    @cached_property
    def source(self) -> str:
        """The generated code, for a call that gives every parameter."""
        given = frozenset(self.parameters)
        runners = None if self._digits else self._fast(given)
        if runners is None:
            return self._precise.compiled(given).program.source
        plan = runners.plan
        legend = [
            f"{stem}{k} is {name!a}"
            for stem, names in (("x", plan.inputs), ("n", plan.sizes))
            for k, name in enumerate(names)
        ]
        return "".join(f"# {line}\n" for line in legend) + plan.kernel(plan.underflows).source

    def __call__(self, values: Mapping[Any, Any] | None = None, /, **named: Any) -> Any:
        if values is not None:
            if not isinstance(values, Mapping):
                raise InputError(f"give the parameters by name: {', '.join(self.parameters) or 'there is none'}")
            if values.keys() & named.keys():
                raise InputError(f"{min(values.keys() & named.keys())} is given twice")
            named = {**values, **named}
        shortcut = self._shortcuts.get(tuple(named))
        if shortcut is not None and (found := shortcut(named)) is not None:
            return found
        arguments = self._signature.read(named)
        if not arguments.batch and self._digits is None and shortcut is None:
            self._learn(tuple(named), arguments)
        return self._compute(arguments, self._digits)

    def evaluate(self, values: Mapping[Any, Any], digits: int | None = None) -> Any:
        """For one set of values: floats are the decimals that were typed, and a value that is undefined is an error."""
        arguments = self._signature.read(values)
        if arguments.batch:
            return self._compute(arguments, _checked(digits), level=4)
        found = evaluate_row(self._precise, arguments.row(()), arguments.shapes, _checked(digits), typed=True)
        for value in found:
            if isinstance(value, SymdemogError):
                raise value
        return _returned(found)

    def _fast(self, given: frozenset[str]) -> Runners | None:
        """None if the formulas have no form in floating point."""
        if given not in self._runners:
            from symdemog.compiling.fast.kernel import Plan
            from symdemog.compiling.fast.runners import Runners

            try:
                plan = Plan(self._problem, given)
                plan.kernel(plan.underflows)
                self._runners[given] = Runners(plan)
            except UnsupportedError:
                self._runners[given] = None
        return self._runners[given]

    def _learn(self, names: tuple[str, ...], arguments: Arguments) -> None:
        """Let later calls with these names and plain numbers skip the arrays."""
        runners = self._fast(frozenset(arguments.values))
        if runners is None or runners.plan.sizes or arguments.vectors or any(arguments.shapes):
            return
        spelled = {self._signature.name(key): key for key in names}
        if not spelled.keys() >= set(runners.plan.inputs):
            return
        kernel, keys, count = runners.floats(), [spelled[name] for name in runners.plan.inputs], len(arguments.shapes)

        def shortcut(values: Mapping[str, Any]) -> Any:
            if not _PLAIN.issuperset(map(type, values.values())):
                return None
            rejected: list[bool] = []
            results = [[0.0] for _ in range(count)]
            try:
                kernel(1, rejected, *[float(values[key]) for key in keys], *results)
            except (ArithmeticError, ValueError):
                return None
            return None if rejected[0] else results[0][0] if count == 1 else tuple(result[0] for result in results)

        self._shortcuts[names] = shortcut

    def _compute(self, arguments: Arguments, digits: int | None, level: int = 3) -> Any:
        rows = math.prod(arguments.batch)
        tails = [(math.prod(shape),) if shape else () for shape in arguments.shapes]
        results = [np.empty((rows, *tail), float if digits is None else object) for tail in tails]
        runners = self._fast(frozenset(arguments.values)) if digits is None and rows else None
        if runners is None or (runners.plan.integrates and not arguments.batch) or not _are_floats(arguments):
            remaining = np.arange(rows)
        else:
            from symdemog.compiling.batches import Batch

            remaining = Batch(runners, arguments, results).run(self._takes_numba(runners, rows))
        self._finish(arguments, results, remaining, digits, level + 1)
        return _returned([r.reshape(arguments.batch + s) for r, s in zip(results, arguments.shapes, strict=True)])

    def _takes_numba(self, runners: Runners, rows: int) -> bool:
        if self._backend != "auto":
            return self._backend == "numba"
        large = _LARGE_WITH_INTEGRALS if runners.plan.integrates else _LARGE
        return runners.has_numba() or (rows >= large and _has_numba())

    def _finish(
        self, arguments: Arguments, results: list[np.ndarray], rows: np.ndarray, digits: int | None, level: int
    ) -> None:
        """Compute the remaining rows precisely, and warn once of those that have no value."""
        failures: list[tuple[tuple[int, ...], SymdemogError]] = []
        seen: dict[str, list[Any]] = {}
        for row in rows.tolist():
            place = tuple(map(int, np.unravel_index(row, arguments.batch)))
            values = arguments.row(place)
            key = repr(values) if digits is None else str(row)
            if key not in seen:
                seen = seen if len(seen) < 1000 else {}
                seen[key] = evaluate_row(self._precise, values, arguments.shapes, digits, typed=digits is not None)
            errors = [value for value in seen[key] if isinstance(value, SymdemogError)]
            failures += [(place, errors[0])] if errors else []
            for result, value in zip(results, seen[key], strict=True):
                value = np.array(_in_place_of(value)) if isinstance(value, SymdemogError) else value
                result[row] = value.ravel() if value.ndim else value[()]
        if failures:
            (place, error), total = failures[0], math.prod(arguments.batch)
            which = f"{len(failures):,} of {total:,} rows have no finite value; the first is at index "
            which += f"{place[0] if len(place) == 1 else place}: "
            warnings.warn(f"{which if place else ''}{error}", SymdemogWarning, stacklevel=level)


def _checked(digits: Any) -> int | None:
    if digits is not None and not (isinstance(digits, int | np.integer) and 1 <= digits <= _MOST_DIGITS):
        raise InputError(f"digits is a whole number from 1 to {_MOST_DIGITS:,}, not {digits!r:.40}")
    return None if digits is None else int(digits)


def _are_floats(arguments: Arguments) -> bool:
    """Exact numbers, such as Fractions, keep their exactness in a single row."""
    return bool(arguments.batch) or all(value.dtype.kind != "O" for value in arguments.values.values())


def _in_place_of(error: SymdemogError) -> float:
    sign = getattr(error, "sign", 0)
    return sign * math.inf if sign else math.nan


def _returned(results: Sequence[np.ndarray]) -> Any:
    plain = [result if result.ndim else result.item() for result in results]
    return plain[0] if len(plain) == 1 else tuple(plain)
