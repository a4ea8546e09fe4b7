"""The one step that takes a stable population to the stable structure of other rates (Schoen 2001, section 5.1)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sympy as sp

from symdemog.errors import InputError, LimitError
from symdemog.language import matrices
from symdemog.language.nodes import Abs, Eigenvalue, Local, Sum
from symdemog.models.changing.reader import Assumptions
from symdemog.models.changing.sheet import ChangingModel, Sheet
from symdemog.models.derivation import Derivation
from symdemog.models.model import constructor
from symdemog.projection import seasons

_MOST_STAGES = 20


@constructor("bridge")
class Bridge(ChangingModel):
    """The bridge is U2 L2 inv(U1). The columns of U1 and U2 are the eigenvectors of `before` and `after`, in order of
    falling modulus and with first entry 1, and L2 holds the eigenvalues of `after`.

    Past two stages it is not a Leslie matrix, and may have negative entries.
    """

    variables = ()
    headline = ("matrix",)

    def __init__(
        self, before: Any, after: Any, *, assume: Assumptions = None, values: Mapping[str, Any] | None = None
    ) -> None:
        read = self._reader()
        self._before = read.nonnegative_matrix(before, "the matrix before")
        self._after = read.nonnegative_matrix(after, "the matrix after", self._before.rows)
        if self._before.rows < 2:
            raise InputError("a bridge joins two structures, so it needs at least two stages")
        if self._before.rows > _MOST_STAGES:
            raise LimitError(f"a bridge may have at most {_MOST_STAGES} stages")
        self._settle(read, assume, values)

    def matrix(self) -> Derivation:
        """The matrix of the bridging step."""
        sheet = self._sheet()
        result = self._two_stages(sheet) if self._before.rows == 2 else self._by_components(sheet)
        return sheet.derivation(
            "A",
            "bridge matrix",
            result,
            "an eigen-solver",
            lambda at: seasons.bridge(at(self._before), at(self._after)),
        )

    def _two_stages(self, sheet: Sheet) -> sp.ImmutableMatrix:
        gaps = []
        for k, (a, b, c, d) in enumerate((self._before, self._after), 1):
            when = ("before", "after")[k - 1]
            gaps.append(sheet.let(f"D{k}", sp.sqrt((a - d) ** 2 + 4 * b * c), f"the gap between the roots {when}"))
            sheet.require(
                0, "<", b, f"the second stage adds to the first {when}, so that eigenvectors can start with 1"
            )
            sheet.require(0, "<", gaps[-1], f"the roots {when} are distinct")
        (a1, b1, _, d1), (a2, b2, c2, d2) = self._before, self._after
        meaning = "the first row of U2 L2 inv(U1)"
        a = sheet.let("a_b", (a2 + d2) / 2 + (a1 - d1) * gaps[1] / (2 * gaps[0]), meaning)
        b = sheet.let("b_b", b1 * gaps[1] / gaps[0], meaning)
        return sp.ImmutableMatrix([[a, b], [c2 + d2 * (a - a2) / b2, d2 * b / b2]])

    def _by_components(self, sheet: Sheet) -> sp.ImmutableMatrix:
        n, k, i, j = self._before.rows, Local("k"), Local("i"), Local("j")
        before, after = (
            sheet.let("A1", self._before, "the rates before"),
            sheet.let("A2", self._after, "the rates after"),
        )
        meaning = "entry j of row k of inv(U1), from the projector onto component k"
        v = sheet.function("v", [k, j], matrices.entry(matrices.projector(before, k), 0, j - 1), meaning)
        onto = matrices.projector(after, k)
        meaning = "entry i of column k of U2"
        u = sheet.function("u", [i, k], matrices.entry(onto, i - 1, 0) / matrices.entry(onto, 0, 0), meaning)
        for rank in range(2, n + 1):
            sides = (
                sp.sign(sp.im(Eigenvalue(rates, rank), evaluate=False), evaluate=False) for rates in (before, after)
            )
            sheet.require(
                sp.Add(next(sides), -next(sides)) ** 2,
                "<=",
                0,
                "real roots pair with real ones, and complex with complex",
            )
            for rates in (before, after):
                first = Abs(matrices.entry(matrices.projector(rates, rank), 0, 0))
                sheet.require(0, "<", first, "every component is present in the first stage")
        entry = sp.re(Sum(Eigenvalue(after, k) * u(i, k) * v(k, j), k, 1, n), evaluate=False)
        bridge = sheet.function("b", [i, j], entry, "U2 L2 inv(U1), one component at a time")
        return sp.ImmutableMatrix(n, n, lambda row, column: bridge(row + 1, column + 1))
