import math

import pytest
from scipy.integrate import quad, solve_ivp

import symdemog as sd
from symdemog.models.changing import ChangingFertility, ChangingMortality, ShiftingMortality, TempoAdjustment

LINEAR = ChangingMortality("exp(A + b*x - c*t)", values={"A": -11, "b": 0.1, "c": 0.01})


@pytest.mark.parametrize(
    ("quantity", "expected"),
    [
        ("period_life_expectancy", 81.217226),
        ("cohort_life_expectancy", 89.072353),
        ("cal", 80.173377),
        ("deaths", 0.90020824),
        ("gap", 89.072353 - 81.217226),
    ],
)
def test_gompertz_with_linear_change(quantity, expected):
    # The model of Schoen 2006, 5.22, with the parameters after 5.38; the values are from separate quadrature.
    assert getattr(LINEAR, quantity)(0).evaluate() == pytest.approx(expected, rel=2e-7)


def test_gompertz_life_expectancies_are_in_closed_form():
    for derived in (LINEAR.period_life_expectancy(), LINEAR.cohort_life_expectancy()):
        assert "expint" in derived.text()
        assert "Integral" not in derived.text()


def test_the_population_grows_by_births_less_deaths():
    assert LINEAR.cal().diff("t").evaluate(t=5) == pytest.approx(1 - LINEAR.deaths(5).evaluate(), rel=1e-9)


def test_with_fixed_rates_all_measures_agree():
    model = ChangingMortality("0.02")
    for quantity in (model.cal, model.period_life_expectancy, model.cohort_life_expectancy, model.mean_age_at_death):
        assert quantity(3).evaluate() == pytest.approx(50)


def test_cal_where_the_decline_matches_ageing():
    # Each cohort then has a constant hazard (Schoen 2006, exercise 5.5c).
    expected = quad(lambda x: math.exp(-x * math.exp(-8 + x / 10)), 0, 150)[0]
    assert LINEAR.cal(0).evaluate(A=-8, c=0.1) == pytest.approx(expected)


def test_a_period_or_a_cohort_is_a_life_table():
    assert LINEAR.period(10).modal_age().evaluate() == pytest.approx(86.974 + 1, abs=5e-4)  # Schoen 2006, after 5.44
    assert LINEAR.cohort(0).hazard(50).evaluate() == pytest.approx(math.exp(-11 + 5 - 0.5))


def test_a_hazard_without_a_closed_form():
    assert ChangingMortality("exp(-11.215 + 0.108*x - 0.008*t - sin(2*pi*t/60)/4)").momentum(20).cross_check().ok


def test_impossible_mortality_is_named():
    with pytest.raises(sd.UndefinedError, match="dies out"):
        LINEAR.cohort_life_expectancy(0).evaluate(c=0.2)
    with pytest.raises(sd.UndefinedError, match="hazard is not negative"):
        ChangingMortality("0.01 - t/10000 + exp(x/10)/10000").cal(200).evaluate()
    with pytest.raises(sd.UndefinedError, match="slower than ageing"):
        ShiftingMortality("0.01", "2*t").cal(2).evaluate()
    with pytest.raises(sd.InputError, match="stands for time"):
        ShiftingMortality("exp(x/10 - t)", "t/5")


def test_cal_is_the_life_expectancy_of_the_cohort_born_cal_years_before():
    # Schoen 2006, 5.39.
    model = ShiftingMortality("0.00002*exp(x/10)", "t/5")
    cal = model.cal(200).evaluate()
    assert model.cohort_life_expectancy(200 - cal).evaluate() == pytest.approx(cal)


def test_the_tempo_effect_under_gompertz():
    # Schoen 2006, 5.30, which leaves out a term of the order of the hazard at birth.
    effect = ShiftingMortality("10**-9*exp(x/10)", "t/5").tempo_effect(10).evaluate()
    assert effect == pytest.approx(-math.log(1 - 0.2) / 0.1, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "delay"), [("2", lambda t: 2), ("t/5", lambda t: t / 5), ("t**2/200", lambda t: t**2 / 200)]
)
def test_the_populations_shift_follows_from_that_of_the_rates(text, delay):
    path = solve_ivp(lambda t, F: 1 - math.exp(0.1 * (F[0] - delay(t))), (0, 25), [0], rtol=1e-11, atol=1e-12)
    model = ShiftingMortality.gompertz(2e-5, 0.1, text)
    assert (model.cal(25) - model.cal(0)).evaluate() == pytest.approx(path.y[0, -1], rel=1e-8)


def test_a_shift_that_is_not_steady():
    model = ShiftingMortality("0.01 + x/1000", "1 - cos(t/5)")
    assert model.gap(12).cross_check().ok
    assert model.mean_age_at_death(12).cross_check().ok


def test_the_published_adjustment():
    # Schoen 2006, section 6.7.
    assert TempoAdjustment([0.9], [0.2]).adjusted_total().evaluate() == pytest.approx(1.125)
    assert TempoAdjustment([0.9, 0.5], [0.2, -0.25]).tempo_effect().evaluate() == pytest.approx(1.4 - 1.125 - 0.4)


def test_the_adjustment_needs_a_slow_change():
    with pytest.raises(sd.UndefinedError, match="less than a year"):
        TempoAdjustment(2).adjusted_total().evaluate(TFR=[0.8, 0.6], r=[0.1, 1.0])
    with pytest.raises(sd.InputError, match="must have 2 entries"):
        TempoAdjustment([0.8, 0.6], [0.1])


def test_under_a_steady_shift_the_three_measures_of_quantum_agree():
    model = ChangingFertility("1.6*exp(-(x - 28 - t/5)**2/18)/sqrt(18*pi)", ages=(0, 70))
    assert model.total_fertility(3).evaluate() == pytest.approx(1.6)
    assert model.mean_age(5).evaluate() == pytest.approx(29)
    assert model.adjusted_total(3).evaluate() == pytest.approx(2)
    assert model.cohort_fertility(-28).evaluate() == pytest.approx(2)
    assert model.average_cohort_fertility(0).evaluate() == pytest.approx(2)


def test_negative_fertility_is_named():
    with pytest.raises(sd.UndefinedError, match="fertility is not negative"):
        ChangingFertility("(40 - x)/500").total_fertility(0).evaluate()
