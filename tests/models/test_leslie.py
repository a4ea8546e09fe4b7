import numpy as np
import pytest
from pytest import approx

import symdemog as sd


def schedule(n, seed=0):
    random = np.random.default_rng(seed)
    return {"f": random.uniform(0.4, 6, n) / n, "s": random.uniform(0.7, 0.999, n - 1)}


def lapack(f, s):
    matrix = np.diag(s, -1)
    matrix[0] = f
    roots, vectors = np.linalg.eig(matrix)
    top = roots.real.argmax()
    return roots[top].real, np.outer(np.linalg.inv(vectors)[top], vectors[:, top]).real


@pytest.mark.parametrize(("size", "n"), [(2, 2), (4, 4), (9, 9), (30, 30), ("n", 2), ("n", 7)])
def test_growth_and_sensitivities_agree_with_lapack(size, n):
    model, rates = sd.Leslie(size), schedule(n)
    root, slopes = lapack(**rates)
    assert model.parameters == ("f", "s")
    assert model.growth_rate().evaluate(rates) == approx(root, rel=1e-12)
    assert model.sensitivity().evaluate(rates) == approx(slopes, rel=1e-9)
    assert model.sensitivity(to="parameters").evaluate(rates) == approx([*slopes[0], *np.diag(slopes, -1)], rel=1e-9)
    assert model.growth_rate().diff("s").evaluate(rates) == approx(np.diag(slopes, -1), rel=1e-9)
    assert model.growth_rate().diff("f2").evaluate(rates) == approx(slopes[0, 1], rel=1e-9)


def test_a_named_size_gives_sums_and_products():
    text = sd.Leslie("n").characteristic_equation().text()
    assert "Product(s(i), (i, 1, j - 1))" in text
    assert "(j, 1, n)) = 1" in text


def test_the_derivation_does_not_grow_with_the_size():
    small, large = (sd.Leslie(n).sensitivity(to="parameters").text() for n in (20, 5000))
    assert len(large) < len(small) + 20


@pytest.mark.parametrize("n", [4, 12])
@pytest.mark.parametrize("rate", [1e-6, 1, 1e6])
def test_a_single_age_at_reproduction_at_any_level(n, rate):
    f = np.zeros(n)
    f[2] = rate
    assert sd.Leslie(n).growth_rate().evaluate(f=f, s=np.ones(n - 1)) == approx(rate ** (1 / 3), rel=1e-14)


@pytest.mark.parametrize("n", [3, 12])
def test_without_fertility_the_population_dies_out(n):
    assert sd.Leslie(n).growth_rate().evaluate(f=np.zeros(n), s=np.ones(n - 1)) == 0


def test_given_rates_are_the_values_of_the_vectors():
    model = sd.Leslie(fertility=[0, 4, 16, 0], survival=[0.5, 0.5, 0.5])
    assert model.growth_rate().evaluate() == approx(2)
    assert model.reproductive_value().evaluate() == approx([1, 4, 8, 0])
    assert model.elasticity(to="parameters").evaluate() == approx([0, 0.2, 0.2, 0, 0.4, 0.2, 0])
    assert model.growth_rate().evaluate(f=[0, 2, 0, 0]) == approx(1)


def test_one_age_class():
    assert sd.Leslie(1).growth_rate().evaluate(f=[1.5]) == 1.5
    assert sd.Leslie(fertility=[1.5], survival=[]).generation_time().evaluate() == approx(1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n": 0}, "at least 1"),
        ({"n": 2.5}, "whole number"),
        ({"n": "f"}, "name of a vector"),
        ({"n": 10**9}, "at most"),
        ({}, "either"),
        ({"fertility": [1, 2], "survival": [0.5, 0.5]}, "need 1 survivals"),
        ({"fertility": [1, -2], "survival": [0.5]}, "fertility of age class 2 is negative"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(sd.InputError, match=message):
        sd.Leslie(**arguments)
