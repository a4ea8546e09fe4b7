"""Formulas to numerical functions."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from symdemog.compiling.function import CompiledFunction
from symdemog.language.formula import Formula, as_formula

__all__ = ["evaluator", "lambdify"]


def lambdify(*things: Any, backend: str = "auto", digits: int | None = None) -> CompiledFunction:
    return CompiledFunction([as_formula(thing) for thing in things], backend, digits)


def evaluator(formula: Formula) -> Callable[[Mapping[Any, Any], int | None], Any]:
    return CompiledFunction([formula], "auto", None).evaluate
