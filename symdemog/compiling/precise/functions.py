"""The language's functions on rationals and balls, on SymPy's branches."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from flint import acb, arb, fmpq

from symdemog.compiling.precise.numbers import (
    NAN,
    Cause,
    Number,
    ball,
    doubt,
    fail,
    is_finite,
    narrow,
    order,
    power,
    real,
    recip,
    whole,
)

_EXACT_FACTORS = 2000


def _method(name: str, *fixed: Any, **options: Any) -> Callable[..., Number]:
    """A method of FLINT's balls: the real one where it has a value, and otherwise the complex one."""

    def function(*arguments: Number) -> Number:
        *orders, x = arguments
        if hasattr(arb, name) and not any(isinstance(argument, acb) for argument in arguments):
            value = getattr(ball(x), name)(*orders, *fixed, **options)
            if value.is_finite() or not is_finite(x):
                return value
        value = narrow(getattr(acb(x), name)(*orders, *fixed, **options))
        if not value.is_finite() and all(map(is_finite, arguments)):
            return fail("it takes a function at one of its poles", Cause.POLE)
        return value

    return function


def _exact_at(point: int, value: int, function: Callable[[Number], Number]) -> Callable[[Number], Number]:
    return lambda x: fmpq(value) if isinstance(x, fmpq) and x == point else function(x)


def _exp(x: Number) -> Number:
    return x.exp() if not isinstance(x, fmpq) else fmpq(1) if x == 0 else arb(x).exp()


def _floor(x: Number) -> Number:
    x = real(x)
    if isinstance(x, fmpq):
        return fmpq(x.floor())
    if not x.is_finite() or not abs(x) < arb(2) ** 10_000:
        return x.floor()
    if (found := x.floor().unique_fmpz()) is None:
        doubt()
        found = x.unique_fmpz()
    return NAN if found is None else fmpq(found)


def _sign(x: Number) -> Number:
    if isinstance(x, acb):
        return x.sgn()
    return NAN if (sign := order(x, fmpq(0))) is None else fmpq(sign)


def _least(a: Number, b: Number) -> Number:
    a, b = real(a), real(b)
    return a if a <= b else b if b <= a else ball(a).min(ball(b))


def _count(n: Number) -> int | None:
    """A small whole number, exactly."""
    return int(n.p) if isinstance(n, fmpq) and n.q == 1 and abs(n) <= _EXACT_FACTORS else None


def _gamma(x: Number) -> Number:
    return fmpq(math.factorial(n - 1)) if (n := _count(x)) and n > 0 else _method("gamma")(x)


def _rising(x: Number, n: Number) -> Number:
    count = _count(n)
    if count is None:
        return narrow(acb(x).rising(acb(n)))
    if count < 0:
        return recip(_rising(x + n, -n))
    return math.prod((x + k for k in range(count)), start=fmpq(1))


def _binomial(n: Number, k: Number) -> Number:
    count = _count(k)
    if count is None:
        return _gamma(n + 1) * _method("rgamma")(k + 1) * _method("rgamma")(n - k + 1)
    return _rising(n - k + 1, k) / math.factorial(count) if count >= 0 else fmpq(0)


def _beta(a: Number, b: Number) -> Number:
    return _gamma(a) * _gamma(b) * _method("rgamma")(a + b)


def _betainc(regularized: int) -> Callable[..., Number]:
    lower = _method("beta_lower", regularized=regularized)
    return lambda a, b, start, end: lower(a, b, end) - lower(a, b, start)


def _zeta(s: Number, a: Number = None) -> Number:
    return _method("zeta", *([] if a is None else [a]))(s)


def _harmonic(n: Number, m: Number = None) -> Number:
    m, count = fmpq(1) if m is None else m, _count(n)
    if count is not None and count >= 0:
        return sum((power(fmpq(k), -m) for k in range(1, count + 1)), fmpq(0))
    return _method("digamma")(n + 1) + arb.const_euler() if m == 1 else _zeta(m) - _zeta(m, n + 1)


def _fibonacci(n: Number, x: Number = None) -> Number:
    x = fmpq(1) if x is None else x
    gap = power(x * x + 4, fmpq(1, 2))
    return (power((x + gap) / 2, n) - ball(n).cos_pi() * power((x + gap) / 2, -n)) / gap


def _bernoulli(n: Number, x: Number = None) -> Number:
    x, count = fmpq(1) if x is None else x, _count(n)
    return ball(x).bernoulli_poly(count) if count is not None and count >= 0 else -n * _zeta(1 - n, x)


def _factorial2(n: Number) -> Number:
    count = whole(n)
    if count is None or (count < 0 and count % 2 == 0):
        return fail("factorial2 takes a whole number that is odd or not negative")
    return power(fmpq(2), fmpq((count + 1) // 2)) * _rising(fmpq(2 - count % 2, 2), fmpq((count + 1) // 2))


def _lambert(x: Number, branch: Number = None) -> Number:
    k = 0 if branch is None else whole(branch)
    return fail("the branch of LambertW is a whole number") if k is None else narrow(acb(x).lambertw(k))


def _atan2(y: Number, x: Number) -> Number:
    return fail("atan2(0, 0) has no value") if x == 0 and y == 0 else arb.atan2(ball(real(y)), ball(real(x)))


def _of_reciprocal(name: str, at_zero: Callable[[], Number] = lambda: recip(fmpq(0))) -> Callable[[Number], Number]:
    return lambda x: at_zero() if x == 0 else _method(name)(recip(x))


def _elliptic_e(*arguments: Number) -> Number:
    return narrow(acb.elliptic_e_inc(*map(acb, arguments)) if len(arguments) == 2 else acb(*arguments).elliptic_e())


def hyper(count: int, z: Number, *parameters: Number) -> Number:
    return _method("hypgeom", list(parameters[:count]), list(parameters[count:]))(z)


_SAME = "sin cos tan cot sec csc asin acos atan sinh cosh tanh coth sech csch asinh acosh atanh"
_SAME += " erf erfc erfi digamma polygamma expint li polylog sinc elliptic_k"
_RENAMED = {
    **{"loggamma": "lgamma", "uppergamma": "gamma_upper", "lowergamma": "gamma_lower", "Ei": "ei"},
    **{"Si": "si", "Ci": "ci", "Shi": "shi", "Chi": "chi", "airyai": "airy_ai", "airybi": "airy_bi"},
    **{"fresnels": "fresnel_s", "fresnelc": "fresnel_c"},
    **{f"bessel{kind}": f"bessel_{kind}" for kind in "jyik"},
}
FUNCTIONS: dict[str, Callable[..., Number]] = {
    **{name: _method(name) for name in _SAME.split()},
    **{name: _method(method) for name, method in _RENAMED.items()},
    "exp": _exp,
    "log": _exact_at(1, 0, _method("log")),
    "acot": _of_reciprocal("atan", lambda: arb.pi() / 2),
    "acoth": _of_reciprocal("atanh", lambda: acb(0, arb.pi() / 2)),
    "asec": _of_reciprocal("acos"),
    "acsc": _of_reciprocal("asin"),
    "atan2": _atan2,
    "floor": _floor,
    "sign": _sign,
    "Abs": abs,
    "Min": _least,
    "Max": lambda a, b: -_least(-a, -b),
    "gamma": _gamma,
    "factorial": lambda n: _gamma(n + 1),
    "factorial2": _factorial2,
    "binomial": _binomial,
    "RisingFactorial": _rising,
    "FallingFactorial": lambda x, n: _rising(x - n + 1, n),
    "trigamma": lambda x: _zeta(fmpq(2), x),
    "beta": _beta,
    "betainc": _betainc(0),
    "betainc_regularized": _betainc(1),
    "LambertW": _lambert,
    "erfinv": lambda x: ball(real(x)).erfinv(),
    "erfcinv": lambda x: ball(real(x)).erfcinv(),
    "zeta": _zeta,
    "lerchphi": lambda z, s, a: narrow(acb(z).lerch_phi(s, a)),
    "harmonic": _harmonic,
    "fibonacci": _fibonacci,
    "bernoulli": _bernoulli,
    "catalan": lambda n: _binomial(2 * n, n) * recip(n + 1),
    "elliptic_e": _elliptic_e,
    "re": lambda x: x.real if isinstance(x, acb) else x,
    "im": lambda x: x.imag if isinstance(x, acb) else 0 * x,
    "arg": lambda x: fail("zero has no argument") if x == 0 else acb(x).arg(),
    "conjugate": lambda x: x.conjugate() if isinstance(x, acb) else x,
}
