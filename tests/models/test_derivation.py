import math
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from pytest import approx

import symdemog as sd

f, s, p = sp.symbols("f s p")
ROOT = (p + sp.sqrt(p**2 + 4 * f * s)) / 2
AT = {"f": 2, "s": 0.5, "p": 0.3}


@pytest.fixture(scope="module")
def model():
    return sd.MatrixModel([["0", "f"], ["s", "p"]])


@pytest.mark.parametrize("by", [("s",), ("s", 2), ("p", "f"), ("s", 2, "p", 2)])
def test_derivatives_through_the_implicit_root_equal_those_of_the_radical(model, by):
    expected = ROOT.diff(*(sp.Symbol(x) if isinstance(x, str) else x for x in by)).subs(AT)
    assert model.growth_rate().diff(*by).evaluate(AT) == approx(float(expected), rel=1e-13)


@pytest.mark.parametrize("name", ["stable_structure", "elasticity", "momentum", "damping_ratio", "generation_time"])
def test_any_quantity_has_a_derivative(model, name):
    assert getattr(model, name)().diff("p").cross_check(AT).ok


def test_the_damping_ratio_has_derivatives_at_a_complex_pair():
    ratio = sd.Leslie(fertility=[0.1, 1, 2], survival=[0.8, 0.7]).damping_ratio()
    assert ratio.diff("f2").cross_check().ok
    assert ratio.diff("f2", "s1").cross_check().ok


def test_a_derivative_holds_where_the_rate_is_zero():
    slope = sd.Leslie("n").growth_rate().diff("s2")
    assert slope.evaluate(f=[0, 2, 4], s=[0.5, 0]) == approx(1)


def test_idm_births_have_a_gradient_along_the_path():
    births = sd.IDM(3).births(5)
    assert births.diff("growth").cross_check().ok
    assert births.diff("lambda2", 2).cross_check().ok
    with pytest.raises(sd.InputError, match="whole number"):
        sd.IDM(3).births().diff("t")


def test_an_unknown_parameter_is_named(model):
    with pytest.raises(sd.InputError, match="the parameters are f, s, p"):
        model.growth_rate().diff("q")


def test_substitution_reaches_into_the_steps(model):
    changed = model.growth_rate().subs(p="1 - s", f=2)
    assert changed.parameters == ("s",)
    assert changed.evaluate(s=0.7) == approx(float(ROOT.subs({f: 2, s: 0.7, p: 0.3})))
    assert changed.diff("s").cross_check().ok
    assert model.growth_rate().subs({"s": "p", "p": "s"}).evaluate(f=2, s=0.3, p=0.5) == approx(float(ROOT.subs(AT)))
    with pytest.raises(sd.InputError, match="not negative"):
        model.growth_rate().subs(f=-1)


def test_a_new_name_is_not_captured_by_a_step(model):
    structure = model.stable_structure()
    assert structure.subs(p="w2").evaluate(f=2, s=0.5, w2=0.3) == approx(structure.evaluate(AT))


def test_a_vector_or_one_of_its_entries_can_be_replaced():
    root = sd.Leslie("n").growth_rate()
    assert root.subs(f=[0, "a"], s=[0.5]).evaluate(a=8) == approx(2)
    assert root.subs(f2="a").evaluate(f=[0, 1], s=[0.5], a=8) == approx(2)


def test_arithmetic_keeps_two_models_apart(model):
    other = sd.MatrixModel([[0, "f"], ["s", 0]])
    gap = 2 * (model.growth_rate() - other.growth_rate()) ** 2 / "p"
    assert gap.evaluate(AT) == approx(2 * (float(ROOT.subs(AT)) - 1) ** 2 / 0.3)
    assert gap.cross_check().ok
    assert (model.stable_structure() * other.stable_structure()).cross_check().ok
    with pytest.raises(sd.InputError, match="one shape"):
        model.stable_structure() + model.sensitivity()


@pytest.mark.parametrize("name", ["growth_rate", "stable_structure", "elasticity", "momentum"])
def test_a_broken_formula_fails_its_cross_check(model, name):
    good = getattr(model, name)()
    scope = good.formula.scope
    slip = scope.definitions["lambda"].map(lambda part: part.xreplace({f: f * sp.Rational(1000001, 1000000)}))
    broken = replace(good.formula, scope=replace(scope, definitions={**scope.definitions, "lambda": slip}))
    assert good.cross_check().ok
    assert not replace(good, formula=broken).cross_check().ok


@pytest.mark.parametrize("name", ["growth_rate", "net_reproductive_rate", "momentum", "elasticity", "damping_ratio"])
def test_the_text_that_is_shown_computes_the_same_value(model, name):
    derivation = getattr(model, name)()
    assert sd.lambdify(derivation.text())(**AT) == approx(derivation.cross_check(AT).expected)


def test_a_series_through_the_implicit_root_states_its_error(model):
    series = model.growth_rate().series("p", 0, order=2)
    assert series.evaluate(AT) == approx(1 + 0.3 / 2 + 0.3**2 / 8)
    assert series.error.evaluate(AT) == approx(-(0.3**4) / 128)
    assert series.cross_check(AT).ok
    assert any("order" in step.reason for step in series.steps)


def test_a_limit_at_a_removable_singularity():
    time = sd.MatrixModel(U=[[0, 0], [0.5, 0.5]], F=[[0, "f"], [0, 0]]).generation_time("R0")
    assert time.limit("f", 1).evaluate() == approx(3)
    assert time.limit("f", 1).cross_check().ok
    assert time.series("f", 1, order=1).cross_check(f=1.1).ok


def test_a_limit_that_does_not_exist_is_named(model):
    with pytest.raises(sd.UndefinedError, match="without bound"):
        model.net_reproductive_rate().limit("p", 1)


def test_a_limit_at_infinity():
    momentum = sd.IDM(subordinate=[-0.2, -0.5]).sudden_momentum().limit("past", math.inf)
    assert momentum.evaluate() == approx(1 / 1.8)
    assert momentum.cross_check().ok


def test_batches_broadcast(model):
    assert model.sensitivity().evaluate(f=np.array([1, 2, 3]), s=0.5, p=0).shape == (3, 2, 2)


@pytest.mark.parametrize(
    ("make", "variable", "at", "values", "expected"),
    [
        (lambda: sd.multistate.Multistate([["a", 0], [1, "b"]]).intrinsic_rate(), "a", 0.5, {"a": 0.51, "b": 2}, 2),
        (lambda: sd.MatrixModel([["a", 0], [1, "b"]]).growth_rate(), "a", 2, {"a": 2.1, "b": 3}, 3),
        (lambda: sd.MatrixModel([["a", 0], [1, "b"]]).growth_rate(), "b", 0.01, {"a": 0.001, "b": 0.011}, 0.011),
    ],
)
def test_a_series_holds_on_a_piece_that_typical_values_do_not_reach(make, variable, at, values, expected):
    assert make().series(variable, at, 1).evaluate(values) == pytest.approx(expected)


def test_a_coefficient_that_is_merely_small_is_kept():
    series = sd.Mortality("a").survivorship(1).subs(a="exp(-100)*y").series("y", 0, 1)
    assert series.evaluate(y=math.exp(100) / 10) == pytest.approx(0.9)
