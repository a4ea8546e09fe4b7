"""The built-in functions: SymPy's special functions by their own names, and the models that register here."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy as sp

from symdemog.language.nodes import Abs

# An assumption such as exp(x) > 2 is about x. It never makes one of these an arbitrary function.
ELEMENTARY: dict[str, Any] = {
    name: getattr(sp, name)
    for name in (
        *("exp", "log", "sin", "cos", "tan", "cot", "sec", "csc", "asin", "acos", "atan", "acot", "atan2"),
        *("sinh", "cosh", "tanh", "coth", "sech", "csch", "asinh", "acosh", "atanh", "acoth", "asec", "acsc"),
        *("floor", "ceiling", "sign", "Min", "Max", "Mod", "factorial", "binomial", "erf", "erfc", "LambertW"),
    )
} | {"ln": sp.log, "Abs": Abs, "abs": Abs, "min": sp.Min, "max": sp.Max}
ROOTS = {"sqrt": sp.Rational(1, 2), "cbrt": sp.Rational(1, 3)}

SPECIAL: dict[str, Any] = {
    name: getattr(sp, name)
    for name in (
        *("gamma", "loggamma", "digamma", "trigamma", "polygamma", "uppergamma", "lowergamma", "beta", "betainc"),
        *("betainc_regularized", "expint", "Ei", "li", "Si", "Ci", "Shi", "Chi", "erfi", "erfinv", "erfcinv"),
        *("zeta", "polylog", "lerchphi", "harmonic", "fibonacci", "bernoulli", "catalan", "factorial2", "sinc"),
        *("RisingFactorial", "FallingFactorial", "besselj", "bessely", "besseli", "besselk", "airyai", "airybi"),
        *("elliptic_k", "elliptic_e", "fresnels", "fresnelc", "re", "im", "arg", "conjugate"),
        *("Heaviside", "KroneckerDelta", "DiracDelta", "asech", "acsch", "frac", "erf2", "erf2inv", "Li"),
        *("multigamma", "subfactorial", "dirichlet_eta", "stieltjes", "lucas", "tribonacci", "bell", "euler"),
        *("hankel1", "hankel2", "jn", "yn", "airyaiprime", "airybiprime", "elliptic_f", "elliptic_pi", "marcumq"),
        *("legendre", "assoc_legendre", "hermite", "hermite_prob", "laguerre", "assoc_laguerre", "jacobi"),
        *("chebyshevt", "chebyshevu", "gegenbauer", "appellf1"),
    )
} | {"rf": sp.RisingFactorial, "ff": sp.FallingFactorial}

FUNCTIONS = ELEMENTARY | SPECIAL

# Each takes the Draft and the arguments (scalars, written-out matrices, or str for a quoted word), and returns a
# scalar or a matrix. It raises InputError for arguments that it cannot use.
MODELS: dict[str, Callable[..., Any]] = {}


def built_in(name: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make a model's quantity a function of the language."""

    def register(function: Callable[..., Any]) -> Callable[..., Any]:
        MODELS[name] = function
        return function

    return register
