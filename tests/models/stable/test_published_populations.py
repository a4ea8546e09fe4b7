"""The worked examples of Preston, Heuveline and Guillot (2001), as Rodríguez computes them for POP 502."""

import json

import numpy as np
import pytest
from pytest import approx

import symdemog as sd
from symdemog import GroupedPopulation


def test_sweden_1993(shared):
    """Box 6.1."""
    _, women, years, fertility = np.loadtxt(shared / "data/files/sweden93.dat").T
    sweden = GroupedPopulation(years, fertility / 2.05, radix=100_000, open_ended=True)
    matrix = sweden.leslie_matrix().evaluate()
    later = matrix @ women
    assert [women.sum(), later.sum(), (matrix @ later).sum(), later[0]] == approx(
        [4397428, 4449570, 4478712, 293574], abs=0.5
    )
    growth = sweden.leslie().growth_rate().evaluate()
    assert growth == approx(1.001113, abs=5e-7)
    assert np.log(growth) / 5 == approx(0.0002223831, abs=5e-11)


def test_egypt():
    """Box 7.1."""
    years = [4.66740, 4.63097, 4.58518, 4.53206, 4.46912, 4.39135, 4.28969]
    egypt = GroupedPopulation(years, [0.00567, 0.06627, 0.11204, 0.07889, 0.05075, 0.01590, 0.00610], first_age=15)
    assert egypt.net_reproductive_rate().evaluate() == approx(1.527414, abs=5e-7)
    assert egypt.intrinsic_rate().evaluate() == approx(0.01424406, abs=5e-9)
    assert egypt.generation_time().evaluate() == approx(29.47248, abs=5e-6)


def test_western_asia():
    """Box 7.3. Those over 50 make one open group."""
    women = [12013, 11027, 9856, 8614, 7694, 6893, 6135, 5318, 4376, 3510]
    years = [4.834, 4.803, 4.789, 4.773, 4.748, 4.716, 4.678, 4.631, 4.570, 4.483]
    fertility = [0, 0, 0, 0.043, 0.112, 0.112, 0.058, 0.029, 0.007, 0, 0]
    asia = GroupedPopulation([*years, 70.3 - sum(years)], fertility, open_ended=True)
    women.append(87176 - sum(women))
    assert asia.net_reproductive_rate().evaluate() == approx(1.70282, abs=5e-6)
    assert asia.momentum(women).evaluate() == approx(1.609443, abs=5e-7)
    assert asia.momentum(women, "frauenthal").evaluate() == approx(1.572653, abs=5e-7)


def test_the_united_states_in_1991(shared):
    """Box 7.2. The rates are recovered from the matrix, up to a factor that cancels in net maternity."""
    records = json.loads((shared / "data/matrices.json").read_text("utf-8"))
    matrix = np.array(next(record["A"] for record in records if record["name"] == "human_USA_1991"))
    assert sd.MatrixModel(matrix).growth_rate().evaluate() == approx(0.999168, abs=5e-7)
    survival = np.diag(matrix, -1)[:9]
    years, fertility = 5 * np.cumprod([1, *survival]), np.zeros(10)
    for k in range(9):
        fertility[k + 1] = (2 * matrix[0, k] / 5 - fertility[k]) / survival[k]
    assert GroupedPopulation(years, fertility).intrinsic_rate().evaluate() == approx(-0.0001664824, abs=5e-11)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: GroupedPopulation([497487, 497138], [0, 0.1]), "give the radix"),
        (lambda: GroupedPopulation([4.9, 4.8], [0, 0.1, 0]), "expected 2"),
        (lambda: GroupedPopulation([4.9, 20], [0, 0.1], open_ended=True), "no births"),
        (lambda: GroupedPopulation([4.9, 4.8], [0, 0.1]).birth_rate(), "whole of life"),
        (lambda: GroupedPopulation([4.9, 4.8], [0, 0.1], first_age=15).leslie_matrix(), "from birth"),
    ],
)
def test_bad_input(make, cause):
    with pytest.raises(sd.InputError, match=cause):
        make()
