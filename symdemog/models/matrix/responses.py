"""Derivatives by every entry, in whole matrices. They need a simple λ, and no other eigenvalue."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import sympy as sp

from symdemog.language import matrices
from symdemog.language.matrices import add, multiply
from symdemog.language.nodes import Eigenvalue, Entry, Local, Table
from symdemog.models.matrix.spectrum import Spectrum


def _table(order: int, indices: str, entry: Callable[..., sp.Expr]) -> Any:
    variables = [Local(index) for index in indices]
    result = entry(*variables)
    for variable in reversed(variables):
        result = Table(result, variable, 0, order - 1)
    return result


def _resolvent(spectrum: Spectrum, name: str, matrix: Any, projector: Any) -> Any:
    meaning = "the inverse of λI - A away from the stable state: the sum of all transients"
    return spectrum.draft.let(name, matrices.reduced_resolvent(matrix, Eigenvalue(matrix, 1), projector), meaning)


def _transients(spectrum: Spectrum) -> Any:
    return _resolvent(spectrum, "Z", spectrum.matrix, spectrum.projector)


def stable_structure(spectrum: Spectrum) -> Any:
    """Share k by entry (i, j), at [k, i, j]."""
    order, z = spectrum.cycle.order, _transients(spectrum)
    w = spectrum.draft.let("c", sp.ImmutableMatrix(list(spectrum.stable_structure())), "the stable structure")
    totals = spectrum.draft.let("z", multiply(sp.ImmutableMatrix.ones(1, order), z), "the column sums of Z")
    return _table(
        order, "kij", lambda k, i, j: Entry(w, j, 0) * (Entry(z, k, i) - Entry(w, k, 0) * Entry(totals, 0, i))
    )


def reproductive_value(spectrum: Spectrum) -> Any:
    """Value k by entry (i, j), at [k, i, j]."""
    z, first = _transients(spectrum), spectrum.left[0]
    spectrum.require(
        0, "<", first, "the first stage has some reproductive value, since the others are measured against it"
    )
    v = spectrum.draft.let("value", sp.ImmutableMatrix([x / first for x in spectrum.left]), "the reproductive values")
    return _table(
        spectrum.cycle.order, "kij", lambda k, i, j: Entry(v, i, 0) * (Entry(z, j, k) - Entry(v, k, 0) * Entry(z, j, 0))
    )


def curvature(spectrum: Spectrum) -> Any:
    z, p = _transients(spectrum), spectrum.projector
    return _table(
        spectrum.cycle.order,
        "ijkl",
        lambda i, j, k, l: Entry(z, j, k) * Entry(p, l, i) + Entry(p, j, k) * Entry(z, l, i),
    )


def _trace(matrix: Any) -> sp.Expr:
    return matrices.entries(matrix).trace()


class Renewal:
    """R0 and the generation times, by the entries of U or of F.

    Each gradient G is such that the change is trace(G dX), so the derivative by entry (i, j) is G[j, i].
    """

    def __init__(self, spectrum: Spectrum, part: str) -> None:
        self.spectrum, self.part, self.let = spectrum, part, spectrum.draft.let

    @cached_property
    def _generations(self) -> tuple[Any, Any, Any, sp.Expr]:
        offspring, visits = self.spectrum.generations.next_generation(self.spectrum.cycle.graph.stages)
        rate = self.let("R0", Eigenvalue(offspring, 1), "R0 is the growth from one generation to the next")
        self.spectrum.require(0, "<", rate, "R0 is not zero")
        return offspring, visits, self.let("Q", matrices.projector(offspring), "the projector of K for R0"), rate

    def _through_offspring(self, gradient: Any) -> Any:
        """dK = dF N + K dU N."""
        offspring, visits, *_ = self._generations
        return multiply(visits, gradient) if self.part == "F" else multiply(visits, gradient, offspring)

    def _cohort(self) -> Any:
        """The cohort's generation time is trace(Q N)."""
        offspring, visits, mix, _ = self._generations
        z = _resolvent(self.spectrum, "Y", offspring, mix)
        through = self._through_offspring(add(multiply(mix, visits, z), multiply(z, visits, mix)))
        return through if self.part == "F" else add(through, multiply(visits, mix, visits))

    def _parents(self) -> Any:
        """The mean age of parents is λ/trace(P F)."""
        spectrum = self.spectrum
        p, z = spectrum.projector, _transients(spectrum)
        births = self.let("F", spectrum.generations.fertility.matrix(), "births")
        share = self.let("b", _trace(multiply(p, births)), "the value of one step's newborns, against the whole")
        spectrum.require(0, "<", share, "births add to long-run growth; without them parents have no mean age")
        moved = add(multiply(p, births, z), multiply(z, births, p), *([p] if self.part == "F" else []))
        return add(matrices.scale(1 / share, p), matrices.scale(-spectrum.root / share**2, moved))

    def _replacement(self) -> Any:
        *_, mix, rate = self._generations
        root = self.spectrum.root
        self.spectrum.require(root, "!=", 1, 'λ is not 1; there, take the mean of the kinds "parents" and "cohort"')
        by_rate = matrices.scale(1 / (rate * sp.log(root)), self._through_offspring(mix))
        return add(by_rate, matrices.scale(-sp.log(rate) / (root * sp.log(root) ** 2), self.spectrum.projector))

    def slopes(self, kind: str | None) -> sp.ImmutableMatrix:
        """Of R0, or of one kind of generation time."""
        forms = {"parents": self._parents, "cohort": self._cohort, "R0": self._replacement}
        gradient = forms[kind]() if kind else self._through_offspring(self._generations[2])
        return matrices.entries(self.let("G", gradient, f"the change is trace(G d{self.part})")).T
