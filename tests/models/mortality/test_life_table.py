import numpy as np
import pytest
from pytest import approx

import symdemog as sd
from symdemog import LifeTable


def test_austria_1992(shared):
    """Males, from Preston, Heuveline and Guillot (2001), box 3.1."""
    rows = np.loadtxt(shared / "data/files/austria92.dat", skiprows=1)
    age, people, deaths, nax, q, lx, years, ex = rows[:, [1, 2, 3, 6, 7, 9, 11, 13]].T
    table = LifeTable(deaths / people, age, nax)
    assert table.death_probability().evaluate() == approx(q, abs=1e-6)
    assert 1e5 * table.survivorship().evaluate() == approx(lx, abs=0.01)
    assert 1e5 * table.person_years().evaluate() == approx(years, abs=0.6)
    assert table.life_expectancy(None).evaluate() == approx(ex, abs=6e-4)


def test_the_united_states_in_2010_by_single_years(shared):
    lines = (shared / "data/files/USA.fltper_1x1.txt").read_text().replace("+", "").splitlines()
    age, rates, nax, ex = np.loadtxt([line for line in lines if line.split()[:1] == ["2010"]])[:, [1, 2, 4, 9]].T
    assert LifeTable(rates, age, nax).life_expectancy(None).evaluate() == approx(ex, abs=0.01)


def test_a_truncated_survival_curve_keeps_its_tail_and_says_so():
    ages = np.arange(11)
    with pytest.warns(sd.SymdemogWarning, match="37% are still alive at age 10"):
        table = LifeTable.from_survivors(np.exp(-ages / 10), ages)
    assert table.entropy().evaluate() == approx(1)


def test_a_high_rate_is_refused_with_a_mid_interval_nax():
    with pytest.raises(sd.InputError, match=r"probability of dying of 1\.111"):
        LifeTable([0.5, 0.5], [0, 5], "midpoint")
    with pytest.raises(sd.UndefinedError, match="below 1"):
        LifeTable(["m1", 0.5], [0, 5], "midpoint").death_probability(0).evaluate(m1=0.5)
    assert LifeTable([0.5, 0.5], [0, 5]).death_probability(0).evaluate() == approx(0.917915, abs=5e-7)


@pytest.mark.parametrize("rate", [0, 1e-10])
def test_a_group_with_no_deaths(rate):
    nax = LifeTable("m", [0, 5]).years_of_the_dying(0)
    assert nax.evaluate(m=[rate, 0.1]) == approx(2.5, abs=1e-9)
    assert sd.lambdify(nax)(m=np.tile([rate, 0.1], (3, 1))) == approx(2.5, abs=1e-9)


def test_the_open_group_and_its_stated_rule():
    table = LifeTable.from_survivors([1, 0.4], [0, 85], open_rate=0.2)
    found = [table.death_probability(85), table.person_years(85), table.life_expectancy(85)]
    assert [quantity.evaluate() for quantity in found] == approx([1, 2, 5])
    assert any("in the open one, its survivors over its rate" in step.reason for step in found[2].steps)


def test_arriagas_parts_add_up_to_the_gap():
    ages = [0, 1, 5, 10]
    first, second = LifeTable([0.08, 0.01, 0.02, 0.2], ages, "keyfitz"), LifeTable([0.02, 0.02, 0.01, 0.1], ages)
    gap = second.life_expectancy().evaluate() - first.life_expectancy().evaluate()
    assert first.arriaga(second).evaluate().sum() == approx(gap)


def test_life_expectancy_can_be_differentiated_by_every_rate():
    assert LifeTable([0.08, 0.01, 0.02, 0.2], [0, 1, 5, 10]).life_expectancy().diff("m").cross_check().ok


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([0.1, 0], [0, 5]), "life would never end"),
        (([-0.1, 0.1], [0, 5]), "entry 1 is -0.1"),
        (([0.1, 0.1], [5, 0]), "must rise"),
        (([0.1, 0.1], [0, 5, 10]), "expected 3"),
        (([0.1, 0.1], [0, 5], [6]), "more than the group's width"),
        (([0.1, 0.1], [0, 5], "keyfitz"), "from age 0 to 1"),
    ],
)
def test_bad_input(arguments, cause):
    with pytest.raises(sd.InputError, match=cause):
        LifeTable(*arguments)
