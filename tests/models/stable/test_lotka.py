"""Stable populations in continuous age, against a plain solution of Lotka's equation and elementary cases."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import fixed_quad
from scipy.optimize import brentq

import symdemog as sd
from symdemog import Mortality, StablePopulation

VALUES = {"a1": 0.05, "b1": 1.2, "c": 0.001, "a2": 3e-5, "b2": 0.1, "k": 0.006, "w": 5.5}
OWN = StablePopulation(Mortality.siler(), fertility="k*(x - 15)**2*exp(-(x - 15)/w)", ages=(15, 50))


def plain_rate(a1, b1, c, a2, b2, k, w):
    def discounted(x, r):
        hazard = a1 / b1 * (1 - np.exp(-b1 * x)) + c * x + a2 / b2 * np.expm1(b2 * x)
        return np.exp(-r * x - hazard) * k * (x - 15) ** 2 * np.exp(-(x - 15) / w)

    return brentq(lambda r: fixed_quad(discounted, 15, 50, (r,), n=60)[0] - 1, -0.5, 0.5, xtol=1e-17)


def test_the_rate_of_a_users_own_model_compiles():
    levels = np.array([0.001, 0.006, 0.02])
    expected = [plain_rate(**VALUES | {"k": k}) for k in levels]
    assert sd.lambdify(OWN.intrinsic_rate())(**VALUES | {"k": levels}) == approx(expected, rel=1e-10)


@pytest.mark.parametrize("name", VALUES)
def test_each_derivative_of_the_rate_is_short_and_matches_finite_differences(name):
    slope, step = OWN.intrinsic_rate().diff(name), 1e-4 * VALUES[name]
    up, down = (plain_rate(**VALUES | {name: VALUES[name] + h}) for h in (step, -step))
    assert slope.evaluate(VALUES) == approx((up - down) / (2 * step), rel=1e-6)
    lines = slope.text().splitlines()
    assert len(lines) <= 8
    assert max(map(len, lines)) <= 90
    assert lines[-1].endswith("/kappa")


def test_series_and_limits_pass_through_the_root():
    series = OWN.intrinsic_rate().series("w", 5, 1)
    at = VALUES | {"w": 5.01}
    assert plain_rate(**at) - series.evaluate(at) == approx(series.error.evaluate(at), rel=0.01)
    rest = {name: value for name, value in VALUES.items() if name != "a1"}
    assert OWN.intrinsic_rate().limit("a1", 0).evaluate(rest) == approx(plain_rate(a1=0, **rest), rel=1e-10)


def test_the_cumulant_series_closes_in_on_the_root():
    exact = plain_rate(**VALUES)
    errors = [abs(OWN.intrinsic_rate_series(order).evaluate(VALUES) - exact) for order in (1, 2, 4, 8)]
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] < 1e-10


def test_rates_that_are_the_same_at_every_age():
    model, at = StablePopulation("mu", "m", ages=(0, "oo")), {"mu": 0.02, "m": 0.05}
    expected = {
        "intrinsic_rate": 0.03,
        "net_reproductive_rate": 2.5,
        "birth_rate": 0.05,
        "death_rate": 0.02,
        "mean_age": 20,
        "generation_time": 20,
        "momentum": 1,
    }
    assert {name: getattr(model, name)().evaluate(at) for name in expected} == approx(expected)
    assert model.reproductive_value(30).evaluate(at) == approx(1)
    assert model.age_structure(10).evaluate(at) == approx(0.05 * np.exp(-0.5))
    assert model.kin("mother", 10).evaluate(at) == approx(np.exp(-0.2))
    assert model.kin("daughters", 10).evaluate(at) == approx(2.5 * (1 - np.exp(-0.2)))
    assert model.stable_equivalent("exp(-x/7)").evaluate(at) == approx(7)


def test_at_replacement_the_ratios_take_their_limits():
    model = StablePopulation(0.02, 0.02, ages=(0, "oo"))
    assert model.generation_time("R0").evaluate() == approx(50)
    assert model.momentum().evaluate() == approx(1)


SIMPLE = StablePopulation(Mortality.gompertz(1e-3, 0.06), "(x - 15)*(45 - x)/3000", ages=(15, 45))


@pytest.mark.parametrize(
    "relation", ["grandmother", "daughters", "granddaughters", "older_sisters", "younger_sisters", "sisters", "aunts"]
)
def test_kin(relation):
    assert SIMPLE.kin(relation, 40).cross_check().ok


@pytest.mark.parametrize("to", ["mortality", "fertility"])
@pytest.mark.parametrize(
    ("of", "arguments"),
    [
        ("intrinsic_rate", {}),
        ("birth_rate", {}),
        ("age_structure", {"age": 65}),
        ("reproductive_value", {"age": 18}),
        ("generation_time", {"kind": "R0"}),
        ("momentum", {}),
        ("stable_equivalent", {"population": "exp(-x/30)"}),
    ],
)
def test_the_response_to_a_change_at_one_age(to, of, arguments):
    check = SIMPLE.sensitivity(to, of, at=25, **arguments).cross_check()
    assert check.ok, check


@pytest.mark.parametrize(
    ("fertility", "ages", "values", "cause"),
    [
        ("k", (15, 50), {"k": 0}, "no real root"),
        ("k*(x - 20)", (15, 50), {"k": 0.01}, "fertility is not negative"),
        ("(x - 20)/100", (15, 50), {}, "fertility is negative at age 15"),
        ("k/(1 + x)**3", (0, "oo"), {"k": 0.1}, "no real root"),
    ],
)
def test_a_rate_that_does_not_exist_is_an_error_that_says_why(fertility, ages, values, cause):
    with pytest.raises(sd.UndefinedError, match=cause):
        StablePopulation(0.1, fertility, ages).intrinsic_rate().evaluate(values)


def test_a_population_that_declines_faster_than_it_dies_has_no_birth_rate():
    with pytest.raises(sd.UndefinedError, match="converge"):
        StablePopulation(0.01, 0.001).birth_rate().evaluate()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: StablePopulation(0.01, 0.05, ages=(50, 15)), "ends after it starts"),
        (lambda: StablePopulation(sd.LifeTable([0.1, 0.1], [0, 5]), 0.05), "GroupedPopulation"),
        (lambda: SIMPLE.generation_time("mean"), "one of parents, cohort, R0"),
        (lambda: SIMPLE.sensitivity("mortality", "birth_rate", age=3), "arguments of birth_rate"),
    ],
)
def test_bad_input(make, cause):
    with pytest.raises(sd.InputError, match=cause):
        make()


def test_the_step_that_states_an_equation_or_a_result():
    assert OWN.characteristic_equation().result_step.text().startswith("solve r from")
    assert OWN.intrinsic_rate().diff("k").result_step.text().startswith("let dr_dk =")
