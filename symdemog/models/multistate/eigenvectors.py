"""The two forms of latent eigenvectors that make changing rates solvable (Schoen 2001, section 4)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sympy as sp

from symdemog.errors import InputError, LimitError
from symdemog.language.scope import Range
from symdemog.models.changing.reader import Assumptions, T
from symdemog.models.changing.sheet import Sheet
from symdemog.models.model import constructor
from symdemog.models.multistate.latent import Frame, Latent, two_state_frame

_MOST_SYMBOLIC, _MOST_NUMERIC = 4, 12  # states, by whether the constant matrix has symbols


class _Moved(Latent):
    """W(t) is a constant matrix C, moved by a simple matrix K(t). So mu = K C R inv(C) inv(K) + K' inv(K)."""

    def __init__(
        self,
        paths: Any,
        constants: Any,
        roots: Any,
        *,
        assume: Assumptions = None,
        values: Mapping[str, Any] | None = None,
    ) -> None:
        read = self._reader()
        self._paths = read.formulas(paths, "the paths", T)
        inner = read.matrix(constants, "the constants", order=len(self._paths))
        self._order = len(self._paths) + 1
        self._roots = read.formulas(roots, "the latent roots", T, length=self._order)
        if self._order > (_MOST_SYMBOLIC if inner.free_symbols else _MOST_NUMERIC):
            raise LimitError(f"the limit is {_MOST_NUMERIC} states, or {_MOST_SYMBOLIC} if the constants have symbols")
        self._constant = sp.ImmutableMatrix([[1] * self._order, *([self._border, *row] for row in inner.tolist())])
        if sp.expand(self._constant.det()) == 0:
            raise InputError("with these constants the eigenvectors are not independent")
        self._settle(read, assume, values)

    _border: int  # the first column of C, below its first row

    def _mover(self, sheet: Sheet, span: Range) -> tuple[sp.ImmutableMatrix, sp.ImmutableMatrix]:
        """K and its inverse."""
        raise NotImplementedError

    def _build(self, sheet: Sheet, span: Range) -> Frame:
        forward, back = self._mover(sheet, span)
        roots = [sheet.function(f"r{k}", [T], root, f"latent root {k}")(T) for k, root in enumerate(self._roots, 1)]
        determinant = sp.factor(self._constant.det())
        sheet.require(0, "!=", determinant, "the eigenvectors are independent")
        inverse = (self._constant.adjugate() / determinant).applyfunc(sp.factor)
        fixed = (self._constant * sp.diag(*roots) * inverse).applyfunc(sp.factor)
        rates = (forward * fixed * back + sheet.slope(forward) * back).applyfunc(sp.factor_terms)
        return Frame(forward * self._constant, roots, rates)


@constructor("proportional_eigenvector")
class ProportionalEigenvector(_Moved):
    """Row j of W(t) is a constant row times h_j(t), for any number n of states (Schoen 2001, 15-16).

    `paths` lists h_2 to h_n, and `roots` the n latent roots, as formulas in the time t. `constants` is C without its
    first row and column, which are ones.
    """

    _border = 1

    def _mover(self, sheet: Sheet, span: Range) -> tuple[sp.ImmutableMatrix, sp.ImmutableMatrix]:
        scales = [sp.S.One]
        for k, path in enumerate(self._paths, 2):
            scales.append(sheet.function(f"h{k}", [T], path, f"the scale of state {k} in every eigenvector")(T))
            sheet.throughout(0, "<", scales[-1], f"the scale of state {k} is positive", span)
        return sp.ImmutableMatrix.diag(*scales), sp.ImmutableMatrix.diag(*(1 / scale for scale in scales))

    @staticmethod
    @constructor("two_state_proportional")
    def two_state(
        m12: Any, m21: Any, rho1: Any, c22: Any, *, assume: Assumptions = None, values: Mapping[str, Any] | None = None
    ) -> Latent:
        """From both transfer rates, state 1's natural increase and a negative constant. State 2's increase follows."""
        return TwoStateProportional(m12, m21, rho1, c22, assume, values)


@constructor("additive_eigenvector")
class AdditiveEigenvector(_Moved):
    """Row j of W(t) is a constant row plus g_j(t), for any number n of states (Schoen 2001, 18).

    `paths` lists g_2 to g_n, and `roots` the n latent roots, as formulas in the time t. `constants` is K without its
    first row and column, which are zeros.
    """

    _border = 0

    def _mover(self, sheet: Sheet, span: Range) -> tuple[sp.ImmutableMatrix, sp.ImmutableMatrix]:
        added = sp.zeros(self._order)
        for k, path in enumerate(self._paths, 2):
            added[k - 1, 0] = sheet.function(f"g{k}", [T], path, f"what is added to state {k} in every eigenvector")(T)
        return (sp.eye(self._order) + added).as_immutable(), (sp.eye(self._order) - added).as_immutable()

    @staticmethod
    @constructor("two_state_additive")
    def two_state(
        alpha: Any,
        beta: Any,
        m21: Any,
        k22: Any,
        *,
        assume: Assumptions = None,
        values: Mapping[str, Any] | None = None,
    ) -> Latent:
        """From both diagonal rates, the transfer from state 2 and a negative constant. The other transfer follows."""
        return TwoStateAdditive(alpha, beta, m21, k22, assume, values)


class TwoStateProportional(Latent):
    """Schoen 2001, 17, in which the second root needs the factor c22."""

    _order = 2

    def __init__(
        self, m12: Any, m21: Any, rho1: Any, c22: Any, assume: Assumptions, values: Mapping[str, Any] | None
    ) -> None:
        read = self._reader()
        self._given = [read.formula(rate, name, T) for name, rate in (("m12", m12), ("m21", m21), ("rho1", rho1))]
        self._c = read.number(c22, "c22", "", (-3, -0.5))
        read.signed(-self._c, "minus c22", "<")
        self._settle(read, assume, values)

    def _build(self, sheet: Sheet, span: Range) -> Frame:
        m12 = sheet.function("m12", [T], self._given[0], "the rate from state 1 to state 2")(T)
        m21 = sheet.function("m21", [T], self._given[1], "the rate from state 2 to state 1")(T)
        for rate in (m12, m21):
            sheet.throughout(0, "<", rate, "both rates of transfer are positive", span)
        alpha = sheet.function("alpha", [T], self._given[2] - m12, "state 1's natural increase less its transfers")(T)
        h = sheet.function("h", [T], sp.sqrt(m12 / (-self._c * m21)), "the scale of state 2 in both eigenvectors")(T)
        beta = alpha + (1 + self._c) * m21 * h + (sheet.slope(m12) / m12 - sheet.slope(m21) / m21) / 2
        beta = sheet.function("beta", [T], beta, "the rate of change of state 2 that this form demands")(T)
        roots = [alpha + m21 * h, alpha + self._c * m21 * h]
        return two_state_frame(sheet, [h, self._c * h], roots, [[alpha, m21], [m12, beta]])


class TwoStateAdditive(Latent):
    """Schoen 2001, 21, in which the last equation needs a term in k22."""

    _order = 2

    def __init__(
        self, alpha: Any, beta: Any, m21: Any, k22: Any, assume: Assumptions, values: Mapping[str, Any] | None
    ) -> None:
        read = self._reader()
        self._given = [read.formula(rate, name, T) for name, rate in (("alpha", alpha), ("beta", beta), ("m21", m21))]
        self._k = read.number(k22, "k22", "", (-3, -1.5))
        read.signed(-self._k, "minus k22", "<")
        self._settle(read, assume, values)

    def _build(self, sheet: Sheet, span: Range) -> Frame:
        alpha = sheet.function("alpha", [T], self._given[0], "state 1's natural increase less its transfers")(T)
        beta = sheet.function("beta", [T], self._given[1], "state 2's natural increase less its transfers")(T)
        m21, k = sheet.function("m21", [T], self._given[2], "the rate from state 2 to state 1")(T), self._k
        sheet.throughout(0, "<", m21, "the rate from state 2 to state 1 is positive", span)
        g = sheet.function(
            "g", [T], (beta - alpha) / (2 * m21) - k / 2, "state 2 over state 1 in the first eigenvector"
        )(T)
        m12 = sheet.slope(g) + (k**2 * m21**2 - (alpha - beta) ** 2) / (4 * m21)
        m12 = sheet.function("m12", [T], m12, "the rate from state 1 to state 2 that this form demands")(T)
        roots = [(alpha + beta - k * m21) / 2, (alpha + beta + k * m21) / 2]
        return two_state_frame(sheet, [g, g + k], roots, [[alpha, m21], [m12, beta]])
