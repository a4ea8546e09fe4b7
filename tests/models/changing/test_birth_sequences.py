"""Metastable, hyperstable and constant-generation models against projection and Schoen's figures."""

import math

import numpy as np
import pytest
import sympy as sp

import symdemog as sd
from symdemog.models.changing import (
    ConstantGeneration,
    ContinuousHyperstable,
    ContinuousMetastable,
    Cyclical,
    Hyperstable,
    Metastable,
    MetastableTransition,
)

F = [0.3, 0.6, 0.1]


def project(row, start, steps):
    """Births under the first rows row(t), written out here so that the test shares nothing with the package."""
    recent = list(start)
    for t in range(1, steps + 1):
        recent = [float(np.dot(row(t), recent)), *recent[:-1]]
    return recent


@pytest.mark.parametrize("size", [3, "n"])
@pytest.mark.parametrize("t", [0, 1, 2, 3, 11])
def test_metastable_population_is_exact_from_the_first_step(size, t):
    start = [1, 0.2, 3]
    expected = project(lambda t: [f * (1.2 * 0.95**t) ** j for j, f in enumerate(F, 1)], start, t)
    derived = Metastable(size).population("t", "start").evaluate(f=F, c=1.2, k=0.95, t=t, start=start)
    assert derived == pytest.approx(expected, rel=1e-12)


def test_metastable_at_fifty_age_groups_with_sterile_ones():
    f = np.concatenate([np.zeros(15), np.hanning(32)[1:-1], np.zeros(5)])
    values = {"f": f / f.sum(), "c": 1.01, "k": 0.9998, "t": 120}
    assert Metastable("n").births("t", "start").cross_check(values).ok
    assert Metastable("n").births().cross_check(values).ok


def test_metastable_mean_age():
    # The sum of Schoen 2006, exercise 7.2b, with the exponent j(j - 1)/2.
    assert Metastable(F, 1, 0.8).mean_age().evaluate() == pytest.approx(1.736629, abs=5e-7)


def test_the_start_is_forgotten_but_for_its_equivalent_births():
    model, start = Metastable(F, 1.1, 0.99), [2, 0, 1]
    late = project(lambda t: [f * (1.1 * 0.99**t) ** j for j, f in enumerate(F, 1)], start, 80)[0]
    assert (model.equivalent_births(start) * model.births(80)).evaluate() == pytest.approx(late, rel=1e-11)


def test_cycling_births_have_no_equivalent():
    with pytest.raises(sd.UndefinedError, match="common divisor"):
        Metastable([0, 0.5, 0, 0.5], 1, 1).equivalent_births([1, 0, 0, 0]).evaluate()


@pytest.mark.parametrize("parameter", ["c", "k", "f"])
def test_metastable_births_respond_to_each_parameter(parameter):
    assert Metastable("n").births().diff(parameter).cross_check().ok


def test_a_leslie_model_gives_its_net_maternity():
    leslie = sd.Leslie(fertility=[0, 1.2, 0.8], survival=[0.9, "s"])
    root = max(np.linalg.eigvals([[0, 1.2, 0.8], [0.9, 0, 0], [0, 0.7, 0]]).real)
    assert Metastable(leslie, 1, 0.9).intrinsic_growth(2).evaluate(s=0.7) == pytest.approx(root * 0.81)
    assert Metastable(sd.Leslie(3)).births().cross_check().ok


def test_a_metastable_model_is_hyperstable_with_its_own_shares():
    model = Metastable(F, 1.2, 0.9)
    growth = model.growth_rate(1).evaluate() / 0.9
    twin = Hyperstable(list(model.birth_shares().evaluate()), f"{growth!r}**t*0.9**(t*(t + 1)/2)")
    assert twin.matrix(4).evaluate() == pytest.approx(model.matrix(4).evaluate(), rel=1e-12)


def test_hyperstable_rates_yield_the_chosen_births():
    matrix = Hyperstable([3, 6, 1], "2 + sin(t)").matrix()
    start = [2 + math.sin(-k) for k in range(3)]
    assert project(lambda t: matrix.evaluate(t=t)[0], start, 9)[0] == pytest.approx(2 + math.sin(9), rel=1e-12)


def test_hyperstable_births_must_stay_positive():
    with pytest.raises(sd.UndefinedError, match="births are positive"):
        Hyperstable(F, "5 - t").product().evaluate(t=6)


def test_the_users_names_are_not_captured():
    assert Metastable(["j", "i", "mu"], "m", "a").births("t", ["g", "F", "p"]).cross_check().ok
    assert Metastable(["j", "i", "mu"], "m", "a").equivalent_births(["g", "v", "p"]).cross_check().ok


def test_sudden_transition_gives_the_known_ultimate_births():
    # Schoen 2006, exercise 3.4b: from growth 1.2 to replacement in one step.
    rows = [0.3, 0.6, 0.1]
    expected = project(lambda t: rows, [1, 1 / 1.2, 1 / 1.44], 200)[0]
    assert expected == pytest.approx(0.918210, abs=1e-6)
    assert MetastableTransition([0.36, 0.864, 0.1728], 1.2, 1).ultimate_births().evaluate() == pytest.approx(expected)


def test_momentum_counts_the_living():
    years = [4.9, 4.8, 4.5, 3.0, 1.0]
    births = project(lambda t: [f * 1.25 ** (j * max(0, 1 - t / 4)) for j, f in enumerate(F, 1)], [1, 0.8, 0.64], 200)
    expected = births[0] * sum(years) / sum(L * 0.8**j for j, L in enumerate(years))
    assert MetastableTransition(F, 1.25, 4).momentum(years).evaluate() == pytest.approx(expected)


def test_the_approximate_transition_is_of_second_order():
    model = MetastableTransition(F, "c", 5)
    error = model.approximate_births() / model.ultimate_births() - 1
    assert error.evaluate(c=math.exp(0.02)) / error.evaluate(c=math.exp(0.01)) == pytest.approx(4, rel=0.02)


def test_continuous_metastable_births_follow_from_a_fine_projection():
    model = ContinuousMetastable("(x - 15)*(50 - x)/5000", -0.0004)
    step, ages = 0.25, np.arange(15, 50.01, 0.25)
    births = np.ones(round(1350 / step) + 1)
    for k in range(200, len(births)):
        rates = (ages - 15) * (50 - ages) / 5000 * np.exp(-0.0004 * ages * (k * step - 1300))
        births[k] = step * rates @ births[k - np.round(ages / step).astype(int)]
    assert model.births(50).evaluate() == pytest.approx(births[-1] / births[-201], rel=5e-4)


def test_quadratic_hyperstable_rates_change_as_metastable_ones():
    # Schoen 2006, 7.86.
    rates = ContinuousHyperstable("(x - 15)*(50 - x)", "exp(h*t**2/2)")
    ratio = rates.net_maternity(30, 10) / rates.net_maternity(30, 0)
    assert ratio.evaluate(h=0.001) == pytest.approx(math.exp(0.3))


def test_exponential_rate_gives_quadratic_log_births():
    births = ConstantGeneration("exp(h*t)", "A").births()
    assert births.evaluate(h=0.001, A=30, t=60) == pytest.approx(1.094174, abs=5e-7)  # R(30) R(60)


@pytest.mark.parametrize("rate", ["2", "1.1*exp(t**3/10**6)", "exp(exp(-t/50) + cos(t/3 + 1))", "1.01**t"])
def test_births_meet_their_equation_between_generations(rate):
    model, expected = ConstantGeneration(rate, 27), float(sp.sympify(rate).subs("t", 40.3))
    assert (model.births(40.3) / model.births(13.3)).evaluate() == pytest.approx(expected, rel=1e-12)
    assert model.births(81).evaluate() == pytest.approx(model.generation(3).evaluate(), rel=1e-12)


def test_other_rates_are_solved_at_whole_generations_only():
    model = ConstantGeneration("1 + t/30", 30)
    assert model.generation(4).evaluate() == pytest.approx(120)
    with pytest.raises(sd.UnsupportedError, match="generation"):
        model.births()


def test_cyclical_figures():
    # Schoen 2006, section 7.2.2, with a generation of 30 years.
    model = Cyclical(0.2, "T", 30)
    assert model.amplification().evaluate(T=180) == pytest.approx(1)
    assert model.amplification().evaluate(T=36) == pytest.approx(1)
    assert model.amplification().evaluate(T=60) == pytest.approx(math.exp(-0.2))
    assert model.phase().evaluate(T=120) == pytest.approx(1 / 4 - 30 / 240)
    assert model.phase().evaluate(T=20) == pytest.approx(3 / 4 - 30 / 40)
    assert model.births(7).evaluate(T=60) == pytest.approx(math.exp(0.1 * math.sin(2 * math.pi * 7 / 60)))


@pytest.mark.parametrize("period", [7, 13, 23, 83])
def test_phase_and_amplification_hold_for_short_cycles_too(period):
    assert Cyclical(0.3, period, 30).phase().cross_check().ok
    assert Cyclical(0.3, period, 30).amplification().cross_check().ok


@pytest.mark.parametrize("period", [30, 15, 10])
def test_resonance_is_named(period):
    with pytest.raises(sd.UndefinedError, match="resonate"):
        Cyclical().births(5).evaluate(b=0.2, A=30, T=period)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Metastable([0.5, -0.1]), "entry 2 of the fertility must be zero or more"),
        (lambda: Metastable([0, 0]), "no births"),
        (lambda: Metastable([]), "one or more entries"),
        (lambda: Metastable(0), "at least 1"),
        (lambda: Metastable(["a", "b", "c"]), "already has a parameter c"),
        (lambda: Metastable(F, 0), "must be positive"),
        (lambda: Metastable(F, "1 + t"), "stands for time"),
        (lambda: Metastable(3, "f"), "one of the model's vectors"),
        (lambda: Metastable(F, float("nan")), "finite"),
        (lambda: Metastable(F).births(2.5), "whole number"),
        (lambda: Metastable(F).births(2, [1, 1]), "must have 3 entries"),
        (lambda: Metastable(F).births(2, "k"), "in use already"),
        (lambda: Metastable("n").births(2, [1, 1]), "give it as a name"),
        (lambda: Metastable(sd.MatrixModel([[0, 2], [0.5, 0.5]])), "not a Leslie matrix"),
        (lambda: MetastableTransition(F, 1.2, 0), "at least 1"),
        (lambda: ContinuousMetastable("0.03", ages=(50, 15)), "must be positive"),
        (lambda: ContinuousMetastable("0.03*t"), "stands for time"),
        (lambda: Hyperstable(F, "2 +"), "the births"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(sd.InputError, match=message):
        make()
