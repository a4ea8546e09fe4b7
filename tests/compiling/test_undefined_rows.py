"""A row that has no value is inf or NaN, on its own, with one warning and without delay."""

import numpy as np
import pytest

import symdemog as sd

SPREAD = np.linspace(1, 2, 3000)
SIGNED = SPREAD * np.resize([1, 1, -1], 3000)
GOOD = SIGNED > 0


def warned(pattern, compiled, **values):
    with pytest.warns(sd.SymdemogWarning, match=pattern) as record:
        result = compiled(**values)
    assert len(record) == 1
    assert record[0].filename == __file__
    return result


def test_poles(backend, slow_rows):
    compiled = sd.lambdify("a/x**2", backend=backend)
    got = warned("2,000 of 3,000 rows .* index 0: .*pole", compiled, a=SIGNED, x=np.resize([0, 2, 0], 3000))
    np.testing.assert_array_equal(got, SIGNED * np.resize([np.inf, 0.25, np.inf], 3000))


def test_a_pole_with_two_signs(slow_rows):
    assert np.isnan(warned("3,000 of 3,000", sd.lambdify("a/(1 - s)"), a=SPREAD, s=1)).all()


@pytest.mark.parametrize("text", ["exp(-1/x) - 1", "atan(1/x)", "Min(1/x, 5)"])
def test_a_division_by_zero_that_later_steps_would_hide(text, backend):
    got = warned("1 of 2 rows", sd.lambdify(text, backend=backend), x=[1, 0])
    assert np.isfinite(got).tolist() == [True, False]


def test_a_logarithm_of_zero(slow_rows):
    assert (warned("3,000 of 3,000", sd.lambdify("a + log(x**2)"), a=SPREAD, x=0) == -np.inf).all()


@pytest.mark.parametrize("text", ["sqrt(x)", "x*log(x)", "x**0.3 + 1"])
def test_values_that_are_not_real(text, backend, slow_rows):
    got = warned("1,000 of 3,000 rows .* index 2: .*not a real", sd.lambdify(text, backend=backend), x=SIGNED)
    np.testing.assert_array_equal(np.isfinite(got), GOOD)


def test_rows_outside_the_model(backend, slow_rows):
    compiled = sd.lambdify(sd.Leslie(2).growth_rate(), backend=backend)
    got = warned("1,000 of 3,000 rows .* index 2: .*not negative", compiled, f=[0, 4], s=SIGNED[:, None])
    np.testing.assert_allclose(got, np.where(GOOD, 2 * np.sqrt(SPREAD), np.nan), rtol=1e-14)


def test_nan_spoils_only_the_results_that_need_it(slow_rows):
    for count in (3, 3000):
        x = np.where(GOOD, SPREAD, np.nan)[:count]
        first, second = warned("x is NaN", sd.lambdify("x + y", "2*y"), x=x, y=SPREAD[:count])
        np.testing.assert_array_equal([first, second], [x + SPREAD[:count], 2 * SPREAD[:count]])


def test_the_first_row_is_named_by_its_index_on_each_axis():
    warned(r"1 of 6 rows .* index \(1, 2\)", sd.lambdify("1/(x - y)"), x=[[0], [3]], y=[1, 2, 3])


def test_one_undefined_row_is_a_warning_but_evaluate_raises():
    assert np.isnan(warned("divides by zero", sd.lambdify("1/x"), x=0))
    with pytest.raises(sd.UndefinedError):
        sd.MatrixModel(U=[[0, 0], [0.5, "p"]], F=[[0, 1], [0, 0]]).net_reproductive_rate().evaluate(p=1)


def test_a_value_past_the_range_of_floats(slow_rows):
    got = warned("3,000 of 3,000 .*too large", sd.lambdify("x*exp(1000*Abs(x))"), x=SIGNED)
    np.testing.assert_array_equal(got, SIGNED * np.inf)
