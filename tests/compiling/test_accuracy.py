"""Where plain floating point fails. Expected values are mpmath's, from the formula or from its limit."""

import json
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import symdemog as sd

MP = mpmath.mp.clone()
MP.dps = 120
COUNT = 600
SPREAD = np.linspace(1, 2, COUNT)


def close(got, wanted):
    np.testing.assert_allclose(got, np.array(wanted, float), rtol=1e-12, atol=0)


def precisely(function, *columns):
    return [function(*map(MP.mpf, row)) for row in zip(*np.broadcast_arrays(*columns), strict=True)]


def test_the_reference_cases(shared, backend):
    compiled = {}
    for case in map(json.loads, (shared / "cases" / "accuracy.jsonl").read_text("utf-8").splitlines()):
        function = compiled.setdefault(case["formula"], sd.lambdify(case["formula"], backend=backend))
        close(function(**case["at"]), case["value"])
        close(function(**{name: np.full(20, float(x)) for name, x in case["at"].items()}), [case["value"]] * 20)


@pytest.mark.parametrize(
    ("text", "reference"),
    [
        ("(1 - exp(-r*x))/r", lambda r, x: -MP.expm1(-r * x) / r),
        ("x + 1/r - x/(1 - exp(-x*r))", lambda r, x: x + 1 / r + x / MP.expm1(-x * r)),
        ("1/r - x/(exp(x*r) - 1) - x/2", lambda r, x: 1 / r - x / MP.expm1(x * r) - x / 2),
        ("exp(x/r)*expint(1, x/r)/r", lambda r, x: MP.exp(x / r) * MP.e1(x / r) / r),
        ("(1 + r*x)**(-1/r)", lambda r, x: (1 + r * x) ** (-1 / r)),
        ("(x - sqrt(x**2 + 4*r))/2", lambda r, x: (x - MP.sqrt(x**2 + 4 * r)) / 2),
        ("1 - (1 + r)**(-1/x)", lambda r, x: 1 - (1 + r) ** (-1 / x)),
        ("(exp(r) - exp(x*r))/r", lambda r, x: (MP.exp(r) - MP.exp(x * r)) / r),
        ("log(x + r) - log(x)", lambda r, x: MP.log(x + r) - MP.log(x)),
        ("sin(x + r) - sin(x)", lambda r, x: MP.sin(x + r) - MP.sin(x)),
        ("(1 - (1 + r*x)*exp(-r*x))/r**2", lambda r, x: (1 - (1 + r * x) * MP.exp(-r * x)) / r**2),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_rates_from_tiny_to_large(text, reference, backend):
    r = np.geomspace(1e-20, 30, 70)
    close(sd.lambdify(text, backend=backend)(r=r, x=1.5), precisely(reference, r, 1.5))


@pytest.mark.parametrize(
    ("text", "at", "limit"),
    [
        ("(1 - exp(-r*x))/r", 0, lambda x: x),
        ("x + 1/r - x/(1 - exp(-x*r))", 0, lambda x: x / 2),
        ("(1 - (1 + r*x)*exp(-r*x))/r**2", 0, lambda x: x**2 / 2),
        ("(sin(r*x) - r*x)/r**3", 0, lambda x: -(x**3) / 6),
        ("r/(exp(r*x) - 1)", 0, lambda x: 1 / x),
        ("sin(r*x)/r", 0, lambda x: x),
        ("x*r*log(r)", 0, lambda x: 0 * x),
        ("exp(x/r)*expint(1, x/r)/r", 0, lambda x: 1 / x),
        ("Integral(sin(r*t), (t, 0, x))/r", 0, lambda x: x**2 / 2),
        ("Integral((1 - exp(-r*t) - r*t)/r**2, (t, 0, x))", 0, lambda x: -(x**3) / 6),
        ("(1 - r**x)/(1 - r)", 1, lambda x: x),
        ("(r - 1)*x/log(r)", 1, lambda x: x),
        ("(exp(-r) - exp(-x))/(x - r)", SPREAD, lambda x: np.exp(-x)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_batch_wholly_at_a_removable_singularity(text, at, limit, slow_rows):
    close(sd.lambdify(text)(r=at + 0 * SPREAD, x=SPREAD), limit(SPREAD))
    assert len(slow_rows) < 10


def test_a_limit_is_not_taken_from_neighbours_that_are_too_far():
    y = np.geomspace(1e-60, 1, 25)
    close(sd.lambdify("(exp(x) - 1 - x)/x**2*(x + 2*y)/(x + y)")(x=0 * y, y=y), np.ones(25))


def test_a_value_that_depends_on_the_direction_is_not_a_limit():
    with pytest.warns(sd.SymdemogWarning, match="20 of 20 rows.*no limit"):
        assert np.isnan(sd.lambdify("z*x/(x + y)")(x=0, y=0, z=SPREAD[:20])).all()


def test_pairs_of_doubles(backend, eager_numba, slow_rows):
    functions = ["exp", "log", "sqrt", "sin", "cos", "tan", "atan", "asin", "acos", "tanh", "sinh", "asinh", "atanh"]
    x = np.linspace(0.05, 0.9, 40)
    y = x * (1 + 1e-11)
    compiled = sd.lambdify(*(f"{name}(x) - {name}(y)" for name in functions), "x**y - y**x", backend=backend)
    *differences, powers = compiled(x=x, y=y)
    for got, function in zip(differences, map(MP.__getattribute__, functions), strict=True):
        close(got, precisely(lambda x, y, function=function: function(x) - function(y), x, y))
    close(powers, precisely(lambda x, y: x**y - y**x, x, y))
    assert not slow_rows


def test_elementary_functions_over_their_range(backend, slow_rows):
    x = np.concatenate([np.linspace(-30, 30, 400), np.geomspace(1e-200, 700, 200)])
    names = ["exp", "sin", "cos", "tan", "sinh", "cosh", "tanh"]
    *plain, logarithm, e1 = sd.lambdify(
        *(f"{name}(x)" for name in names), "log(Abs(x))", "exp(Abs(x))*expint(1, Abs(x))", backend=backend
    )(x=x)
    for got, name in zip(plain, names, strict=True):
        np.testing.assert_allclose(got, np.array(precisely(getattr(MP, name), x), float), rtol=2e-15)
    np.testing.assert_allclose(logarithm, np.log(abs(x)), rtol=1e-15)
    np.testing.assert_allclose(e1, np.array(precisely(lambda x: MP.exp(x) * MP.e1(x), abs(x)), float), rtol=2e-14)
    assert not slow_rows


def test_a_sine_of_a_huge_angle(backend):
    x = np.geomspace(1, 1e22, 40)
    close(sd.lambdify("sin(x)", backend=backend)(x=x), precisely(MP.sin, x))


def test_overflow_and_underflow_on_the_way(backend):
    x = np.array([1e-200, 1e-160, 1, 1e160, 1e200])
    close(sd.lambdify("sqrt(x*y + x**2)/y", backend=backend)(x=x, y=3 * x), [2 / 3] * 5)
    close(sd.lambdify("exp(x)/(1 + exp(x))", backend=backend)(x=[-600, 0, 800, 1e5]), [MP.exp(-600), 0.5, 1, 1])
    close(sd.lambdify("(1 - exp(-mu*x))/mu", backend=backend)(mu=[8, 1e-18], x=[100, 5]), [0.125, 5])


def test_a_true_zero_is_zero():
    assert sd.lambdify("sin(x)**2 + cos(x)**2 - 1")(x=[0.3, 2]).tolist() == [0, 0]


def test_steps_fall_on_the_right_side(backend):
    # 0.1 as a double is a little over a tenth, and 0.3 a little under three.
    floor, test = sd.lambdify("floor(10*x)", "Piecewise((1, 10*x < 3), (0, True))", backend=backend)(x=[0.1, 0.3, 0.35])
    assert (floor.tolist(), test.tolist()) == ([1, 2, 3], [1, 1, 0])


def test_a_test_on_a_piecewise_value(backend):
    compiled = sd.lambdify("Piecewise((1, Piecewise((x, x < 1), (3 - x, True)) < 0.5), (0, True))", backend=backend)
    assert compiled(x=[0.25, 0.75, 2, 2.75]).tolist() == [1, 0, 0, 1]


def test_a_limit_inside_an_integral():
    close(sd.lambdify("Integral(exp(-a*(exp(b*t) - 1)/b), (t, 0, oo))")(a=Fraction(1, 2), b=0), 2)


def test_an_unstable_recurrence(backend):
    """The integral of t**k*exp(x*(t - 1)) over (0, 1), whose forward recurrence loses a digit at each step."""
    text = "let I(0) = (1 - exp(-x))/x\nlet I(k) = (1 - k*I(k - 1))/x\nI(14)"
    x = np.linspace(1, 20, 12)
    close(sd.lambdify(text, backend=backend)(x=x), precisely(lambda x: MP.hyp1f1(1, 16, -x) / 15, x))


def test_a_recurrence_whose_wanted_solution_dies_away(backend):
    text = "let u(0) = 1\nlet u(1) = x\nlet u(k) = (x + 3)*u(k - 1) - 3*x*u(k - 2)\nu(n)*y"
    compiled, x = sd.lambdify(text, backend=backend), np.linspace(0.3, 2.9, 30)
    close(compiled(x=x, y=1, n=25), precisely(lambda x: x**25, x))
    close(compiled(x=0.7, y=x, n=15), precisely(lambda x, y: x**15 * y, 0.7, x))


def test_integrals(backend, slow_rows):
    texts = [
        "Integral(exp(-a*t)*Max(t - a, 0), (t, 0, oo))",
        "Integral(sqrt(t)*exp(-a*t), (t, 0, oo))",
        "Integral(Integral(exp(-a*u), (u, 0, t)), (t, 0, 1))",
    ]
    wanted = [
        np.exp(-(SPREAD**2)) / SPREAD**2,
        np.sqrt(np.pi) / 2 / SPREAD**1.5,
        (SPREAD - 1 + np.exp(-SPREAD)) / SPREAD**2,
    ]
    for text, values in zip(texts, wanted, strict=True):
        close(sd.lambdify(text, backend=backend)(a=SPREAD[::20]), values[::20])
    assert not slow_rows


def test_a_small_difference_of_integrals(slow_rows):
    a = SPREAD[::100]
    got = sd.lambdify("Integral(exp(-a*t), (t, 0, 1)) - Integral(exp(-b*t), (t, 0, 1))")(a=a, b=a + 1e-9)
    close(got, precisely(lambda a, b: MP.expm1(-b) / b - MP.expm1(-a) / a, a, a + 1e-9))
    assert not slow_rows


def test_real_roots_through_complex_radicals(backend):
    model = sd.MatrixModel([[0, "f", "f"], ["1/2", 0, 0], [0, "1/5", 0]])
    for radicals in (False, True):
        close(sd.lambdify(model.growth_rate(radicals), backend=backend)(f=[4, 4]), [1.50523714354339] * 2)


def test_the_mpmath_back_end():
    value = sd.lambdify("(1 - exp(-r*n))/r", backend="mpmath", digits=50)(r=1e-30, n=5)
    assert abs(MP.mpf(value) + MP.expm1(MP.mpf("-5e-30")) * MP.mpf("1e30")) < 1e-49


@pytest.mark.parametrize(
    ("text", "reference"),
    [
        ("LambertW(x)", MP.lambertw),
        ("LambertW(-exp(-1 - x/4), -1)", lambda x: MP.lambertw(-MP.exp(-1 - x / 4), -1).real),
        ("digamma(x)", MP.digamma),
        ("lowergamma(x/4, 3)", lambda x: MP.gammainc(x / 4, 0, 3)),
        ("lowergamma(2.3, x)", lambda x: MP.gammainc(MP.mpf("2.3"), 0, x)),
        ("uppergamma(-x/100, x)", lambda x: MP.gammainc(-x / 100, x)),
        ("RisingFactorial(x, 2.5)", lambda x: MP.rf(x, 2.5)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_special_functions(text, reference, slow_rows):
    x = np.geomspace(1e-6, 100, 60)
    close(sd.lambdify(text)(x=x), precisely(reference, x))
    assert len(slow_rows) < 30
