"""Schoen (2005), Tables 1 to 5, and exact projection."""

import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from pytest import approx

import symdemog as sd
from symdemog.language.nodes import Call, Product, Sum
from symdemog.language.traversal import rewrite, substitute

PATTERNS = {1: [-0.3 + 0.1j, -0.3 - 0.1j], 2: [-0.2, -0.5], 3: [-0.4, -0.4], 4: [-0.4 + 0.2j, -0.4 - 0.2j]}
STABLE = [1, 1 / 1.5, 1 / 1.5**2]


def printed(values, places=5):
    return approx(values, abs=0.51 * 10**-places)


@pytest.mark.parametrize(
    ("roots", "slope", "t", "mean_age", "powers", "table"),
    [
        (
            [-0.4],
            0.04,
            12,
            1.26871,
            range(5, 10),
            [
                [11.73411, 11.72737, 11.73626, 11.73339, 11.73435, 11.73402],
                [7.88256, 7.87718, 7.88435, 7.88196, 7.88279, 7.88249],
            ],
        ),
        (
            PATTERNS[2],
            0.02,
            20,
            1.54841,
            range(7, 11),
            [
                [26.67127, 26.65159, 26.67917, 26.66805, 26.67261],
                [18.94539, 18.92959, 18.95184, 18.94272, 18.94652],
                [13.65055, 13.63766, 13.65589, 13.64830, 13.65152],
            ],
        ),
    ],
)
def test_tables_1_and_2(roots, slope, t, mean_age, powers, table):
    model, growth, table = sd.IDM(subordinate=roots), 1 + slope * np.arange(1, t + 1), np.array(table)
    assert sd.lambdify(model.product(t))(growth=growth)[:, 0] == printed(table[:, 0])
    assert sd.lambdify(model.mean_age(t))(growth=growth, start=np.eye(len(table))[0]) == printed(mean_age)
    for back, row in enumerate(table):
        series = [sd.lambdify(model.long_run_series(t - back, power))(growth=growth) for power in powers]
        assert np.prod(growth[: t - back]) * np.array(series) == printed(row[1:])


def test_table_3():
    table = np.array(
        [
            [0.2, 0.38, 0.08, 0.1, 0.46, 0.08, 0.0, 0.48, 0.128, 0.0, 0.44, 0.16],
            [0.3, 0.44, 0.09, 0.2, 0.53, 0.09, 0.1, 0.56, 0.144, 0.1, 0.52, 0.18],
            [0.4, 0.50, 0.10, 0.3, 0.60, 0.10, 0.2, 0.64, 0.160, 0.2, 0.60, 0.20],
            [0.5, 0.56, 0.11, 0.4, 0.67, 0.11, 0.3, 0.72, 0.176, 0.3, 0.68, 0.22],
            [0.6, 0.62, 0.12, 0.5, 0.74, 0.12, 0.4, 0.80, 0.192, 0.4, 0.76, 0.24],
            [0.7, 0.68, 0.13, 0.6, 0.81, 0.13, 0.5, 0.88, 0.208, 0.5, 0.84, 0.26],
            [0.8, 0.74, 0.14, 0.7, 0.88, 0.14, 0.6, 0.96, 0.224, 0.6, 0.92, 0.28],
            [0.9, 0.80, 0.15, 0.8, 0.95, 0.15, 0.7, 1.04, 0.240, 0.7, 1.00, 0.30],
        ]
    )
    growth = np.linspace(0.8, 1.5, 8)[:, None]
    rows = [sd.lambdify(sd.IDM(subordinate=roots).matrix(1))(growth=growth)[:, 0] for roots in PATTERNS.values()]
    assert np.hstack(rows) == approx(table, abs=1e-12)


TABLE_4 = np.array(
    [
        [1.0, 1.0, 1.66667, 1.66667, 22.66667, 24.33333],
        [0.74444, 0.68889, 1.74444, 1.68889, 30.44776, 35.32258],
        [0.89000, 0.87111, 1.63444, 1.56000, 25.46816, 27.93367],
        [0.81367, 0.78756, 1.70367, 1.65867, 27.85743, 30.89729],
        [0.85254, 0.81796, 1.66621, 1.60551, 26.58708, 29.74897],
        [0.83296, 0.81035, 1.68551, 1.62830, 27.21208, 30.02830],
        [0.84278, 0.81035, 1.67575, 1.62070, 26.89504, 30.02804],
        [0.83787, 0.81187, 1.68065, 1.62222, 27.05281, 29.97196],
        [0.84033, 0.81066, 1.67819, 1.62252, 26.97365, 30.01686],
        [0.83910, 0.81132, 1.67942, 1.62198, 27.01317, 29.99213],
        [0.83971, 0.81103, 1.67881, 1.62236, 26.99338, 30.00292],
        [0.83940, 0.81113, 1.67912, 1.62216, 27.00326, 29.99922],
        [0.83956, 0.81111, 1.67896, 1.62224, 26.99829, 30.00001],
        [0.83948, 0.81111, 1.67904, 1.62222, 27.00073, 30.00011],
        [0.83952, 0.81111, 1.67901, 1.62222, 26.99945, 29.99986],
        [0.83951, 0.81111, 1.67903, 1.62222, 27.00000, 30.00001],
        [0.83952, 0.81111, 1.67903, 1.62222, 26.99959, 29.99990],
    ]
)


@pytest.mark.parametrize(("pattern", "column", "final"), [(2, 0, 0.83951), (4, 1, 0.81111)])
def test_table_4(pattern, column, final):
    """The table cuts the series after the power 16, so its late rows are a little off the exact births."""
    model, growth = sd.IDM(subordinate=PATTERNS[pattern]), np.ones(16)
    cut, exact = sd.lambdify(model.long_run_series(power=16)), sd.lambdify(model.births())
    inverse_age = np.array([cut(growth=growth, t=t, past=1.5) for t in range(17)])
    births = inverse_age * model.stable_mean_age(1.5).evaluate()
    found = np.column_stack([births, births + np.append(1 / 1.5, births[:-1]), 15 / inverse_age])
    assert found == approx(TABLE_4[:, column::2], abs=1.5e-5)
    assert [exact(growth=growth, t=t, start=STABLE) for t in range(17)] == approx(TABLE_4[:, column], abs=2e-5)
    assert sd.lambdify(model.sudden_momentum())(past=1.5) == printed(final)


def test_table_5():
    model = sd.IDM(subordinate=PATTERNS[2])
    gradual, any_path = sd.lambdify(2 * model.gradual_momentum()), sd.lambdify(2 * model.momentum())
    paths = [np.linspace(1.5, 1, delay + 2)[1:] for delay in range(4)]
    assert [gradual(N=delay, past=1.5) for delay in range(4)] == printed([1.679, 2.099, 2.612, 3.247], 3)
    assert [any_path(growth=path, start=STABLE) for path in paths] == printed([1.679, 2.099, 2.612, 3.247], 3)

    # The other columns scale the first matrix's fertility at all ages alike.
    first, rate = sd.lambdify(model.matrix(1), model.net_reproductive_rate(1))(growth=[1.5])

    def proportional(levels):
        births = np.array(STABLE)
        for level in [*levels, *[1 / rate] * 200]:
            births = np.diag([level, 1, 1]) @ first @ births
        return 2 * births[0]

    by_rate = [proportional(np.linspace(1, 1 / rate, delay + 2)[1:]) for delay in range(4)]
    by_root = [proportional([1 / (first[0] @ root ** -np.arange(1, 4)) for root in path]) for path in paths]
    assert by_rate == printed([1.714, 2.143, 2.678, 3.344], 3)
    assert by_root == printed([1.714, 2.128, 2.645, 3.285], 3)


def in_rationals(derivation, vectors):
    """A derivation worked out exactly, by writing out its definitions and sums."""
    definitions, known = derivation.formula.scope.definitions, {}

    def rule(node):
        name, arguments = getattr(node, "name", None), getattr(node, "arguments", ())
        if isinstance(node, Sum | Product) and not node.free_symbols:
            terms = (value(substitute(node.body, {node.variable: k})) for k in range(node.lower, node.upper + 1))
            return (sp.Add if isinstance(node, Sum) else sp.Mul)(*terms)
        if not isinstance(node, sp.Symbol | Call) or not all(argument.is_Integer for argument in arguments):
            return None
        if name in vectors:
            return vectors[name][arguments[0] - 1]
        if name in definitions and node not in known:
            cases = {case.arguments: case.body for case in definitions[name].cases}
            known[node] = value(cases[arguments] if arguments in cases else definitions[name].at(*arguments))
        return known.get(node)

    def value(expression):
        return rewrite(expression, rule)

    return value(derivation.expr)


@pytest.mark.parametrize("n", range(2, 11))
def test_the_closed_forms_equal_projection_in_exact_rationals(n):
    draw = random.Random(n)

    def rational():
        return sp.Rational(draw.randint(-9, 9), draw.randint(1, 9))

    roots = [rational() for _ in range(n - 1)]
    if n >= 3:
        roots[:2] = roots[0] + sp.I / 2, roots[0] - sp.I / 2
    if n >= 6:
        roots[3:5] = roots[2], 0
    vectors = {"growth": [rational() for _ in range(n + 2)], "start": [rational() for _ in range(n)]}
    model, product, z = sd.IDM(subordinate=roots), sp.eye(n), sp.Symbol("z")
    for t, growth in enumerate(vectors["growth"], 1):
        row = sp.Poly(sp.expand(sp.prod(z - root for root in [growth, *roots])), z).all_coeffs()[1:]
        product = sp.Matrix([[-c for c in row], *sp.eye(n).tolist()[:-1]]) * product
        if t in (1, 2, n - 1, n + 2):
            assert in_rationals(model.product(t), vectors) == product
            assert in_rationals(model.births(t), vectors) == (product * sp.Matrix(vectors["start"]))[0]
    given = {name: [Fraction(x.p, x.q) for x in vector] for name, vector in vectors.items()}
    expected = (product * sp.Matrix(vectors["start"]))[0]
    with mpmath.workdps(60):
        assert abs(model.births().evaluate(given, digits=50) - mpmath.mpf(expected.p) / expected.q) <= 1e-48 * abs(
            expected
        )


@pytest.mark.parametrize("t", range(4))
def test_a_named_t_holds_before_the_start_is_forgotten(t):
    assert sd.IDM(4).product().cross_check(t=t, growth=[1.1, 0.9, 1.3]).ok


def test_the_lowest_growth_of_the_four_patterns():
    lowest = [sd.IDM(subordinate=roots).lowest_growth().evaluate() for roots in PATTERNS.values()]
    assert lowest == approx([0.6, 0.7, 0.8, 0.8])
    assert sd.IDM(subordinate=[-0.1 + 0.5j, -0.1 - 0.5j]).lowest_growth().evaluate() == approx(1.3)
    with pytest.raises(sd.UndefinedError, match="negative at any growth"):
        sd.IDM(subordinate=[0.5]).lowest_growth().evaluate()


def test_the_series_is_refused_where_it_diverges():
    series = sd.IDM(subordinate=[-0.1 + 1.2j, -0.1 - 1.2j]).long_run_series(0)
    assert series.evaluate(past=2) == approx(1 / (1 + 0.2 / 2 + 1.45 / 4))
    with pytest.raises(sd.UndefinedError, match="converges"):
        series.evaluate(past=1)


def test_an_observed_leslie_matrix_is_a_state_of_its_idm():
    observed = sd.Leslie(fertility=[0.2, 1, 0.4, 0], survival=[0.9, 0.8, 0.5])
    model, root = sd.IDM.from_leslie(observed), observed.growth_rate().evaluate()
    assert model.matrix(1).evaluate(growth=[root])[0] == approx([0.2, 0.9, 0.288])
    assert model.stable_mean_age(root).evaluate() == approx(observed.generation_time().evaluate())
    with pytest.raises(sd.InputError, match="not a Leslie matrix"):
        sd.IDM.from_leslie([[0, 1], [0.5, 0.5]])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sd.IDM(1), "at least 2"),
        (lambda: sd.IDM(), "number of age groups"),
        (lambda: sd.IDM(subordinate=[-0.3 + 0.1j, -0.2]), "conjugate"),
        (lambda: sd.IDM(subordinate=[float("nan")]), "finite"),
        (lambda: sd.IDM(4, subordinate=[-0.2]), "one subordinate root fewer"),
        (lambda: sd.IDM(2).births(-1), "at least 0"),
        (lambda: sd.IDM(subordinate=[-0.2]).births(3).evaluate(growth=[1, 1], start=[1, 1]), "growth"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(sd.InputError, match=message):
        make()
