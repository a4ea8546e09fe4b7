"""Formulas to numerical functions.

lowering, stable, loops    expressions to the value graph (graph), which `schedule` puts in order
precise                    one set of values, in exact rationals and balls
fast, batches              many rows in floating point, with a guard that hands doubtful rows to `precise`
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from symdemog.compiling.function import CompiledFunction
from symdemog.errors import InputError
from symdemog.language.formula import Formula, as_formula

__all__ = ["evaluator", "lambdify"]


def lambdify(*things: Any, backend: str = "auto", digits: int | None = None) -> CompiledFunction:
    """Compile Derivations, SymPy expressions or texts to one function, which returns a value for each.

    Its floats are within 1e-12 of the true values, relatively. A row that has no value is inf or NaN, with a
    warning. `backend` is "auto", "numpy", "numba" or "mpmath"; the last gives mpmath numbers with so many `digits`.
    """
    if not things:
        raise InputError("give at least one formula to compile")
    return CompiledFunction([as_formula(thing) for thing in things], backend, digits)


def evaluator(formula: Formula) -> Callable[[Mapping[Any, Any], int | None], Any]:
    """The function behind Derivation.evaluate."""
    return CompiledFunction([formula]).evaluate
