import json
import math

import mpmath
import numpy as np
import pytest
import sympy as sp
from pytest import approx

import symdemog as sd


def eigen(matrix):
    """λ, w and v by LAPACK, with v·w = 1."""
    roots, vectors = np.linalg.eig(np.array(matrix, float))
    top = roots.real.argmax()
    w = vectors[:, top].real
    return roots[top].real, w / w.sum(), np.linalg.inv(vectors)[top].real * w.sum()


def test_killer_whale_has_its_published_figures(example):
    whale = example("killer-whale")
    assert whale.growth_rate().evaluate() == approx(1.0254, abs=5e-5)
    assert whale.net_reproductive_rate().evaluate() == approx(2.0131, abs=5e-5)
    assert whale.generation_time("R0").evaluate() == approx(27.85, abs=5e-3)
    assert whale.stable_structure().evaluate() == approx([0.037, 0.316, 0.323, 0.324], abs=5e-4)
    assert 1.1416 * whale.reproductive_value().evaluate() == approx([1.142, 1.198, 1.794, 0], abs=5e-4)
    assert whale.fundamental_matrix().evaluate()[3, 0] == approx(40.05, abs=5e-3)
    assert whale.life_expectancy().evaluate()[0] == approx(69.411, abs=5e-4)
    assert whale.lifespan_variance().evaluate()[0] == approx(3341.4, abs=0.05)
    assert whale.fertility_by_age(20).evaluate() == approx(0.0573, abs=5e-5)


def test_teasel_has_its_published_sensitivities(example):
    teasel = example("teasel")
    slopes = teasel.sensitivity().evaluate()
    assert [slopes[5, 0], slopes[4, 0], slopes[5, 5]] == approx([47.475, 16.432, 0.344], abs=5e-4)
    assert teasel.elasticity().evaluate().sum() == approx(1)


def test_the_characteristic_equation_is_the_determinant_in_euler_lotka_form(example):
    G1, G2, F2, F3, P2, P3, z = sp.symbols("G1 G2 F2 F3 P2 P3 lambda")
    equation = example("killer-whale").characteristic_equation().expr
    block = sp.Matrix([[0, F2, F3], [G1, P2, 0], [0, G2, P3]])
    assert equation.rhs == 1
    assert sp.cancel((1 - equation.lhs) * z * (z - P2) * (z - P3) - (z * sp.eye(3) - block).det()) == 0


def test_a_stage_past_reproduction_may_come_to_set_the_growth_rate(example):
    whale, poor = example("killer-whale"), {"F2": 0.0001, "F3": 0.001}
    assert whale.growth_rate().evaluate(poor) == approx(0.9804)
    assert whale.stable_structure().evaluate(poor) == approx([0, 0, 0, 1])
    assert whale.growth_rate().diff("P4").evaluate(poor) == approx(1)
    assert whale.growth_rate().evaluate(F2=0, F3=0, P4=0.5) == approx(0.9534)
    assert whale.growth_rate().evaluate(F2=[0.0043, 0.0001], F3=[0.1132, 0.001]) == approx([1.02544133, 0.9804])


@pytest.mark.parametrize("seed", range(25))
def test_sparse_life_cycles_agree_with_lapack_in_numbers_and_in_symbols(seed):
    random = np.random.default_rng(seed)
    n = random.integers(2, 7)
    matrix = random.uniform(0.1, 1, (n, n)).round(3) * (random.random((n, n)) < 0.4)
    matrix[random.integers(n), :] += 0.1 * (matrix.sum() == 0)
    matrix[0, 0] += 0.05
    values = {f"a{i}_{j}": matrix[i, j] for i, j in zip(*matrix.nonzero(), strict=True)}
    symbols = [[f"a{i}_{j}" if matrix[i, j] else 0 for j in range(n)] for i in range(n)]
    shifted = matrix + 1e-15 * random.random((n, n))  # so that LAPACK has a full set of eigenvectors
    left = eigen(shifted.T)[1]
    root, w, _ = eigen(shifted)
    for model, at in ((sd.MatrixModel(matrix), {}), (sd.MatrixModel(symbols), values)):
        assert model.growth_rate().evaluate(at) == approx(root, rel=1e-8)
        assert model.stable_structure().evaluate(at) == approx(w, abs=1e-7)
        assert model.sensitivity().evaluate(at) == approx(np.outer(left, w) / (left @ w), rel=1e-6, abs=1e-6)
        assert model.reproductive_value().evaluate(at) == approx(left / left[left > 1e-8][0], rel=1e-4, abs=1e-6)


def test_a_dense_matrix_says_that_its_vectors_are_implicit_and_evaluates():
    matrix = np.random.default_rng(0).random((7, 7))
    symbols = [[f"a{i}_{j}" for j in range(7)] for i in range(7)]
    structure = sd.MatrixModel(symbols).stable_structure()
    assert any("implicit" in step.reason for step in structure.steps)
    assert structure.evaluate({f"a{i}_{j}": x for (i, j), x in np.ndenumerate(matrix)}) == approx(eigen(matrix)[1])


def test_offspring_in_several_stages_give_the_spectral_radius():
    assert sd.MatrixModel(U=[[0, 0], [0.5, 0.5]], F=[[0, 1], [0, 1]]).net_reproductive_rate().evaluate() == approx(3)
    u, f = np.array([[0.1, 0.2], [0.5, 0.5]]), np.array([[0.3, 1], [0.2, 2]])
    expected = eigen(f @ np.linalg.inv(np.eye(2) - u))[0]
    assert sd.MatrixModel(U=u, F=f).net_reproductive_rate().evaluate() == approx(expected)


@pytest.mark.parametrize("stay", [1, 1.25])
def test_a_stage_that_nobody_leaves_is_named(stay):
    model = sd.MatrixModel(U=[[0, 0], [0.5, stay]], F=[[0, 1], [0, 0]])
    assert model.growth_rate().evaluate() == approx((stay + math.sqrt(stay**2 + 2)) / 2)
    symbolic = sd.MatrixModel(U=[[0, 0], [0.5, "p"]], F=[[0, 1], [0, 0]])
    for quantity in ("net_reproductive_rate", "life_expectancy", "fundamental_matrix"):
        with pytest.raises(sd.UndefinedError, match=r"stage 2.*infinite"):
            getattr(model, quantity)()
        with pytest.raises(sd.UndefinedError, match="stage 2"):
            getattr(symbolic, quantity)().evaluate(p=stay)


def test_an_immortal_stage_without_offspring_leaves_r0_finite():
    model = sd.MatrixModel(U=[[0, 0, 0], [0.5, 0, 0], [0, 1, 1]], F=[[0, 3, 0], [0, 0, 0], [0, 0, 0]])
    assert model.net_reproductive_rate().evaluate() == approx(1.5)
    assert model.net_reproductive_rate().cross_check().ok


def test_lifespan_has_its_mean_and_variance():
    model = sd.MatrixModel(U=[[0.5, 0], [0.25, 0.5]], F=[[0, 0], [0, 0]])
    assert model.life_expectancy().evaluate()[0] == approx(3)
    assert model.lifespan_variance().evaluate()[0] == approx(4)


def test_the_three_generation_times():
    u = [[0, 0], [0.5, 0.5]]
    growing, steady, either = (sd.MatrixModel(U=u, F=[[0, f], [0, 0]]) for f in (3, 1, "f"))
    assert [growing.generation_time(k).evaluate() for k in ("R0", "parents", "cohort")] == approx([2.709511291, 2.5, 3])
    assert steady.generation_time("R0").evaluate() == approx(3)
    assert either.generation_time("R0").evaluate(f=1) == approx(3)
    with pytest.raises(sd.InputError, match="parents, cohort, R0"):
        growing.generation_time("mean")


def test_a_periodic_life_cycle():
    model = sd.MatrixModel([[0, 0, 8], [0.5, 0, 0], [0, 0.5, 0]])
    assert model.growth_rate().evaluate() == approx(2 ** (1 / 3))
    assert model.elasticity().evaluate() == approx(np.roll(np.eye(3), 1, axis=0) / 3)
    assert model.damping_ratio().evaluate() == approx(1)
    assert [model.generation_time(kind).evaluate() for kind in ("R0", "parents", "cohort")] == approx([3, 3, 3])
    assert all(getattr(model, name)().cross_check().ok for name in ("growth_rate", "stable_structure", "momentum"))


def test_a_quintic_stays_implicit():
    model = sd.Leslie(fertility=[0, "f", "f", "f", "f"], survival=["s"] * 4)
    f, s, z = sp.symbols("f s lambda")
    equation = model.characteristic_equation().expr
    assert sp.expand(equation.lhs * z**5 - f * s * (z**3 + s * z**2 + s**2 * z + s**3)) == 0
    assert model.growth_rate().evaluate(f=1, s=0.5) == approx(0.976750818608162, rel=1e-14)
    with pytest.raises(sd.UnsupportedError, match="radicals"):
        model.growth_rate(radicals=True)


@pytest.mark.parametrize("radicals", [False, True])
def test_three_real_roots_compile_to_a_real_number(radicals):
    root = sd.MatrixModel([[0, "f", "f"], ["1/2", 0, 0], [0, "1/5", 0]]).growth_rate(radicals)
    assert sd.lambdify(root)(f=4) == approx(1.50523714354339, rel=1e-13)
    assert sd.lambdify(root)(f=0.1) == approx(eigen([[0, 0.1, 0.1], [0.5, 0, 0], [0, 0.2, 0]])[0])


def test_float_entries_are_exact_decimals():
    model = sd.MatrixModel([[0, 1.0, 4.0], [0.5, 0, 0], [0, 0.25, 0]])
    assert model.growth_rate().evaluate() == 1
    assert model.stable_structure().evaluate() == approx(np.array([8, 4, 1]) / 13, rel=1e-15)


def test_many_digits():
    root = sd.MatrixModel([["0", "f"], ["s", "p"]]).growth_rate().evaluate(f=2, s=0.5, p=0.3, digits=50)
    with mpmath.workdps(60):
        assert abs(root - (3 + mpmath.sqrt(409)) / 20) < 1e-49


def test_a_repeated_root_keeps_what_exists():
    # 0.3 + 0.7 is a tie with 1 only in exact arithmetic.
    model = sd.MatrixModel([[0.3, 0.7, 0], [0.7, 0.3, 0], [0.1, 0, 1]])
    assert model.growth_rate().evaluate() == approx(1)
    assert model.damping_ratio().evaluate() == approx(1)
    with pytest.raises(sd.UndefinedError, match="repeated: stages 1 and 2 and stage 3"):
        model.sensitivity()
    with pytest.raises(sd.UndefinedError, match="repeated"):
        sd.MatrixModel([["a", 0], [1, "b"]]).sensitivity().evaluate(a=0.5, b=0.5)


def test_a_population_that_dies_out():
    model = sd.MatrixModel(U=[[0, 0], [0.5, 0]], F=[[0, 0], [0, 0]])
    assert model.growth_rate().evaluate() == model.net_reproductive_rate().evaluate() == 0
    with pytest.raises(sd.UndefinedError, match="dies out"):
        model.stable_structure()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"A": [[1, 2, 3], [4, 5, 6]]}, "square"),
        ({"A": [[1, 2], [3]]}, "row 2 has 1"),
        ({"A": []}, "square"),
        ({"A": [[0, -1], [1, 0]]}, "row 1, column 2 is negative"),
        ({"A": [[0, float("nan")], [1, 0]]}, "row 1, column 2 is missing"),
        ({"A": [[0, "NaN"], [1, 0]]}, "row 1, column 2 is missing"),
        ({"A": [[0, 1], [math.inf, 0]]}, "row 2, column 1 is infinite"),
        ({"A": [[0, 1j], [1, 0]]}, "real number"),
        ({"A": [[0, "f +"], [1, 0]]}, "row 1, column 2"),
        ({"A": [[0, "s(1 - g)"], [1, 0]]}, "a product needs"),
        ({"A": [[0, "__import__('os')"], [1, 0]]}, "expected"),
        ({"U": [[0]]}, "both U"),
        ({"U": [[0]], "F": [[0, 1], [0, 0]]}, "U has 1 stages, but F has 2"),
        ({"A": [["s"]], "assume": "0 < z"}, "z, which is not in the model"),
        ({"A": [["s"]], "values": {"z": 1}}, "the parameters are s"),
        ({"A": [["s"]], "stages": ["a", "b"]}, "1 stage names"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(sd.InputError, match=message):
        sd.MatrixModel(**arguments)


def test_bad_values_are_named():
    root = sd.MatrixModel([["0", "f"], ["s", "p"]], assume="0 < s < 1").growth_rate()
    for values, message in [({}, r"\bp\b"), ({"p": -1}, "row 2, column 2"), ({"p": 0.3, "s": 2}, "s < 1")]:
        with pytest.raises(sd.InputError, match=message):
            root.evaluate({"f": 2, "s": 0.5} | values)


def test_births_are_not_guessed_where_the_matrix_is_ambiguous():
    assert sd.MatrixModel([[0, "f"], ["s", "p"]]).net_reproductive_rate().evaluate(f=2, s=0.5, p=0.75) == approx(4)
    with pytest.raises(sd.UndefinedError, match="U and F"):
        sd.MatrixModel([[0, 0, 2], [0.5, 0, 1], [0, 0.5, 0]]).net_reproductive_rate()


def test_the_users_names_come_first():
    model = sd.MatrixModel([[0, "lambda"], ["w2", "R0"]])
    at = {"lambda": 2, "w2": 0.5, "R0": 0.3}
    assert model.stable_structure().evaluate(at) == approx(eigen([[0, 2], [0.5, 0.3]])[1])
    assert model.net_reproductive_rate().evaluate(at) == approx(1 / 0.7)


def test_momentum_is_the_limit_of_projection_at_replacement():
    u, f = np.array([[0, 0, 0], [0.8, 0.3, 0], [0, 0.5, 0.6]]), np.array([[0, 1.5, 0.5], [0, 0, 0], [0, 0, 0]])
    rate = (f @ np.linalg.inv(np.eye(3) - u))[0, 0]
    final = np.linalg.matrix_power(u + f / rate, 500)
    model = sd.MatrixModel(U=u, F=f)
    assert model.momentum().evaluate() == approx((final @ eigen(u + f)[1]).sum())
    assert model.momentum([1, 2, 3]).evaluate() == approx((final @ [1, 2, 3]).sum() / 6)
    assert model.momentum("n").evaluate(n=[1, 2, 3]) == approx((final @ [1, 2, 3]).sum() / 6)


def test_a_fixed_ltre_misses_by_third_order():
    base, change = np.array([[0.2, 1.5], [0.5, 0.4]]), np.array([[0.1, -0.5], [0.2, 0.1]])

    def miss(h):
        total = sd.MatrixModel(base).ltre_fixed(base + h * change).evaluate().sum()
        return total - (eigen(base + h * change)[0] - eigen(base)[0])

    assert miss(0.01) / miss(0.005) == approx(8, rel=0.02)


def test_a_random_ltre_sums_to_the_variance():
    stack = np.array([[0.2, 1.5], [0.5, 0.4]]) + 1e-4 * np.random.default_rng(1).normal(size=(5, 2, 2))
    total = sd.MatrixModel(stack[0]).ltre_random(list(stack[1:])).evaluate().sum()
    assert total == approx(np.var([eigen(matrix)[0] for matrix in stack]), rel=1e-3)


def test_a_population_is_projected_where_two_eigenvalues_are_equal():
    matrix = np.array([[0.5, 0], [0.25, 0.5]])
    assert sd.MatrixModel(matrix).population(4, [1, 2]).evaluate() == approx(np.linalg.matrix_power(matrix, 4) @ [1, 2])


def test_the_symbolic_records(shared):
    records = [row["symbolic"] for row in json.loads((shared / "data/matrices.json").read_text()) if "symbolic" in row]
    assert len(records) == 2
    for record in records:
        model = sd.MatrixModel(record["A"])
        for quantity in ("sensitivity", "elasticity"):
            found = getattr(model, quantity)(to="parameters").evaluate(record["parameters"])
            assert dict(zip(model.parameters, found, strict=True)) == approx(record[quantity], rel=1e-12)
