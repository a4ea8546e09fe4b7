"""High-precision values, against mpmath's own routes."""

import mpmath
import pytest
from flint import ctx

from symdemog import InputError, UndefinedError
from symdemog.checking.numerics import precise_value

CASES = {
    "Integral(exp(-(exp(x) - 1)/a), (x, 0, oo))": lambda a: mpmath.exp(1 / a) * mpmath.e1(1 / a),
    "Integral(x**(1/a - 1)*exp(-x), (x, 0, oo))": lambda a: mpmath.gamma(1 / a),
    "Integral(Integral(sin(a*u), (u, 0, x)), (x, 0, 1))": lambda a: (1 - mpmath.sin(a) / a) / a,
    "Integral(Abs(x - 1/a), (x, 0, 1))": lambda a: (1 / a**2 + (1 - 1 / a) ** 2) / 2,
    "Sum(1/k**a, (k, 1, oo))": mpmath.zeta,
    "Product(1 + a**2/k**2, (k, 1, oo))": lambda a: mpmath.sinh(mpmath.pi * a) / (mpmath.pi * a),
    "Limit((1 + a*h)**(1/h), h, 0)": mpmath.exp,
    "solve w from w*exp(w) = a\nw": mpmath.lambertw,
    "let F(0) = 0\nlet F(1) = 1\nlet F(n) = F(n - 1) + F(n - 2)\nF(100*a)": lambda a: mpmath.fibonacci(100 * a),
    "(1 - exp(-a*1e-40))*1e40": lambda a: a,
    "legendre(a + 1, 1/a) + hermite(a, a) + jacobi(a, 1, 2, a)": lambda a: (
        mpmath.legendre(a + 1, 1 / a) + mpmath.hermite(a, a) + mpmath.jacobi(a, 1, 2, a)
    ),
    "assoc_laguerre(a, 2, a) + gegenbauer(a, 2, a) + chebyshevu(a, a)": lambda a: (
        mpmath.laguerre(a, 2, a) + mpmath.gegenbauer(a, 2, a) + mpmath.chebyu(a, a)
    ),
    "lucas(a + 2) + subfactorial(a + 1) + frac(a/2)": lambda a: 11 + 9 + 0.5,
}


@pytest.mark.parametrize("text", CASES)
def test_value(text):
    with mpmath.workdps(40):
        assert abs(mpmath.mpf(str(precise_value(text, {"a": 3}, 25))) / CASES[text](mpmath.mpf(3)) - 1) < 1e-23


@pytest.mark.parametrize("text", ["1/(a - 3)", "Sum(a**k, (k, 0, oo))", "Integral(1/x**a, (x, 0, 1))"])
def test_what_has_no_value_is_an_error(text):
    with pytest.raises(UndefinedError):
        precise_value(text, {"a": 3})


def test_a_missing_value_is_named():
    with pytest.raises(InputError, match="no value is given for b"):
        precise_value("a + b", {"a": 1})


def test_the_precision_of_flint_is_put_back():
    before = ctx.prec
    precise_value("exp(a)", {"a": 1}, 200)
    assert ctx.prec == before
