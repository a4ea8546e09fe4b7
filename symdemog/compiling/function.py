"""The callable that lambdify returns."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from symdemog.compiling.arguments import Signature
from symdemog.compiling.precise.evaluation import Evaluation
from symdemog.compiling.precise.rows import evaluate_row
from symdemog.compiling.problem import Problem
from symdemog.errors import SymdemogError, SymdemogWarning
from symdemog.language.formula import Formula


class CompiledFunction:
    def __init__(self, formulas: Sequence[Formula], backend: str, digits: int | None) -> None:
        self._problem = Problem.of(formulas)
        self._signature = Signature(self._problem)
        self._precise = Evaluation(self._problem)
        self._digits = digits

    @property
    def source(self) -> str:
        return self._precise.compiled(frozenset(self._problem.needed)).program.source

    def __call__(self, values: Mapping[Any, Any] | None = None, /, **named: Any) -> Any:
        return self.evaluate({**(values or {}), **named}, self._digits, False)

    def evaluate(self, values: Mapping[Any, Any], digits: int | None, strict: bool = True) -> Any:
        arguments = self._signature.read(values)
        results = [np.empty(arguments.batch + s, float if digits is None else object) for s in arguments.shapes]
        errors = []
        for place in np.ndindex(arguments.batch):
            found = evaluate_row(self._precise, arguments.row(place), arguments.shapes, digits, strict)
            for result, value in zip(results, found, strict=True):
                if isinstance(value, SymdemogError):
                    if strict and not arguments.batch:
                        raise value
                    errors.append(value)
                    value = np.array(np.nan)
                result[place] = value[()]
        if errors:
            warnings.warn(str(errors[0]), SymdemogWarning, stacklevel=3)
        plain = [result if result.ndim else result.item() for result in results]
        return plain[0] if len(plain) == 1 else tuple(plain)
