"""How a matrix model turns a closed form and a numerical route into a Derivation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symdemog.errors import InputError
from symdemog.language.draft import Draft
from symdemog.language.formula import Formula
from symdemog.language.names import canonical
from symdemog.language.nodes import Call
from symdemog.language.scope import Condition, Parameter, Scope
from symdemog.language.traversal import names_in
from symdemog.models import inputs
from symdemog.models.crosscheck import Route, Values
from symdemog.models.derivation import Derivation, plain_function
from symdemog.models.matrix.lifecycle import LifeCycle
from symdemog.models.matrix.spectrum import Spectrum
from symdemog.models.model import Model


@dataclass(frozen=True)
class Start:
    """A starting population: given entries, or a vector parameter."""

    entries: list[sp.Expr]
    vector: Parameter | None = None

    @property
    def names(self) -> list[str]:
        return [self.vector.name] if self.vector else sorted(names_in(*self.entries))

    def place(self, spectrum: Spectrum) -> Any:
        """Declare it in a derivation, and return its entries; for a length that is a name, the parameter."""
        meaning = "no stage starts with a negative number"
        if self.vector:
            inputs.vector(spectrum.draft, self.vector, "<=", meaning)
            return self.entries or self.vector
        spectrum.draft.assumptions += [
            Condition(sp.S.Zero, "<=", x, meaning=meaning) for x in self.entries if not x.is_number
        ]
        return self.entries

    def numbers(self, values: Values) -> Any:
        return values[self.vector.name] if self.vector else np.array([plain_function(x)(values) for x in self.entries])


class MatrixBase(Model):
    variables = ()
    _cycle: LifeCycle

    @property
    def _scope(self) -> Scope:
        return self._cycle.scope

    @property
    def _order(self) -> sp.Expr:
        return sp.Integer(self._cycle.order)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the inputs; a matrix's symbols come in the order of its entries, row by row."""
        return tuple(parameter.name for parameter in self._scope.parameters)

    @property
    def _stage_labels(self) -> tuple[str, ...]:
        return self._cycle.names

    @property
    def _parameter_labels(self) -> tuple[str, ...]:
        lengths = {p.name: sp.S(p.length) for p in self._scope.parameters}
        if any(length is not None and not length.is_Integer for length in lengths.values()):
            return ()
        return tuple(f"{name}{k}" for name, n in lengths.items() for k in ([""] if n is None else range(1, n + 1)))

    def _forms(self, reserved: Sequence[str]) -> list[Spectrum]:
        """The closed forms, and then those to fall back on where their conditions fail."""
        raise NotImplementedError

    def _numbers(self, part: str, values: Values) -> Any:
        """A, U or F at some values."""
        raise NotImplementedError

    def _derive(
        self,
        name: str,
        title: str,
        form: Callable[[Any], Any],
        route: Route,
        reserved: Sequence[str] = (),
        equation: bool = False,
        labels: tuple[str, ...] = (),
    ) -> Derivation:
        closed, *others = self._forms(reserved)
        result = form(closed)
        residual = closed.equation() if equation else None
        fallback: Formula | None = None
        if others and closed.may_fail:
            fallback = others[0].formula(form(others[0]))
        remarks = tuple(dict.fromkeys(closed.remarks))
        return Derivation(
            closed.formula(result, fallback), name, title, route, remarks, residual, labels or self._stage_labels
        )

    def _derive_whole(
        self, name: str, title: str, form: Callable[[Spectrum], Any], route: Route, reserved: Sequence[str] = ()
    ) -> Derivation:
        """For a formula in whole matrices, which holds whatever the structure."""
        spectrum = Spectrum(self._cycle, reserved)
        result = form(spectrum)
        remarks = tuple(dict.fromkeys(spectrum.remarks))
        return Derivation(spectrum.formula(result), name, title, route, remarks, labels=self._stage_labels)

    def _route(self, name: str, function: Callable[..., Any], *parts: str) -> Route:
        return Route(name, lambda values: function(*(self._numbers(part, values) for part in parts)))

    def _start(self, start: Any) -> Start:
        order = self._order
        if isinstance(start, str) and start.isidentifier():
            name = canonical(start)
            if name in Draft(self._scope).taken:
                raise InputError(f"the model already uses the name {name}; call the starting population something else")
            return Start(
                [Call.of(name, k + 1) for k in range(order)] if order.is_Integer else [], Parameter(name, order)
            )
        entries = inputs.formulas(start, "the starting population", Draft(self._scope))
        if len(entries) != order:
            raise InputError(f"the starting population has {len(entries)} entries, but the model has {order} stages")
        if any(entry.is_negative for entry in entries):
            raise InputError("the starting population has a negative entry")
        return Start(entries)
