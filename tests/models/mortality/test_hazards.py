"""Mortality in continuous age, against SciPy's distributions, plain quadrature and known identities."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy import special, stats
from scipy.integrate import quad

import symdemog as sd
from symdemog import Mortality

GOMPERTZ = {"a": 1e-4, "b": 0.09}
SILER = {"a1": 0.05, "b1": 1.2, "c": 0.001, "a2": 3e-5, "b2": 0.1}

DISTRIBUTIONS = {
    "constant": (Mortality.constant(0.02), stats.expon(scale=50), 0),
    "gompertz": (Mortality.gompertz(1e-4, 0.09), stats.gompertz(1e-4 / 0.09, scale=1 / 0.09), np.log(900) / 0.09),
    "weibull": (Mortality.weibull(4, 70), stats.weibull_min(4, scale=70), 70 * 0.75**0.25),
    "linear": (Mortality("x/1600"), stats.rayleigh(scale=40), 40),
    "ending": (Mortality("3/(100 - x)"), stats.beta(1, 3, scale=100), 0),
    "frail": (Mortality.constant(0.02).gamma_frailty(0.2), stats.lomax(5, scale=250), 0),
}


@pytest.mark.parametrize(("model", "deaths", "mode"), DISTRIBUTIONS.values(), ids=DISTRIBUTIONS)
def test_a_law_is_the_distribution_of_that_name(model, deaths, mode):
    end = min(deaths.isf(1e-30), deaths.support()[1])

    def total(function, start=0):
        return quad(function, start, end, points=[min(x, end) for x in (60, 200, 1e3, 1e4, 1e5, 1e6)], limit=200)[0]

    disparity = total(lambda x: special.entr(deaths.sf(x)))
    assert model.survivorship(30).evaluate() == approx(deaths.sf(30), rel=1e-12)
    assert model.life_expectancy().evaluate() == approx(deaths.mean(), rel=1e-7)
    assert model.life_expectancy(30).evaluate() == approx(total(deaths.sf, 30) / deaths.sf(30), rel=1e-7)
    assert model.variance().evaluate() == approx(deaths.var(), rel=1e-6)
    assert model.life_disparity().evaluate() == approx(disparity, rel=1e-7)
    assert model.entropy().evaluate() == approx(disparity / deaths.mean(), rel=1e-7)
    assert model.modal_age().evaluate() == approx(mode)


@pytest.mark.parametrize("hazard", ["a*exp(b*x)", "exp(log(a) + b*x)", sp.sympify("a*exp(b*x)")], ids=str)
def test_gompertz_is_in_closed_form_however_it_is_written(hazard):
    e0 = Mortality(hazard).life_expectancy()
    z = GOMPERTZ["a"] / GOMPERTZ["b"]
    assert "expint" in e0.text()
    assert "Integral" not in e0.text()
    assert e0.evaluate(GOMPERTZ) == approx(np.exp(z) * special.exp1(z) / GOMPERTZ["b"], rel=1e-13)


def test_where_the_closed_form_does_not_hold_the_integral_takes_over():
    e0 = Mortality("c + a*exp(b*x)").life_expectancy()
    assert e0.evaluate(a=0.01, b=0, c=0.01) == approx(50)
    falling = quad(lambda x: np.exp(-0.02 * x - 0.1 * (1 - np.exp(-x))), 0, np.inf)[0]
    assert e0.evaluate(a=0.1, b=-1, c=0.02) == approx(falling)


def test_siler_life_expectancy_compiles_to_quadrature():
    def survival(x, c):
        return np.exp(-0.05 / 1.2 * (1 - np.exp(-1.2 * x)) - c * x - 3e-4 * np.expm1(0.1 * x))

    levels = np.array([0, 0.001, 0.05])
    found = sd.lambdify(Mortality.siler().life_expectancy())(**SILER | {"c": levels})
    assert found == approx([quad(survival, 0, 150, (c,), epsabs=0, epsrel=1e-12)[0] for c in levels], rel=1e-10)


@pytest.mark.parametrize(
    "hazard",
    [
        "a*exp(b*x) + h*exp(-((x - 22)/5)**2)",
        "Piecewise((0.02, x < 5), (0.002, x < 60), (m, True))",
        "a*exp(b*x)/(1 + a*exp(b*x))",
        "m*(1 + sin(x)/2)",
        "a*x**2 + c*sqrt(x)",
    ],
)
def test_a_hazard_of_the_users_own(hazard):
    assert Mortality(hazard).life_expectancy(10).cross_check().ok


def test_frailty_levels_the_hazard_off_and_vanishes_with_its_variance():
    frail = Mortality.gompertz().gamma_frailty("v")
    assert frail.hazard().limit("x", "oo").evaluate(GOMPERTZ, v=0.2) == approx(0.45)
    plain = Mortality.gompertz().survivorship(80).evaluate(GOMPERTZ)
    assert frail.survivorship(80).limit("v", 0).evaluate(GOMPERTZ) == approx(plain)
    mixed = stats.gamma(5, scale=0.2).expect(lambda z: plain**z)
    assert frail.survivorship(80).evaluate(GOMPERTZ, v=0.2) == approx(mixed)


def test_a_series_through_the_integral_states_its_error():
    a, b = sp.symbols("a b")
    series = Mortality.gompertz().life_expectancy().series("b", 0, 2)
    assert sp.expand(series.expr - (1 / a - b / a**2 + 2 * b**2 / a**3)) == 0
    assert sp.expand(series.error.expr + 6 * b**3 / a**4) == 0


def test_entropy_is_the_elasticity_to_a_proportional_change():
    model = Mortality.siler()
    slope = model.proportional_change().life_expectancy().diff("delta").evaluate(SILER, delta=0)
    assert -slope == approx((model.entropy() * model.life_expectancy()).evaluate(SILER), rel=1e-10)
    added = model.additive_change().life_expectancy().diff("delta").evaluate(SILER, delta=0)
    assert added == approx(model.response("additive").evaluate(SILER), rel=1e-10)


def test_competing_constant_risks():
    model, at = Mortality("p").with_cause("q"), {"p": 0.01, "q": 0.03}
    assert model.cause_probability("q").evaluate(at) == approx(0.75)
    assert model.cause_entropy("q").evaluate(at) == approx(0.75)
    assert model.deletion_gain("q").evaluate(at) == approx(100 - 25)
    assert model.without_cause("q").life_expectancy().evaluate(p=0.01) == approx(100)


@pytest.mark.parametrize("method", ["pollard", "arriaga"])
def test_the_parts_of_a_decomposition_add_up_to_the_gap(method):
    first, second = Mortality.gompertz(1e-4, 0.09), Mortality.makeham(3e-5, 0.1, 0.001)
    parts = [getattr(first, method)(second, *span).evaluate() for span in ((0, 40), (40, 75), (75, "oo"))]
    assert sum(parts) == approx((second.life_expectancy() - first.life_expectancy()).evaluate(), rel=1e-9)


@pytest.mark.parametrize(
    ("hazard", "values", "cause"),
    [
        ("0.1 - x/100", {}, "hazard is negative at age 10.25"),
        ("(x - 30.1)**2 - 0.0001", {}, "hazard is negative at age 30.09"),
        ("a - b*x", {"a": 0.1, "b": 0.0001}, "hazard is not negative"),
        ("a*exp(-b*x)", {"a": 0.1, "b": 0.01}, "converge"),
        ("1/(1 + x)", {}, "converge"),
        (0, {}, "converge"),
        ("a/(1 + x**2)", {"a": 1}, "converge"),
        ("a/(1 + x) + b/(2 + x)", {"a": 0.5, "b": 0.4}, "converge|diverges"),
    ],
)
def test_a_life_expectancy_that_does_not_exist_is_an_error_that_says_why(hazard, values, cause):
    with pytest.raises(sd.UndefinedError, match=cause):
        Mortality(hazard).life_expectancy().evaluate(values)


def test_a_heavy_tail_has_a_mean_but_no_variance():
    model = Mortality("k/(1 + x)")
    assert model.life_expectancy().evaluate(k=1.5) == approx(2)
    with pytest.raises(sd.UndefinedError, match="converge"):
        model.variance().evaluate(k=1.5)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Mortality.gompertz(-1, 0.1), "positive"),
        (lambda: Mortality.gompertz("x", 0.1), "which is age"),
        (lambda: Mortality([0.1, 0.2]), "must be a number"),
        (lambda: Mortality("mu").life_expectancy(-1), "not negative"),
        (lambda: Mortality("v").gamma_frailty(), "already has a parameter v"),
    ],
)
def test_bad_input(make, cause):
    with pytest.raises(sd.InputError, match=cause):
        make()


def test_age_under_another_name_is_pointed_out():
    with pytest.warns(sd.SymdemogWarning, match="called x"):
        Mortality("a*exp(b*t)")
