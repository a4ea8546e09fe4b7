"""Kernels on NumPy arrays, and on single floats."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from symdemog.compiling.fast import matrices, solvers

SETTINGS = {"UNIT": 2.0**-53, "BUDGET": 1e-12 * 2.0**53}
ROWS = 8192  # at once, so that the arrays stay in cache
NUMPY_ONLY = frozenset({"part", "LambertW", "digamma", "lowergamma"})
_SAME = ("exp", "expm1", "log", "log1p", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_INVERSE = ("sin", "cos", "tan", "sinh", "cosh", "tanh")


def define(source: str, library: dict[str, Any]) -> Callable[..., Any]:
    namespace: dict[str, Any] = library | {"INF": np.inf, "NAN": np.nan, "RULES": "RULES" in source and solvers.rules()}
    exec(compile(source, "<symdemog>", "exec"), namespace)  # noqa: S102 (printed by us, and free of users' text)
    return namespace["kernel"]


def _special(name: str) -> Callable[..., Any]:
    def function(*arguments: Any) -> Any:
        from scipy import special

        return getattr(special, name)(*arguments)

    return function


def _lambert(x: Any, branch: Any = 0) -> Any:
    value = _special("lambertw")(x, int(branch), 1e-12)
    return np.where(value.imag == 0, value.real, np.nan)


def _nodes(first: int, last: int, depth: int, rows: int) -> list[np.ndarray]:
    """The fewer the rows, the more nodes of a rule are taken at once."""
    numbers = np.arange(first, last).reshape(-1, *[1] * (depth + 1))
    together = max(1, ROWS // (rows * min(len(numbers), max(1, ROWS // rows)) ** depth))
    return [numbers[k : k + together] for k in range(0, len(numbers), together)]


def _store(result: Any, row: int, place: int, value: Any) -> Any:
    result[place] = value
    return value


def shared(nan: Any) -> dict[str, Any]:
    """A call is one block. A vector or a result is a sequence of blocks, and so is a table."""
    return {
        "LANES": 2**62,
        "load": lambda values, row: values,
        "element": lambda vector, row, place: vector[place] if 0 <= place < len(vector) else nan,
        "common": lambda vector, place: vector[place] if 0 <= place < len(vector) else nan,
        "store": _store,
        "table": lambda length: [nan] * length,
        "read": lambda table, place, filled: table[place] if 0 <= place < filled else nan,
        "put": operator.setitem,
    }


ARRAYS: dict[str, Any] = {
    **shared(np.float64("nan")),
    **{name: getattr(np, name) for name in (*_SAME, "floor", "sign", "power", "where", "minimum", "maximum")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in _INVERSE},
    **{name: _special(name) for name in ("erf", "erfc", "gamma", "digamma")},
    "loggamma": _special("gammaln"),
    "lowergamma": lambda a, x: _special("gammainc")(a, x) * _special("gamma")(a),
    "LambertW": _lambert,
    **matrices.FUNCTIONS,
    **SETTINGS,
    "real": lambda high, low: np.float64(high),
    "nodes": _nodes,
    "across": lambda terms: terms[0] if len(terms) == 1 else terms.sum(0),
    "truth": np.bool_,
    "negate": np.logical_not,
    "anyone": lambda test: test.any(),
    "span": lambda x: np.abs(np.frexp(x)[1]) + 1.0,
    "accept": lambda rejected, row, test: np.logical_not(test, out=rejected),
}


def _widened(name: str) -> Callable[..., Any]:
    """Adding zero puts a negative number on the upper side of a branch cut."""
    return lambda x, *others: ARRAYS[name](x + np.clongdouble(0), *others)


WIDE: dict[str, Any] = {
    **ARRAYS,
    **{name: _widened(name) for name in (*_SAME, "power", *(f"a{name}" for name in _INVERSE))},
    **{name: lambda x, name=name: ARRAYS[name](np.real(x)) for name in ("floor", "span")},
}

# Python raises an ArithmeticError or a ValueError where NumPy gives NaN.
FLOATS: dict[str, Any] = {
    **shared(math.nan),
    **{name: getattr(math, name) for name in (*_SAME, "erf", "erfc", "gamma", *(f"a{name}" for name in _INVERSE))},
    "loggamma": math.lgamma,
    "power": math.pow,
    "floor": lambda x: float(math.floor(x)),
    "sign": lambda x: math.copysign(x != 0, x) + 0 * x,
    "where": lambda test, then, otherwise: then if test else otherwise,
    "minimum": lambda a, b: a if a < b or a != a else b,
    "maximum": lambda a, b: a if a > b or a != a else b,
    **SETTINGS,
    "real": lambda high, low: float(high),
    "nodes": lambda first, last, depth, rows: range(first, last),
    "across": float,
    "truth": bool,
    "negate": operator.not_,
    "anyone": bool,
    "span": lambda x: abs(math.frexp(x)[1]) + 1.0,
    "accept": lambda rejected, row, test: rejected.append(not test),
}
