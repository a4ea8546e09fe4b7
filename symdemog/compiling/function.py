"""The callable that lambdify returns."""

from __future__ import annotations

import pickle
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from symdemog.compiling.arguments import Arguments
from symdemog.compiling.cascade import Cascade, blank, has_numba
from symdemog.compiling.precise.rows import evaluate_row
from symdemog.compiling.problem import Problem
from symdemog.errors import InputError, SymdemogError, SymdemogWarning, UnsupportedError
from symdemog.language.formula import Formula

BACKENDS = ("auto", "numpy", "numba", "mpmath")
_DEFAULT_DIGITS = 30
_MOST_DIGITS = 10_000
_PLAIN = frozenset({float, int, np.float64})


class CompiledFunction:
    """Call it with the parameters as keywords, or in one mapping. It can be pickled, and shared among threads."""

    def __init__(self, formulas: Sequence[Formula], backend: str = "auto", digits: int | None = None) -> None:
        if backend not in BACKENDS:
            raise InputError(f"the back end is one of {', '.join(BACKENDS)}, not {backend!r:.40}")
        if digits is not None and backend in ("numpy", "numba"):
            raise InputError(f"the {backend} back end computes floats; for digits, use the mpmath back end")
        if backend == "numba" and not has_numba():
            raise UnsupportedError("the numba back end needs Numba: install symdemog[fast]")
        self._digits = _checked(_DEFAULT_DIGITS if digits is None and backend == "mpmath" else digits)
        self._cascade = Cascade(Problem.of(formulas), backend)
        self._signature = self._cascade.signature
        self._shortcuts: dict[tuple[str, ...], Callable[[Mapping[str, Any]], Any]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (pickle.dumps((self._cascade.problem.formulas, self._cascade.backend, self._digits)),)

    def __repr__(self) -> str:
        return f"<compiled function of {', '.join(self.parameters) or 'no parameters'}>"

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(self._signature.parameters)

    @cached_property
    def source(self) -> str:
        """The generated code, for a call that gives every parameter."""
        from symdemog.compiling.fast.kernel import Variant

        given = frozenset(self.parameters)
        runners = None if self._digits else self._cascade.runners(given)
        if runners is None:
            return self._cascade.precise.compiled(given).program.source
        plan = runners.plan
        legend = [f"# x{k} is {name!a}\n" for k, name in enumerate(plan.inputs)]
        legend += [f"# n{k} is {name!a}\n" for k, name in enumerate(plan.sizes)]
        return "".join(legend) + plan.source(Variant(thorough=plan.underflows))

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
            shortcut = self._shortcuts[tuple(named)] = self._shortcut(tuple(named), arguments)
            if (found := shortcut(named)) is not None:
                return found
        return self._compute(arguments, self._digits)

    def evaluate(self, values: Mapping[Any, Any], digits: int | None = None) -> Any:
        """For one set of values: floats are the decimals that were typed, and a value that is undefined is an error."""
        arguments = self._signature.read(values)
        if arguments.batch:
            return self._compute(arguments, _checked(digits), level=4)
        found = evaluate_row(self._cascade.precise, arguments.row(()), arguments.shapes, _checked(digits), typed=True)
        for value in found:
            if isinstance(value, SymdemogError):
                raise value
        return _returned(found)

    def _shortcut(self, names: tuple[str, ...], arguments: Arguments) -> Callable[[Mapping[str, Any]], Any]:
        """A way for calls with these names and plain numbers to skip the arrays. It gives None where it cannot."""
        runners = self._cascade.runners(frozenset(arguments.values))
        if (
            runners is None
            or not runners.plan.has_numba
            or runners.plan.sizes
            or arguments.vectors
            or any(arguments.shapes)
        ):
            return lambda values: None
        spelled = {self._signature.name(key): key for key in names}
        defaults = {name: float(arguments.values[name]) for name in runners.plan.inputs if name not in spelled}
        keys = [spelled.get(name, name) for name in runners.plan.inputs]
        kernel, count = runners.floats(), len(arguments.shapes)

        def shortcut(values: Mapping[str, Any]) -> Any:
            if not _PLAIN.issuperset(map(type, values.values())):
                return None
            values = {**defaults, **values} if defaults else values
            rejected: list[bool] = []
            results = [[0.0] for _ in range(count)]
            try:
                inputs = [float(values[key]) for key in keys]
                if inputs != [values[key] for key in keys]:  # a whole number that no float holds
                    return None
                kernel(1, rejected, *inputs, *results)
            except (ArithmeticError, ValueError):
                return None
            return None if rejected[0] else results[0][0] if count == 1 else tuple(result[0] for result in results)

        return shortcut

    def _compute(self, arguments: Arguments, digits: int | None, level: int = 3) -> Any:
        results = blank(arguments, float if digits is None else object)
        if digits is None and arguments.rows and _are_floats(arguments):
            failures, first = self._cascade.fill(arguments, results)
        else:
            self._cascade.row_by_row(arguments, results, digits)
            failed = [row for row in range(arguments.rows) if not all(np.all(abs(r[row]) < np.inf) for r in results)]
            failures, first = len(failed), min(failed, default=-1)
        if failures:
            warnings.warn(self._complaint(arguments, digits, failures, first), SymdemogWarning, stacklevel=level)
        return _returned([r.reshape(arguments.batch + s) for r, s in zip(results, arguments.shapes, strict=True)])

    def _complaint(self, arguments: Arguments, digits: int | None, failures: int, first: int) -> str:
        errors = (found for found in self._cascade.outcomes(arguments, first, digits) if isinstance(found, Exception))
        reason = str(next(errors, "the formula is undefined"))
        if not arguments.batch:
            return reason
        place = tuple(map(int, np.unravel_index(first, arguments.batch)))
        index = place[0] if len(place) == 1 else place
        return f"{failures:,} of {arguments.rows:,} rows have no finite value; the first is at index {index}: {reason}"


@lru_cache(maxsize=16)
def _restored(pickled: bytes) -> CompiledFunction:
    """A worker that is sent one function with each of many tasks compiles it once."""
    return CompiledFunction(*pickle.loads(pickled))


def _checked(digits: Any) -> int | None:
    if digits is not None and not (isinstance(digits, int | np.integer) and 1 <= digits <= _MOST_DIGITS):
        raise InputError(f"digits is a whole number from 1 to {_MOST_DIGITS:,}, not {digits!r:.40}")
    return None if digits is None else int(digits)


def _are_floats(arguments: Arguments) -> bool:
    """Exact numbers, such as Fractions, keep their exactness in a single row."""
    if arguments.batch:
        return True
    return all(
        v.dtype.kind == "f" or (v.dtype.kind != "O" and (abs(v) < 2**53).all()) for v in arguments.values.values()
    )


def _returned(results: Sequence[np.ndarray]) -> Any:
    plain = [result if result.ndim else result.item() for result in results]
    return plain[0] if len(plain) == 1 else tuple(plain)
