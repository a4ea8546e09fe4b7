"""Arguments, shapes, and the kinds of loop."""

import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from scipy import special

import symdemog as sd


def test_results_have_the_batch_axes_even_where_they_are_constant(backend):
    f = sp.Symbol("f")
    matrix, slope = sd.lambdify("Matrix([[0, f], [s, 0]])", (f / 2).diff(f), backend=backend)(f=[1, 2, 3], s=0.5)
    assert matrix.tolist() == [[[0, k], [0.5, 0]] for k in (1, 2, 3)]
    assert slope.tolist() == [0.5] * 3


def test_any_layout_of_the_inputs(backend):
    x, y = np.arange(1, 71).reshape(7, 10), np.linspace(1, 2, 20, dtype=np.float32)[::2]
    compiled = sd.lambdify("x/y", backend=backend)
    for a, b in [(x, y), (x.T, y[:, None]), (x[:, :1], y), (x[0], y), (x[:0], y)]:
        np.testing.assert_allclose(compiled(x=a, y=b), a / b.astype(float), rtol=1e-15)


@pytest.mark.parametrize("name", ["E", "S", "N", "I", "gamma", "lambda", "T", "rows", "x0", "exec"])
def test_any_name_is_a_plain_symbol(name):
    compiled = sd.lambdify(f"D/{name}")
    assert compiled({"D": 10, name: 1000}) == 0.01
    assert compiled({"D": 10, name: [1000]}).tolist() == [0.01]


def test_exact_numbers_stay_exact_in_one_row():
    compiled = sd.lambdify("x - y")
    assert compiled(x=Fraction(1, 3) + Fraction(1, 10**30), y=Fraction(1, 3)) == 1e-30
    assert compiled(x=2**60 + 1, y=2**60) == 1


def test_lengths_may_differ_from_row_to_row(backend):
    got = sd.lambdify("Sum(k*x, (k, 1, n))", backend=backend)(x=np.arange(40.0)[:, None], n=[0, 3, 10])
    np.testing.assert_allclose(got, np.arange(40)[:, None] * [0, 6, 55], rtol=1e-15)


def test_whole_numbers_that_steer_no_loop(backend, slow_rows):
    compiled = sd.lambdify("assume n integer, n >= 1\nfactorial(2*n)/(2**n*factorial(n))**2", backend=backend)
    np.testing.assert_allclose(compiled(n=[1, 2, 10]), [1 / 2, 3 / 8, 184756 / 4**10], rtol=1e-13)
    assert not slow_rows


@pytest.mark.parametrize("roots", [[-0.2, -0.5], [-0.4 + 0.5j, -0.4 - 0.5j, -0.3, -0.3, -0.45]])
def test_idm_births_against_projection(roots, backend, slow_rows):
    draws, q = np.random.default_rng(1), np.poly(roots).real
    growth, start = draws.uniform(0.9, 1.2, (50, 60)), draws.uniform(0.9, 1.1, (50, len(q)))
    births = start
    for rate in growth.T:
        births = np.c_[(births * (rate[:, None] * q - np.append(q[1:], 0))).sum(1), births[:, :-1]]
    compiled = sd.lambdify(sd.IDM(subordinate=roots).births(), backend=backend)
    np.testing.assert_allclose(compiled(growth=growth, start=start), births[:, 0], rtol=1e-12)
    assert len(slow_rows) < 4


def test_values_that_all_rows_share_may_change_between_calls():
    compiled, growth = sd.lambdify(sd.IDM(3).births()), np.linspace(1, 1.1, 16).reshape(8, 2)
    for a, b in [(-0.2, -0.5), (-0.1, -0.3)]:
        first = growth[:, 0] + a + b
        wanted = (growth[:, 1] + a + b) * first - growth[:, 1] * (a + b) - a * b
        np.testing.assert_allclose(compiled(growth=growth, start=[1, 0, 0], lambda2=a, lambda3=b), wanted, rtol=1e-13)


def test_working_memory_does_not_grow_with_the_batch(backend, monkeypatch):
    monkeypatch.setenv("SYMDEMOG_THREADS", "2")
    compiled = sd.lambdify("x*exp(-x*y)", backend=backend)
    x, y = np.linspace(1, 2, 2000)[:, None], np.linspace(1, 2, 2000)
    compiled(x=x[:2], y=y)
    tracemalloc.start()
    result = compiled(x=x, y=y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5 * result.nbytes
    np.testing.assert_allclose(result[::97], x[::97] * np.exp(-x[::97] * y), rtol=1e-14)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"f": [1, 2]}, "no value is given for s"),
        ({"f": [1, 2], "s": [1], "t": 1}, "t is not a parameter"),
        ({"f": [1, 2, 3], "s": [1]}, "f needs 2 entries"),
        ({"f": 1, "s": [1]}, "f is a vector"),
        ({"f": [1, 2j], "s": [1]}, "must be a real number"),
        ({"f": np.ones((3, 2)), "s": np.ones((4, 1))}, "do not broadcast"),
    ],
)
def test_bad_arguments(values, message):
    with pytest.raises(sd.InputError, match=message):
        sd.lambdify(sd.Leslie(2).growth_rate())(**values)


@pytest.mark.parametrize("options", [{"backend": "fortran"}, {"backend": "numpy", "digits": 30}, {"digits": 0}])
def test_bad_options(options):
    with pytest.raises(sd.InputError):
        sd.lambdify("x", **options)


def dense_model(order):
    names = [[f"a{i}{j}" for j in range(order)] for i in range(order)]
    matrices = np.random.default_rng(order).uniform(0.01, 1, (200, order, order)) ** 2
    values = {name: matrices[:, i, j] for i, row in enumerate(names) for j, name in enumerate(row)}
    return sd.MatrixModel(names), values, matrices


def test_a_dense_matrix_is_computed_in_bulk(backend, slow_rows):
    model, values, matrices = dense_model(7)
    compiled = sd.lambdify(model.growth_rate(), model.stable_structure(), model.damping_ratio(), backend=backend)
    growth, structure, damping = compiled(**values)
    long_run = np.linalg.matrix_power(matrices, 256).sum(2)
    long_run /= long_run.sum(1, keepdims=True)
    np.testing.assert_allclose(structure, long_run, rtol=1e-12)
    np.testing.assert_allclose(growth, np.einsum("rij,rj->r", matrices, long_run), rtol=1e-12)
    np.testing.assert_allclose(damping, growth / np.sort(abs(np.linalg.eigvals(matrices)))[:, -2], rtol=1e-11)
    assert len(slow_rows) < 20


def test_eigenvalues_that_nearly_coincide():
    gap = np.geomspace(1e-30, 0.1, 30)
    second, onto = sd.lambdify(
        *(
            f"let A = Matrix([[1, 1], [g, 1]])\n{text}"
            for text in ("1 - eigenvalue(A, 2)", "eigenprojector(A, 1)[1, 0]")
        )
    )(g=gap)
    np.testing.assert_allclose([second, 2 * onto], [np.sqrt(gap)] * 2, rtol=1e-12)


def test_the_exponential_of_a_matrix(slow_rows):
    a = np.geomspace(1e-9, 40, 50)
    got = sd.lambdify("exp(Matrix([[-a, 0, 0], [a, -a, 0], [0, a, 0]]))")(a=a)
    np.testing.assert_allclose(got[:, :, 0].T, [np.exp(-a), a * np.exp(-a), special.gammainc(2, a)], rtol=1e-12)
    assert not got[:, 0, 1:].any()
    assert not slow_rows


def test_a_large_inverse(slow_rows):
    p = np.linspace(0.1, 0.9, 30)
    chain = [["p" if i == j + 1 else 0 for j in range(16)] for i in range(16)]
    got = sd.lambdify(f"inv(eye(16) - Matrix({chain}))".replace("'", ""))(p=p)
    np.testing.assert_allclose(got[:, :, 0], p[:, None] ** np.arange(16), rtol=1e-13)
    assert not slow_rows
