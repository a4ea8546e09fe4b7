import math

import numpy as np
import pytest
from scipy.linalg import expm

import symdemog as sd
from symdemog.models.multistate import Exchange, Multistate, Progression, ProportionalRates

MARRIAGE = [["-sm", 0, 0], ["sm", "-mv", "vm"], [0, "mv", "-vm"]]


def sparse_rates(seed):
    """Small whole numbers, so that roots often coincide and many states lead nowhere."""
    random = np.random.default_rng(seed)
    n = int(random.integers(1, 6))
    transfers = random.integers(1, 3, (n, n)) * (random.random((n, n)) < 0.35) * (1 - np.eye(n, dtype=int))
    return transfers - np.diag(transfers.sum(axis=0) + random.integers(-1, 2, n))


@pytest.mark.parametrize("seed", range(40))
def test_any_pattern_of_moves(seed):
    rates = sparse_rates(seed)
    model, n = Multistate(rates), len(rates)
    both = expm(0.7 * np.block([[rates, np.zeros((n, n))], [np.eye(n), np.zeros((n, n))]]))
    assert model.transition().evaluate(t=0.7) == pytest.approx(both[:n, :n], abs=1e-12)
    assert model.person_years().evaluate(t=0.7) == pytest.approx(both[n:, :n], abs=1e-12)
    assert model.intrinsic_rate().evaluate() == pytest.approx(max(np.linalg.eigvals(rates).real), abs=1e-4)


def test_the_published_marriage_model():
    # Schoen 2006, section 8.2.4.
    people = Multistate(MARRIAGE, values={"sm": 1, "mv": 0.4491, "vm": 1.8701}).population("t", [1, 0, 0])
    assert "exp(-sm*t)" in people.text()
    assert people.evaluate(t=2.154) == pytest.approx([0.116, 0.729, 0.155], abs=5e-4)
    assert people.evaluate(t=50) == pytest.approx([0, 0.806, 0.194], abs=5e-4)


@pytest.mark.parametrize("sm", [0.5, 0.5 + 1e-13, 0])
def test_roots_that_meet_or_nearly_meet(sm):
    rates = np.array([[-sm, 0, 0], [sm, -0.25, 0.25], [0, 0.25, -0.25]])
    derived = Multistate(MARRIAGE).transition(3).evaluate(sm=sm, mv=0.25, vm=0.25)
    assert derived == pytest.approx(expm(3 * rates), abs=1e-13)


def test_equal_rates_give_poisson_shares():
    people = Multistate([["-m", 0, 0], ["m", "-m", 0], [0, "m", "-m"]]).population("t", [1, 0, 0])
    assert people.evaluate(m=0.5, t=3) == pytest.approx([math.exp(-1.5) * 1.5**k / math.factorial(k) for k in range(3)])


def test_the_symmetric_pair():
    # Keyfitz and Caswell 2005, table 17.5: a rate of 0.255 moves a fifth of the people in one year.
    assert Multistate([[0, 0.255], [0.255, 0]], [0, 0]).transition(1).evaluate()[1, 0] == pytest.approx(0.2, abs=5e-4)


def test_shared_mortality_alone_sets_life_expectancy():
    transfers = np.random.default_rng(0).random((7, 7)).round(2) * (1 - np.eye(7))
    assert Multistate(transfers, [0.02] * 7).life_expectancy().evaluate() == pytest.approx([50] * 7)
    assert Multistate(transfers[:3, :3], [0.02] * 3).life_expectancy().evaluate() == pytest.approx([50] * 3)


@pytest.mark.parametrize("n", [2, 6])
@pytest.mark.parametrize("increase", [0, 0.01])
def test_expectancies_need_everyone_to_die(n, increase):
    rates = (np.ones((n, n)) - n * np.eye(n)).astype(int).astype(object)
    rates[0, 0] = f"{1 - n} + g"
    with pytest.raises(sd.UndefinedError, match="everyone leaves"):
        Multistate(rates).expectancies().evaluate(g=increase)


def test_an_absorbing_state_is_named():
    with pytest.raises(sd.UndefinedError, match="state 2 ever dies"):
        Multistate([[0, 0], [0.1, 0]], [0.01, 0]).expectancies()


@pytest.mark.parametrize("quantity", ["transition", "person_years", "expectancies", "stable_structure"])
@pytest.mark.parametrize("rates", [[[0, "b"], ["a", 0]], [[0, 0.1, "b"], ["a", 0, 0], [0, 0.2, 0]]], ids=["2", "3"])
def test_responses_to_a_rate(rates, quantity):
    model = Multistate(rates, [0.01, "d", 0.03][: len(rates)])
    assert getattr(model, quantity)().diff("a").cross_check().ok


def test_only_the_sum_of_the_levels_matters():
    rates = np.array([[-0.3, 0.1], [0.2, -0.4]])
    expected = expm(0.5 * rates) @ expm(0 * rates) @ expm(2 * rates)
    assert ProportionalRates(rates, [2, 0, 0.5, 9]).transition(3).evaluate() == pytest.approx(expected)
    assert ProportionalRates(rates, "5*t/9").transition(3).evaluate() == pytest.approx(expected)
    assert ProportionalRates(rates, [2, 0, 0.5, 9]).person_years(3).cross_check().ok


def test_a_chain_of_any_length():
    rates = np.array([1, 1.3, 0.7, 0.5, 0.45, 0.41, 0.3, 0.2, 0])
    shares = Progression("n").population().evaluate(m=rates, t=1.91)
    assert shares[0] == pytest.approx(0.148, abs=5e-4)  # the childless, in Schoen 2006, section 8.2.3
    assert shares == pytest.approx(expm(1.91 * (np.diag(rates[:-1], -1) - np.diag(rates)))[:, 0], abs=1e-13)
    with pytest.raises(sd.UndefinedError, match="distinct"):
        Progression([1, 1, 0]).population(2).evaluate()


def test_sinusoidal_exchange_settles_on_its_cycle():
    # With a fixed sum M of the rates, the share in state 1 is m21 passed through the filter 1/(M + iw).
    people = Exchange("(1 - b*sin(w*t))/20", "(1 + b*sin(w*t))/20").population("t", [1, 0])
    assert "Integral" not in people.text()
    expected = 0.5 + 0.025 * (np.exp(0.3j * 400) / (0.1 + 0.3j)).imag
    assert people.evaluate(b=0.5, w=0.3, t=400)[0] == pytest.approx(expected)


def test_rates_that_turn_negative_are_named():
    with pytest.raises(sd.UndefinedError, match="no rate of transfer is negative"):
        Exchange("sin(t)", 0.1).transition(7).evaluate()
    with pytest.raises(sd.UndefinedError, match="level of the rates is not negative"):
        ProportionalRates([[-1]], "1 - t").transition(2).evaluate()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Multistate([[0, -1], [1, 0]]), "row 1, column 2 of the rates must be zero or more"),
        (lambda: Multistate([[0, 1, 2], [1, 0, 2]]), "square"),
        (lambda: Multistate([[-1, 1], [1, 0]], [0, 0]), "diagonal must be zero"),
        (lambda: Multistate([[0, 1], [1, 0]], [0.1]), "must have 2 entries"),
        (lambda: Multistate([[0, 1], [1, 0]], [0.1, -1]), "mortality of state 2"),
        (lambda: Multistate([["-a*t"]]), "stands for time"),
        (lambda: Multistate([[-1]]).transition(-1), "the time must be zero or more"),
        (lambda: Multistate([[-1]]).population(1, [-1]), "starting population"),
        (lambda: Multistate(np.zeros((61, 61))), "the limit is 60"),
        (lambda: ProportionalRates([[-1]], [1, 2]).transition(3), "number of levels"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(sd.InputError, match=message):
        make()


def test_the_long_run_is_given_on_the_condition_that_transients_die_away():
    shares = sd.multistate.Multistate([[0, "a"], ["b", 0]], mortality=[0, 0]).transition().limit("t", "oo")
    assert shares.evaluate(a=0.3, b=0.1) == pytest.approx(np.array([[0.75, 0.75], [0.25, 0.25]]))
    years = sd.multistate.Multistate([["r"]]).person_years().limit("t", "oo")
    assert years.evaluate(r=-0.02).item() == pytest.approx(50)
    with pytest.raises(sd.UndefinedError, match="dies away"):
        years.evaluate(r=0.02)


def test_transfers_without_mortality_are_not_silently_taken_for_the_whole_matrix():
    with pytest.warns(sd.SymdemogWarning, match="give each state's mortality"):
        sd.multistate.Multistate([[0, 0.1], [0.2, 0]])
