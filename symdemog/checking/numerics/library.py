"""The built-in functions of numbers, by the names of their SymPy classes and with SymPy's branches."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from flint import acb, arb, fmpq, fmpz

from symdemog.checking.numerics.balls import (
    ONE,
    ZERO,
    Number,
    ball,
    certain_sign,
    finite,
    is_nonzero,
    is_whole,
    is_zero,
    real,
    reciprocal,
    tidy,
    whole,
)
from symdemog.checking.numerics.failures import Imprecise, Pole, Unknown

_EXACT_TERMS = 400  # factorials and their kin are exact up to here


def _flint(method: str, *order: int, pole: Callable[..., bool] | None = None, **options: Any) -> Callable[..., Number]:
    """Flint's method, real if it can be. `order` says which argument is its receiver, and which follow."""
    on_reals, on_complex = getattr(arb, method, None), getattr(acb, method, None)

    def function(*arguments: Number) -> Number:
        if on_reals and len(arguments) == 1 and type(arguments[0]) is arb:
            if (value := on_reals(arguments[0], **options)).is_finite():
                return value
        arguments = tuple(fmpq(a) if type(a) is int else a for a in arguments)
        if not all(type(a) in (fmpq, arb, acb) for a in arguments):
            # Flint's unbound methods would take any object for a ball, and read its memory.
            raise TypeError(f"{method} needs a number")
        exact = all(type(a) is fmpq for a in arguments)
        if exact and pole and pole(*arguments):
            raise Pole("a function is called at its pole")
        given = [arguments[i] for i in order] if order else arguments
        result = None
        if on_reals and acb not in map(type, given):
            result = on_reals(*map(ball, given), **options)
        if on_complex and (result is None or not result.is_finite()):
            result = on_complex(*map(acb, given), **options)
            result = result.real if result.imag.is_zero() else result
        if result is None:
            raise Unknown(f"{method} of a complex number")
        return tidy(finite(result)) if exact else finite(result)

    return function


def _is_count(x: Number) -> bool:
    return is_whole(x) and 0 <= x <= _EXACT_TERMS


def _is_gamma_pole(x: Number) -> bool:
    return is_whole(x) and x <= 0


def exp(x: Number) -> Number:
    if type(x) is fmpq:
        return ONE if x == 0 else finite(arb(x).exp())
    return finite(x.exp())


_log = _flint("log", pole=is_zero)
_gamma = _flint("gamma", pole=_is_gamma_pole)
_reciprocal_gamma = _flint("rgamma")
_digamma = _flint("digamma", pole=_is_gamma_pole)
_polygamma = _flint("polygamma", 1, 0, pole=lambda n, x: _is_gamma_pole(x))
_hurwitz = _flint("zeta", pole=lambda s, a=ONE: s == 1)
_incomplete_beta = _flint("beta_lower")
_atan, _asin, _acos = map(_flint, ("atan", "asin", "acos"))
_atanh = _flint("atanh", pole=lambda x: abs(x) == 1)


def log(x: Number, base: Number = None) -> Number:
    if base is not None:
        return log(x) * reciprocal(log(base))
    return x.log() if type(x) is arb and x > 0 else _log(x)


def _rising(x: Number, n: Number) -> Number:
    if _is_count(n):
        return math.prod((x + k for k in range(int(n.p))), start=ONE)
    if is_whole(n) and _is_count(-n):
        return reciprocal(_rising(x + n, -n))
    if _is_gamma_pole(x) and _is_gamma_pole(x + n):
        return (-1) ** int(n.p % 2) * gamma(1 - x) * _reciprocal_gamma(1 - x - n)
    return gamma(x + n) * _reciprocal_gamma(x)


def gamma(x: Number) -> Number:
    return fmpq(fmpz.fac_ui(int(x.p) - 1)) if _is_count(x) and x > 0 else _gamma(x)


def _binomial(n: Number, k: Number) -> Number:
    if is_whole(k):
        if is_whole(n) and n >= 0:
            k = min(k, n - k)
        if k < 0:
            return ZERO
        if _is_count(k) and is_whole(n) and n >= 0:
            return fmpq(math.comb(int(n.p), int(k.p)))
        return _rising(n - k + 1, k) / gamma(k + 1)
    return gamma(n + 1) * _reciprocal_gamma(k + 1) * _reciprocal_gamma(n - k + 1)


def _beta(a: Number, b: Number) -> Number:
    return gamma(a) * gamma(b) * (1 / gamma(a + b) if _is_count(a + b - 1) else _reciprocal_gamma(a + b))


def _betainc(a: Number, b: Number, lower: Number, upper: Number) -> Number:
    return _incomplete_beta(upper, a, b) - _incomplete_beta(lower, a, b)


def _harmonic(n: Number, order: Number = ONE) -> Number:
    if _is_count(n) and is_whole(order) and abs(order) < 20:
        return sum((fmpq(k) ** -int(order.p) for k in range(1, int(n.p) + 1)), ZERO)
    return _digamma(n + 1) + arb.const_euler() if order == 1 else _hurwitz(order) - _hurwitz(order, n + 1)


def _double_factorial(x: Number) -> Number:
    n = whole(x, "the argument of factorial2")
    half = (n + 1) // 2
    if n % 2 == 0 and n < 0:
        raise Pole("factorial2 of a negative even number")
    scale = fmpq(2) ** half if abs(half) <= _EXACT_TERMS else arb(2) ** half
    return scale * _rising(fmpq(1, 2) if n % 2 else ONE, fmpq(half))


def _fibonacci(n: Number, x: Number = ONE) -> Number:
    if _is_count(n):
        this, following = ZERO, ONE
        for _ in range(int(n.p)):
            this, following = following, x * following + this
        return this
    spread = (ball(x) * x + 4).sqrt()
    grown = ((x + spread) / 2) ** ball(n)
    return finite((grown - ball(n).cos_pi() / grown) / spread)


def _bernoulli(n: Number, x: Number = ONE) -> Number:
    if _is_count(n):
        order = int(n.p)
        return sum((math.comb(order, k) * fmpq.bernoulli(order - k) * _power(x, k) for k in range(order + 1)), ZERO)
    return -n * _hurwitz(1 - n, x)


def _power(x: Number, n: int) -> Number:
    return math.prod([x] * n, start=ONE)


def _lambert(x: Number, branch: Number = ZERO) -> Number:
    k = whole(branch, "the branch of LambertW")
    if k and is_zero(x):
        raise Pole("LambertW at 0, off its principal branch")
    result = acb(x).lambertw(k)
    return finite(result.real if result.imag.is_zero() else result)


def _argument(z: Number) -> Number:
    if is_zero(z):
        raise Pole("zero has no argument")
    return tidy(acb(z).arg())


def _acot(x: Number) -> Number:
    return arb.pi() / 2 if is_zero(x) else _atan(reciprocal(x))


def floor(x: Number) -> Number:
    x = real(x)
    result = fmpq(x.floor()) if type(x) is fmpq else tidy(finite(x).floor())
    if type(result) is not fmpq:
        raise Imprecise("a number is too close to a whole one to be rounded")
    return result


def modulus(x: Number) -> Number:
    return abs(x)


def _sign(x: Number) -> Number:
    if type(x) is acb and is_nonzero(x.imag):
        return x / abs(x)
    return fmpq(certain_sign(x))


def _heaviside(x: Number, at_zero: Number = None) -> Number:
    return (ZERO, fmpq(1, 2) if at_zero is None else at_zero, ONE)[certain_sign(x) + 1]


def larger(a: Number, b: Number) -> Number:
    a, b = real(a), real(b)
    return a if a >= b else b if b >= a else ball(a).max(ball(b))


def hyper(above: list[Number], below: list[Number], z: Number) -> Number:
    result = acb(z).hypgeom([acb(a) for a in above], [acb(b) for b in below])
    return finite(result.real if result.imag.is_zero() else result)


def _part(name: str, of_real: Callable[[Number], Number]) -> Callable[[Number], Number]:
    return lambda z: getattr(z, name) if type(z) is acb else of_real(z)


_PLAIN = ("sin", "cos", "tan", "sec", "sinh", "cosh", "tanh", "sech", "asinh", "acosh", "sinc", "erf", "erfc", "erfi")
_RENAMED = {"Si": "si", "Shi": "shi", "airyai": "airy_ai", "airybi": "airy_bi", "elliptic_e": "elliptic_e"}
_RENAMED |= {"fresnels": "fresnel_s", "fresnelc": "fresnel_c", "erfinv": "erfinv", "erfcinv": "erfcinv"}
_POLE_AT_ZERO = {"cot": "cot", "csc": "csc", "coth": "coth", "csch": "csch", "Ei": "ei", "Ci": "ci", "Chi": "chi"}
_complete_e, _incomplete_e = _flint("elliptic_e"), _flint("elliptic_e_inc")

FUNCTIONS: dict[str, Callable[..., Number]] = {
    **{name: _flint(name) for name in _PLAIN},
    **{name: _flint(method) for name, method in _RENAMED.items()},
    **{name: _flint(method, pole=is_zero) for name, method in _POLE_AT_ZERO.items()},
    **{f"bessel{kind}": _flint(f"bessel_{kind}", 1, 0) for kind in "jyik"},
    "exp": exp,
    "log": log,
    "asin": _asin,
    "acos": _acos,
    "atan": _atan,
    "atanh": _atanh,
    "acot": _acot,
    "acoth": lambda x: acb(0, arb.pi() / 2) if is_zero(x) else _atanh(reciprocal(x)),
    "asec": lambda x: _acos(reciprocal(x)),
    "acsc": lambda x: _asin(reciprocal(x)),
    "atan2": lambda y, x: _argument(acb(real(x), real(y))),
    "asech": lambda x: FUNCTIONS["acosh"](reciprocal(x)),
    "acsch": lambda x: FUNCTIONS["asinh"](reciprocal(x)),
    "erf2": lambda x, y: FUNCTIONS["erf"](y) - FUNCTIONS["erf"](x),
    "Li": lambda x: FUNCTIONS["li"](x) - FUNCTIONS["li"](fmpq(2)),
    "frac": lambda x: x - floor(x),
    "lucas": lambda n: _fibonacci(n + 1) + _fibonacci(n - 1),
    "subfactorial": lambda n: FUNCTIONS["uppergamma"](n + 1, -ONE) * exp(-ONE),
    "legendre": _flint("legendre_p", 1, 0),
    "hermite": _flint("hermite_h", 1, 0),
    "laguerre": _flint("laguerre_l", 1, 0),
    "assoc_laguerre": _flint("laguerre_l", 2, 0, 1),
    "chebyshevt": _flint("chebyshev_t", 1, 0),
    "chebyshevu": _flint("chebyshev_u", 1, 0),
    "gegenbauer": _flint("gegenbauer_c", 2, 0, 1),
    "jacobi": _flint("jacobi_p", 3, 0, 1, 2),
    "LambertW": _lambert,
    "gamma": gamma,
    "factorial": lambda n: gamma(n + 1),
    "factorial2": _double_factorial,
    "binomial": _binomial,
    "RisingFactorial": _rising,
    "FallingFactorial": lambda x, n: _rising(x - n + 1, n),
    "loggamma": _flint("lgamma", pole=_is_gamma_pole),
    "digamma": _digamma,
    "trigamma": lambda x: _polygamma(ONE, x),
    "polygamma": _polygamma,
    "uppergamma": _flint("gamma_upper", 1, 0, pole=lambda a, x: x == 0 and a <= 0),
    "lowergamma": _flint("gamma_lower", 1, 0, pole=lambda a, x: _is_gamma_pole(a)),
    "expint": _flint("expint", 1, 0, pole=lambda n, x: x == 0 and n <= 1),
    "li": _flint("li", pole=lambda x: x == 1),
    "beta": _beta,
    "betainc": _betainc,
    "betainc_regularized": lambda a, b, lower, upper: _betainc(a, b, lower, upper) * reciprocal(_beta(a, b)),
    "zeta": _hurwitz,
    "polylog": _flint("polylog", 1, 0, pole=lambda s, z: z == 1 and s <= 1),
    "lerchphi": _flint("lerch_phi"),
    "harmonic": _harmonic,
    "fibonacci": _fibonacci,
    "bernoulli": _bernoulli,
    "catalan": lambda n: _binomial(2 * n, n) * reciprocal(n + 1),
    "elliptic_k": _flint("elliptic_k", pole=lambda m: m == 1),
    "elliptic_e": lambda *arguments: (_complete_e if len(arguments) == 1 else _incomplete_e)(*arguments),
    "re": _part("real", lambda x: x),
    "im": _part("imag", lambda x: ZERO),
    "conjugate": lambda z: z.conjugate() if type(z) is acb else z,
    "arg": _argument,
    "Abs": modulus,
    "sign": _sign,
    "Heaviside": _heaviside,
    "KroneckerDelta": lambda i, j: ZERO if certain_sign(i - j) else ONE,
    "floor": floor,
    "ceiling": lambda x: -floor(-x),
    "Mod": lambda x, m: x - m * floor(x * reciprocal(m)),
}


def _step(x: Number) -> list[Any]:
    return [int(floor(x).p)] + [ZERO] * is_whole(x)


# What decides the branch of each function that has a kink or a jump, for State.trace.
SWITCHES: dict[str, Callable[..., list[Any]]] = {
    **dict.fromkeys(("Abs", "sign", "Heaviside", "arg", "acot", "atan2"), lambda x, *_: [x]),
    "KroneckerDelta": lambda i, j: [i - j],
    "floor": _step,
    "ceiling": _step,
    "frac": _step,
    "Mod": lambda x, m: _step(x * reciprocal(m)),
}
# These flatten exponentially, so a narrow feature of theirs leaves no trace nearby.
EXPONENTIAL = frozenset({"exp", "sinh", "cosh", "tanh", "coth", "sech", "csch", "erf", "erfc"})
