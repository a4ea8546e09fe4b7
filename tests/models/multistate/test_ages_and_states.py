"""MASH and MASM, on the inputs of Schoen 2006, exercise 9.4."""

import numpy as np
import pytest
from scipy.linalg import fractional_matrix_power as power

import symdemog as sd
from symdemog.models.multistate import MASH, MASM

F = np.array([[[0.25, 0.05], [0.1, 0.2]], [[0.5, 0.1], [0.15, 0.45]], [[0.08, 0.02], [0.03, 0.07]]])
P = np.array([[0.8, 0.1], [0.2, 0.9]])
G = np.array([0.7, 0.3])


def test_the_published_calibration():
    factors = MASM(F, G, P, slopes=[0.1, 0.1]).calibration().evaluate()
    assert factors == pytest.approx([1.094074, 0.738281], abs=5e-7)


def test_the_masm_population_and_matrix_are_schoens():
    # Equations 9.20 and 9.21. The second block of advancement has the slope delta.
    alpha, beta, gamma, delta, rho, kappa, t = 0.9, 1.2, 0.1, 0.05, 1.1, 0.98, 4
    model = MASM(F, G, P, [alpha, beta], [gamma, delta], rho, kappa)
    births = [rho**s * kappa ** (s * (s + 1) / 2) for s in (t, t - 1, t - 2)]
    moves = [0, alpha + gamma * t, alpha + beta + gamma * (t - 1) + delta * t]
    people = np.concatenate([size * power(P, z) @ G for size, z in zip(births, moves, strict=True)])
    assert model.population(t).evaluate() == pytest.approx(people)
    matrix = model.matrix(t).evaluate()
    assert matrix @ model.population(t - 1).evaluate() == pytest.approx(people)
    assert matrix[4:, 2:4] == pytest.approx(power(P, beta + delta * t))
    oldest = np.diag(model.calibration().evaluate()) @ F[2] @ power(P, -alpha - beta - t * (gamma + delta))
    assert matrix[:2, 4:] == pytest.approx((rho * kappa**t) ** 3 * oldest)


def test_mash_matrices_yield_the_chosen_births():
    model = MASH(F, "2 + sin(t)", ["1 - t/20", "1 + t/20"], P, level="x/2")
    people, matrix = model.population(0).evaluate(), model.matrix()
    for t in range(1, 6):
        people = matrix.evaluate(t=t) @ people
    assert people[:2] == pytest.approx((2 + np.sin(5)) * np.array([0.375, 0.625]))
    assert people[4:] == pytest.approx((2 + np.sin(3)) * power(P, 2.5) @ [0.425, 0.575])


def test_each_cohort_may_have_its_own_rates():
    model = MASH(F, "exp(t/10)", G, rates=[[-0.3, "0.2 + t/50"], [0.2, -0.5]], level="x + t/10")
    assert model.product().cross_check().ok
    assert model.population("t", "start").cross_check().ok


def test_more_ages_and_states():
    fertility = np.random.default_rng(1).random((5, 3, 3)).round(1)
    rates = [[-0.3, 0.1, 0], [0.2, -0.3, 0.1], [0, 0.1, -0.4]]
    model = MASM(fertility, [1, 2, 3], slopes=[0.01, 0, 0.02, 0.03], growth=1.1, pace="k", rates=rates)
    assert model.product(7).cross_check().ok
    assert model.calibration().diff("k").cross_check().ok


def test_impossible_models_are_named():
    with pytest.raises(sd.UndefinedError, match="real logarithm"):
        MASM(F, G, [[0.1, 0.8], [0.8, 0.1]]).calibration()
    with pytest.raises(sd.UndefinedError, match="some births are in state 1"):
        MASH(F, 1, ["1 - t/4", 1], P).population(6).evaluate()
    with pytest.raises(sd.UndefinedError, match="level of the rates is not negative"):
        MASM(F, G, P, slopes=[-0.5, 0]).population(3)
    with pytest.raises(sd.InputError, match="either"):
        MASH(F, 1, G)
    with pytest.raises(sd.InputError, match="age group 2 must be 2 × 2"):
        MASH([F[0], [[1]]], 1, G, P)
