"""The root solver, against LAPACK and against equations whose roots are known."""

import numpy as np
import pytest
from scipy import integrate

import symdemog as sd

LEVELS = np.geomspace(1e-6, 1e6, 49)


def dominant(f, s):
    return np.linalg.eigvals(np.vstack([f, np.eye(len(s), len(f)) * s[:, None]])).real.max()


@pytest.mark.parametrize("n", [4, 30])
def test_any_level_of_reproduction_with_zeros_in_the_schedule(n, backend, slow_rows):
    draws = np.random.default_rng(n)
    s = draws.uniform(0.5, 1, (len(LEVELS), n - 1))
    f = draws.uniform(0, 1, (len(LEVELS), n)) * (draws.random((len(LEVELS), n)) < 0.4)
    f[np.arange(len(LEVELS)), draws.integers(n, size=len(LEVELS))] += 0.1
    f *= (LEVELS / (f[:, 0] + (f[:, 1:] * s.cumprod(1)).sum(1)))[:, None]
    got = sd.lambdify(sd.Leslie(n).growth_rate(), backend=backend)(f=f, s=s)
    np.testing.assert_allclose(got, list(map(dominant, f, s)), rtol=1e-9)
    assert not slow_rows


def test_a_periodic_cycle(backend, slow_rows):
    model = sd.Leslie("n")
    f = np.zeros((len(LEVELS), 17))
    f[:, -1] = LEVELS
    growth, elasticity = sd.lambdify(model.growth_rate(), model.elasticity("parameters"), backend=backend)(
        f=f, s=np.ones(16)
    )
    np.testing.assert_allclose(growth, LEVELS ** (1 / 17), rtol=1e-14)
    np.testing.assert_allclose(elasticity, np.tile([0] * 16 + [1 / 17] * 17, (len(LEVELS), 1)), rtol=1e-13)
    assert not slow_rows


def test_a_root_close_to_the_rate_of_stasis(backend):
    got = sd.lambdify(sd.MatrixModel([[0, "f"], ["s", "p"]]).growth_rate(), backend=backend)(f=LEVELS, s=1e-3, p=0.99)
    np.testing.assert_allclose(got, (0.99 + np.sqrt(0.99**2 + 4e-3 * LEVELS)) / 2, rtol=1e-14)


def test_no_reproduction():
    assert sd.lambdify(sd.Leslie(3).growth_rate())(f=[[0, 0, 0], [0, 4, 0]], s=[1, 1]).tolist() == [0, 2]


def test_lotkas_equation(backend, slow_rows):
    model = sd.StablePopulation(sd.Mortality("c + a*exp(b*x)"), fertility="k*(x - 15)*(50 - x)**2", ages=(15, 50))
    compiled = sd.lambdify(model.intrinsic_rate(), backend=backend)
    for k, r in zip(LEVELS / 1e5, compiled(a=3e-5, b=0.1, c=0.002, k=LEVELS / 1e5), strict=True):

        def births(x, k=k, r=r):
            return np.exp(-(r + 0.002) * x - 3e-4 * np.expm1(0.1 * x)) * k * (x - 15) * (50 - x) ** 2

        assert integrate.quad(births, 15, 50, epsabs=0, epsrel=1e-13)[0] == pytest.approx(1, abs=1e-12)
    assert not slow_rows


@pytest.mark.parametrize(
    ("text", "root"),
    [
        ("solve r from R*exp(-29*r) = 1", lambda R: np.log(R) / 29),
        ("solve r from Integral(R*exp(-r*a)*exp(-20*a), (a, 0, oo)) = 1 in (-20, oo)", lambda R: R - 20),
        ("solve z from 1/z + R/z**2 = 1", lambda R: (1 + np.sqrt(1 + 4 * R)) / 2),
        ("solve z from z**2 = z + R", lambda R: (1 + np.sqrt(1 + 4 * R)) / 2),
        ("solve z from (z - R)*(z**2 - 20*z + 200) = 0", lambda R: R),
        ("solve z from (z - R)*(z - 5)/(z - 5) = 0", lambda R: R),
        ("solve z from (z - R)*(z - 20) = 0 in (0, 10)", lambda R: R),
        ("solve z from det(Matrix([[1, R], [R, 1]]) - z*eye(2)) = 0", lambda R: 1 + R),
        ("solve z from Sum(R*z**(-k), (k, 2, 3))*z = 1", lambda R: (R + np.sqrt(R**2 + 4 * R)) / 2),
        ("solve z from 2 = Sum(R*z**(-k), (k, 1, 2))", lambda R: (R + np.sqrt(R**2 + 8 * R)) / 4),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_users_equations(text, root):
    R = np.linspace(1.5, 9, 30)
    np.testing.assert_allclose(sd.lambdify(text)(R=R), root(R), rtol=1e-12)


def test_users_equations_of_lotkas_kind_are_solved_in_bulk(slow_rows):
    R = np.linspace(1.5, 9, 1000)
    r = sd.lambdify("solve r from Integral(R*exp(-r*a)/35, (a, 15, 50)) = 1")(R=R)
    np.testing.assert_allclose((np.exp(-15 * r) - np.exp(-50 * r)) / r * R / 35, 1, rtol=1e-13)
    assert not slow_rows


def test_a_negative_weight_does_not_hide_the_largest_root():
    got = sd.lambdify("solve z from a/z + b/z**2 = 1")(a=[5, 5, -5], b=[6, -6, -6])
    np.testing.assert_allclose(got, [6, 3, -2], rtol=1e-14)
