"""A failed trial as a counterexample that a reader can check by hand."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

import sympy as sp
from flint import fmpq

from symdemog.checking.numerics import balls
from symdemog.checking.numerics.balls import Number
from symdemog.checking.numerics.state import Work, working_bits
from symdemog.checking.results import Counterexample
from symdemog.checking.search.points import Point, is_knob
from symdemog.checking.search.trials import BITS, Trial
from symdemog.language.document import Claim
from symdemog.language.nodes import is_matrix
from symdemog.language.printing import to_text
from symdemog.language.traversal import substitute

_DIGITS = 12


def describe(claim: Claim, trial: Trial) -> Counterexample:
    symbols, functions = where(claim, trial)
    if trial.outcome == "undefined":
        reason = f"{trial.failure}, here and {'nearby' if symbols or functions else ''}".removesuffix(", here and ")
        return Counterexample(symbols, functions, "undefined", reason, point=trial.point)
    entry = divmod(trial.entry, claim.left.cols) if is_matrix(claim.left) else None
    if claim.order:
        return Counterexample(symbols, functions, "order", _remainder(claim, trial), entry=entry, point=trial.point)
    with balls.precision(working_bits(32 * BITS)):
        left, right = (balls.to_text(side, _DIGITS) for side in (trial.left, trial.right))
        reason = ""
        if trial.left == trial.right or trial.outcome == "tie":
            reason = "the sides are equal, and the claim is strict"
        elif left == right:
            reason = f"left - right = {balls.to_text(trial.left - trial.right, 6)}"
    return Counterexample(symbols, functions, "differs", reason, left, right, entry, trial.point)


def where(claim: Claim, trial: Trial) -> tuple[dict[str, Fraction | float], dict[str, str]]:
    """The values of the symbols and the formulas of the functions."""
    values = all_values(trial)
    hidden = claim.order and claim.order.variable.name
    symbols = {name: _public(x) for name, x in sorted(values.items()) if not is_knob(name) and name != hidden}
    functions = {
        f"{name}({', '.join(p.name for p in trial.point.functions[name].parameters)})": to_text(body)
        for name, body in sorted(bodies(trial.point, values).items())
    }
    return symbols, functions


def all_values(trial: Trial) -> Mapping[str, Number]:
    if trial.state is not None:
        return trial.state.values
    with balls.precision(working_bits(BITS)):
        return trial.point.state(BITS, Work(1e8), careful=True).values


def bodies(point: Point, values: Mapping[str, Number]) -> dict[str, sp.Expr]:
    knobs = {
        sp.Symbol(name): balls.to_sympy(x) if type(x) is fmpq else sp.Rational(balls.to_text(x, _DIGITS))
        for name, x in values.items()
        if is_knob(name)
    }
    return {name: substitute(choice.body, knobs) for name, choice in point.functions.items()}


def _public(x: Number) -> Fraction | float:
    return Fraction(int(x.p), int(x.q)) if type(x) is fmpq else float(x)


def _remainder(claim: Claim, trial: Trial) -> str:
    assert claim.order is not None and trial.order is not None
    h, claimed = claim.order.variable, claim.order.power
    rising = claim.order.point == sp.oo
    approach = f"as {h} tends to " + (
        "oo" if rising else f"0 from {'above' if trial.point.values[h.name] > 0 else 'below'}"
    )
    seen = sp.Rational(round(trial.order * 12) if abs(trial.order) < 1000 else 0, -12 if rising else 12)
    if abs(abs(float(seen)) - abs(trial.order)) > 1e-3 or seen == claimed:
        return f"{approach}, the difference of the sides over {to_text(h**claimed)} grows without bound"
    if seen == 0:
        return f"{approach}, the difference of the sides does not vanish"
    return f"{approach}, the difference of the sides is of the order of {to_text(h**seen)}, not {to_text(h**claimed)}"
