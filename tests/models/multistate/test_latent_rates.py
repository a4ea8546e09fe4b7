"""Schoen 2001's models, against his rate matrices typed in afresh and an ODE solver."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import symdemog as sd
from symdemog.models.multistate import AdditiveEigenvector, Hierarchical, LatentRates, ProportionalEigenvector


def solved(rates, start, t):
    return solve_ivp(lambda s, x: np.array(rates(s)) @ x, (0, t), start, "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]


def test_cyclical_transfer():
    # Equations 27 and 30, with the parameters of figure 2.
    def rates(t):
        return [[-0.015, 0.16 * math.exp(0.15 * math.sin(t / 10))], [0, 0.005 - 0.015 * math.cos(t / 10)]]

    model = Hierarchical(-0.015, "0.16*exp(0.15*sin(t/10))", 0.005)
    assert model.matrix(10).evaluate() == pytest.approx(np.array(rates(10)))
    assert model.population(10).evaluate() == pytest.approx([1.0512711, 0.11582647], rel=1e-7)
    assert model.population(40, [3, 5]).evaluate() == pytest.approx(solved(rates, [3, 5], 40), rel=1e-9)


def test_cyclical_increase():
    # Equation 33, with the parameters of figure 3. The denominator of 32 is d sin(wt) - a.
    def rates(t):
        d = 0.024 * math.sin(t / 10)
        return [[-0.03, 0.025], [0, d + 0.0024 * math.cos(t / 10) / (d + 0.03)]]

    people = Hierarchical(-0.03, 0.025, "0.024*sin(t/10)").population()
    assert "Integral" not in people.text()
    assert people.evaluate(t=15) == pytest.approx([1.249849, 2.696669], abs=1e-6)
    assert people.evaluate(t=15) == pytest.approx(solved(rates, [1, 1.2], 15), rel=1e-9)


def test_the_asymptotically_stable_additive_model():
    # Section 5.2, in which both transfer rates rise.
    def rates(t):
        rise = math.exp(0.002 * t)
        return [[0.004 - 0.008 * rise, 0.01 * rise], [0.008 * rise, -0.008 * rise]]

    rise = "exp(0.002*t)"
    model = AdditiveEigenvector.two_state(f"0.004 - 0.008*{rise}", f"-0.008*{rise}", f"0.01*{rise}", "-2*sqrt(0.8)")
    assert model.matrix(70).evaluate() == pytest.approx(np.array(rates(70)))
    assert model.natural_increase(70).evaluate() == pytest.approx([0.004, 0.002 * math.exp(0.14)])
    people = model.population(200).evaluate()
    assert people[1] / people[0] == pytest.approx(0.760363, abs=5e-7)
    assert people == pytest.approx(solved(rates, [1, math.sqrt(0.8) - 0.2], 200), rel=1e-9)


def test_the_second_proportional_root_has_the_factor_c22():
    model = ProportionalEigenvector.two_state(0.04, 0.01, 0, -4)
    assert model.matrix(0).evaluate() == pytest.approx(np.array([[-0.04, 0.01], [0.04, -0.07]]))
    assert sorted(np.linalg.eigvals(model.transition(1).evaluate())) == pytest.approx(np.exp([-0.08, -0.03]))


def test_constant_latent_rates_are_the_observed_ones():
    latent = [[-0.02, 0.01], [0.03, -0.02]]  # equal diagonal entries, where the logarithms of equation 14 fail
    assert LatentRates(latent).matrix(5).evaluate() == pytest.approx(np.array(latent))


def test_latent_rates_without_a_return_flow_are_hierarchical():
    a, b, d = "-0.03 - t/1000", "0.02 + t/500", "0.01*cos(t/8)"
    expected = Hierarchical(a, b, d).transition(12).evaluate()
    assert LatentRates([[a, b], [0, d]]).transition(12).evaluate() == pytest.approx(expected, abs=1e-12)


def test_three_states_in_additive_form():
    model = AdditiveEigenvector(["1 + t/1000", "exp(t/900)"], [[-3, 0], [0, -3]], [0.01, -0.05, "-0.06 - t/10000"])
    assert model.matrix(20).cross_check().ok
    assert model.transition(20).cross_check().ok


def test_response_to_a_parameter():
    assert Hierarchical(-0.015, "b*exp(f*sin(t/10))", 0.005).transition().diff("f").cross_check().ok


def test_forms_that_imply_impossible_rates_are_named():
    with pytest.raises(sd.UndefinedError, match="from state 1 to state 2 is not negative"):
        AdditiveEigenvector(["1 - t/2"], [[-2]], [0.01, -0.03]).transition(1).evaluate()
    with pytest.raises(sd.UndefinedError, match="a < d"):
        Hierarchical(-0.01, 0.025, "0.024*sin(t/10)").transition(63).evaluate()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: LatentRates(np.eye(3)), "must be 2 × 2"),
        (lambda: ProportionalEigenvector([1], [[1]], [0, 0]), "not independent"),
        (lambda: ProportionalEigenvector([1], [["t"]], [0, 0]), "stands for time"),
        (lambda: AdditiveEigenvector([1], [[-1]], [0]), "must have 2 entries"),
        (lambda: ProportionalEigenvector.two_state(1, 1, 0, 2), "minus c22 must be positive"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(sd.InputError, match=message):
        make()
