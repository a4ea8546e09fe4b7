"""The Leslie model: age classes one step wide."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symdemog.errors import InputError, LimitError, UnsupportedError
from symdemog.language import limits
from symdemog.language.draft import Draft
from symdemog.language.nodes import Call
from symdemog.language.scope import Parameter, Scope
from symdemog.models import inputs
from symdemog.models.crosscheck import Values
from symdemog.models.matrix.ages import AgeSpectrum, Barren
from symdemog.models.matrix.graph import Graph
from symdemog.models.matrix.lifecycle import LifeCycle, read_life_cycle, read_rate
from symdemog.models.matrix.model import MatrixModel
from symdemog.models.model import constructor
from symdemog.projection import matrices as numeric

_WRITTEN_OUT = 8  # more age classes than these get sums and recurrences
_MOST_CLASSES = 10_000


@constructor("leslie")
class Leslie(MatrixModel):
    """Leslie(n), with n a number or a name, has the vector parameters f (n fertilities) and s (n - 1 survivals).

    Leslie(fertility=..., survival=...) with numbers is the same model, with those as the values of f and s.
    With formulas among them, its parameters are their symbols.
    """

    def __init__(
        self,
        n: int | str | None = None,
        *,
        fertility: Any = None,
        survival: Any = None,
        assume: str | Sequence[str] | None = None,
    ) -> None:
        if (n is None) == (fertility is None) or (fertility is None) != (survival is None):
            raise InputError("give either the number of age classes, or both fertility and survival")
        values = None
        self._by_vectors = True
        if n is None:
            f, s = _schedules(fertility, survival)
            if not all(rate.is_number for rate in f + s):
                self._by_vectors, self._n = False, sp.Integer(len(f))
                rows = {part: graph.matrix() for part, graph in zip("UF", _graphs(f, s), strict=True)}
                self._cycle = read_life_cycle(rows, assume)
                self._own = self._cycle.scope
                return
            n, values = len(f), {"f": f, "s": s} if s else {"f": f}
        draft = Draft()
        self._n = inputs.count(n, "the number of age classes", draft, least=1, most=_MOST_CLASSES)
        if str(self._n) in ("f", "s"):
            raise InputError(f"the number of age classes cannot be called {n}, which is the name of a vector")
        inputs.vector(draft, Parameter("f", self._n), "<=", "fertility is not negative")
        if self._n != 1:
            inputs.vector(draft, Parameter("s", self._n - 1), "<=", "survival is not negative")
        inputs.assume(draft, assume)
        self._own = replace(draft.scope(), parameters=inputs.with_values(draft.parameters, values))

    def __repr__(self) -> str:
        return f"<Leslie model of {self._n} age classes; parameters: {', '.join(self.parameters)}>"

    @property
    def _scope(self) -> Scope:
        return self._own

    @property
    def _order(self) -> sp.Expr:
        return self._n

    @property
    def _stage_labels(self) -> tuple[str, ...]:
        return ()

    @cached_property
    def _cycle(self) -> LifeCycle:  # type: ignore[override]
        if not self._n.is_Integer:
            raise UnsupportedError(
                f"this quantity has no form in {self._n}; give the number of age classes, as in Leslie(5)"
            )
        if self._n > limits.MATRIX_ORDER:
            raise LimitError(f"this quantity needs the whole matrix, which may have at most {limits.MATRIX_ORDER} rows")
        f, s = ([Call.of(name, j + 1) for j in range(self._n - less)] for name, less in (("f", 0), ("s", 1)))
        transitions, births = _graphs(f, s)
        return LifeCycle(self._own, Graph(transitions.arcs | births.arcs, births.stages), (transitions, births))

    def _forms(self, reserved: Sequence[str]) -> list[Any]:
        if not self._by_vectors or (self._n.is_Integer and self._n <= _WRITTEN_OUT):
            return super()._forms(reserved)
        return [kind(self._own, self._n, lambda: self._cycle, reserved) for kind in (AgeSpectrum, Barren)]

    def _numbers(self, part: str, values: Values) -> Any:
        if not self._by_vectors:
            return super()._numbers(part, values)
        f, s = np.asarray(values["f"], float), np.asarray(values.get("s", []), float)
        return numeric.leslie(f * (part != "U"), s * (part != "F"))


def _schedules(fertility: Any, survival: Any) -> tuple[list[sp.Expr], list[sp.Expr]]:
    draft = Draft()
    f, s = (
        [
            read_rate(rate, f"{what} of age class {j}", draft)
            for j, rate in enumerate(inputs.items(rates, what, draft), 1)
        ]
        for what, rates in (("the fertility", fertility), ("the survival", survival))
    )
    if not f:
        raise InputError("fertility needs at least one age class")
    if len(s) != len(f) - 1:
        hint = "; for a last class that is open, use MatrixModel" if len(s) == len(f) else ""
        raise InputError(f"{len(f)} fertilities need {len(f) - 1} survivals, but there are {len(s)}{hint}")
    return f, s


def _graphs(f: list[sp.Expr], s: list[sp.Expr]) -> tuple[Graph, Graph]:
    classes = range(len(f))
    return Graph({(j + 1, j): rate for j, rate in enumerate(s)}, classes), Graph(
        {(0, j): f[j] for j in classes}, classes
    )
