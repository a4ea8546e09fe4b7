"""The intrinsically dynamic model: the dominant root changes from step to step, and the other roots do not."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from symdemog.errors import InputError
from symdemog.language.draft import Draft
from symdemog.language.nodes import Call, Local, Product
from symdemog.language.traversal import names_in
from symdemog.models import inputs
from symdemog.models.crosscheck import Route, Values
from symdemog.models.derivation import Derivation, plain_function
from symdemog.models.idm import roots
from symdemog.models.idm.forms import Forms
from symdemog.models.model import Model, constructor
from symdemog.projection import intrinsic


class IDM(Model):
    """The matrices project births: their first row is net fertility, and their subdiagonal is 1.

    IDM(n) has the subordinate roots lambda2 to lambdan as parameters. Roots that are given may repeat, and may be
    complex in conjugate pairs. `growth` is the dominant root of steps 1 to t, and `start` the births of the n steps
    up to 0, latest first. t is a number or a name; a name that is given no value is the length of `growth`.
    """

    headline = ("matrix", "births", "net_reproductive_rate", "lowest_growth", "momentum")
    variables = ()

    def __init__(self, n: int | None = None, *, subordinate: Any = None) -> None:
        if subordinate is None:
            order = (
                inputs.count(n, "the number of age groups", Draft(), 2, roots.MOST_GROUPS) if n is not None else None
            )
            if order is None or order.is_Symbol:
                raise InputError("give the number of age groups, as in IDM(3), or the subordinate roots")
            subordinate = [f"lambda{j}" for j in range(2, order + 1)]
        self._roots = roots.from_roots(subordinate)
        if n is not None and str(n) != str(len(self._roots.q)):
            raise InputError(f"{n} age groups need one subordinate root fewer, but there are {len(self._roots.q) - 1}")

    @classmethod
    def from_leslie(cls, observed: Any) -> IDM:
        """The model with the subordinate roots of a Leslie model or matrix."""
        model = cls.__new__(cls)
        model._roots = roots.from_leslie(observed)
        return model

    def __repr__(self) -> str:
        return f"<IDM of {len(self._roots.q)} age groups; parameters: {', '.join(self.parameters)}>"

    @property
    def parameters(self) -> tuple[str, ...]:
        return (*(parameter.name for parameter in self._roots.scope.parameters), *roots.VECTORS)

    def matrix(self, t: Any = "t") -> Derivation:
        """The matrix of step t (Schoen 2005, 10 and 23)."""
        return self._in_time(
            t, "A", "matrix of step t", Forms.matrix, lambda p, g, at: intrinsic.step_matrix(p, g[-1]), 1
        )

    def net_reproductive_rate(self, t: Any = "t") -> Derivation:
        """Of step t (Schoen 2005, 31 and 33)."""

        def form(forms: Forms, t: sp.Expr) -> sp.Expr:
            return 1 + (Call.of("growth", t) - 1) * forms.stable_mean_age(1)

        return self._in_time(
            t, "R", "net reproductive rate", form, lambda p, g, at: intrinsic.step_matrix(p, g[-1])[0].sum(), 1
        )

    def product(self, t: Any = "t") -> Derivation:
        """The matrix that projects from step 0 to step t, exactly."""
        return self._in_time(
            t, "M", "product matrix", Forms.product, lambda p, g, at: intrinsic.project(p, g, np.eye(len(p)))
        )

    def births(self, t: Any = "t") -> Derivation:
        """At step t, exactly, from any start."""
        return self._in_time(
            t, "B", "births at step t", Forms.births, lambda p, g, at: intrinsic.project(p, g, at["start"])[0]
        )

    def mean_age(self, t: Any = "t") -> Derivation:
        """Total reproductive value over births, in steps. It is the mean age of mothers only in a stable population."""

        def compute(p: Any, growth: Any, at: Values) -> float:
            return intrinsic.mean_age(p, intrinsic.project(p, growth, at["start"]))

        return self._in_time(t, "mu", "mean age at step t", Forms.mean_age, compute)

    def long_run_series(self, t: Any = "t", power: Any = None, past: Any = "past") -> Derivation:
        """One over the mean age at step t, after growth at the rate `past` for ever before step 1.

        This is Schoen 2005, 19 and 30, for any number of age groups. `power` is the last term to keep.
        """
        before = self._rate(past)
        last = sp.oo if power is None else inputs.count(power, "the power", Draft())

        def form(forms: Forms, t: sp.Expr) -> sp.Expr:
            if power is not None:
                inputs.count(last, "the power", forms.draft)
            return forms.series(t, last, before)

        def compute(p: Any, growth: Any, at: Values) -> float:
            terms = None if power is None else int(plain_function(last)(at))
            return intrinsic.series(
                p, growth, plain_function(before)(at) if terms is None or terms > len(growth) else 1, terms
            )

        return self._in_time(t, "S", "long-run series", form, compute, others=(before, last))

    def stable_mean_age(self, rate: Any = "lambda1") -> Derivation:
        """The mean age of mothers under constant growth at this rate (Schoen 2005, 26 and 34)."""
        growth = self._rate(rate)

        def compute(p: Any, at: Values) -> float:
            root = plain_function(growth)(at)
            ages = np.arange(1, len(p) + 1)
            return float(ages @ (intrinsic.step_matrix(p, root)[0] * root**-ages))

        return self._derive("mu", "stable mean age", lambda forms: forms.stable_mean_age(growth), compute, growth)

    def subordinate_modulus(self) -> Derivation:
        """The long-run series converges, and the start is forgotten, if growth stays a fixed distance above this."""
        return self._derive(
            "rho", "largest subordinate modulus", lambda forms: forms.modulus, lambda p, at: intrinsic.modulus(p)
        )

    def lowest_growth(self) -> Derivation:
        """No fertility is negative exactly when the dominant root is at least this."""
        title = "lowest growth with no negative fertility"
        return self._derive("lambda_min", title, Forms.lowest_growth, lambda p, at: intrinsic.lowest_growth(p))

    def momentum(self, t: Any = "t") -> Derivation:
        """Final births over those at step 0, on any path that is stationary after step t (Schoen 2005, 46)."""

        def form(forms: Forms, t: sp.Expr) -> sp.Expr:
            forms.require(0, "<", forms.start[0], "there are births at the start")
            return forms.settled(forms.value * (forms.grown(t) if t != 0 else 1) / forms.start[0])

        return self._in_time(
            t, "Q", "momentum", form, lambda p, g, at: intrinsic.final_births(p, g, at["start"]) / at["start"][0]
        )

    def sudden_momentum(self, past: Any = "past") -> Derivation:
        """Momentum when a population that is stable at the rate `past` becomes stationary at once (Schoen 2005, 45)."""
        return self.gradual_momentum(0, past)

    def gradual_momentum(self, delay: Any = "N", past: Any = "past") -> Derivation:
        """The same, when the dominant root falls to 1 in equal stages over `delay` steps in between."""
        before, steps = self._rate(past), inputs.count(delay, "the delay", Draft())

        def form(forms: Forms) -> sp.Expr:
            j, value = Local("j"), forms.stable_before(before)
            if inputs.count(steps, "the delay", forms.draft) != 0:
                path = Product(before - j * (before - 1) / (steps + 1), j, 1, steps)
                value *= forms.draft.let("Lambda", path, "the growth of total reproductive value during the delay")
            return forms.settled(value)

        def compute(p: Any, at: Values) -> float:
            rate = plain_function(before)(at)
            path = np.linspace(rate, 1, int(plain_function(steps)(at)) + 2)[1:-1]
            return intrinsic.final_births(p, path, intrinsic.stable_births(p, rate))

        return self._derive("Q", "sudden momentum" if steps == 0 else "gradual momentum", form, compute, before, steps)

    def _rate(self, rate: Any) -> sp.Expr:
        return inputs.formulas([rate], "the growth rate", Draft())[0]

    def _in_time(
        self,
        t: Any,
        name: str,
        title: str,
        form: Callable[[Forms, sp.Expr], Any],
        compute: Callable[[Any, Any, Values], Any],
        least: int = 0,
        others: tuple[sp.Expr, ...] = (),
    ) -> Derivation:
        """`compute` is given the polynomial, the dominant roots of steps 1 to t, and the values."""
        steps = inputs.count(t, "t", Draft(), least)

        def opened(forms: Forms) -> Any:
            forms.open(steps, least)
            return form(forms, steps)

        def along(p: Any, at: Values) -> Any:
            growth = np.asarray(at.get("growth", []), float)
            return compute(p, growth[: int(at.get(str(steps), len(growth)) if steps.is_Symbol else steps)], at)

        return self._derive(name, title, opened, along, steps, *others)

    def _derive(
        self,
        name: str,
        title: str,
        form: Callable[[Forms], Any],
        compute: Callable[[Any, Values], Any],
        *given: sp.Expr,
    ) -> Derivation:
        names = names_in(*given)
        if clash := names & {*roots.VECTORS, *self._roots.scope.definitions}:
            raise InputError(f"the model already uses the name {min(clash)}; choose another")
        forms = Forms(self._roots, names)
        formula = forms.formula(form(forms))

        def sampler(random: np.random.Generator) -> Values:
            subordinate = {f"lambda{j}": random.uniform(-0.6, -0.1) for j in range(2, forms.n + 1)}
            return subordinate | {"past": random.uniform(1.1, 1.5), "lambda1": random.uniform(1.1, 1.5)}

        route = Route("step-by-step projection", lambda at: compute(self._roots.polynomial(at), at), sampler=sampler)
        return Derivation(formula, name, title, route, tuple(forms.remarks))


@constructor("idm")
def _by_order_or_roots(n: Any = None, subordinate: Any = None) -> IDM:
    return IDM(subordinate=n) if isinstance(n, list | tuple) else IDM(n, subordinate=subordinate)


constructor("idm_from_leslie")(IDM.from_leslie)
