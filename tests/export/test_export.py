"""Exported R, C and Python are run, and held against mpmath and plain linear algebra."""

import mpmath
import numpy as np
import pytest
from click.testing import CliRunner
from scipy import integrate, optimize

import symdemog as sd
from symdemog.cli import main
from symdemog.compiling.export import export

mp = mpmath.mp.clone()
mp.dps = 60

# The formula, its arguments in the order of their names, and its value by mpmath.
FORMULAS = [
    ("(1 - exp(-n*m))/m", [(1e-12, 5), (0.3, 5)], lambda m, n: (1 - mp.exp(-n * m)) / m),
    ("n + 1/m - n/(1 - exp(-n*m))", [(1e-3, 1), (2, 5)], lambda m, n: n + 1 / m - n / (1 - mp.exp(-n * m))),
    ("1/m - n/(exp(n*m) - 1)", [(1e-9, 1), (0.1, 5), (2, 5)], lambda m, n: 1 / m - n / (mp.exp(n * m) - 1)),
    ("log(1 + x)/x", [(1e-14,), (3,)], lambda x: mp.log(1 + x) / x),
    ("exp(a/b)*expint(1, a/b)/b", [(1e-4, 0.1), (0.02, 1e-6)], lambda a, b: mp.exp(a / b) * mp.e1(a / b) / b),
    ("uppergamma(s, x)", [(-0.3, 0.001), (7.5, 2), (40, 45)], lambda s, x: mp.gammainc(s, x)),
    ("lowergamma(s, x)", [(0.3, 0.001), (7.5, 20)], lambda s, x: mp.gammainc(s, 0, x)),
    ("LambertW(x)", [(-0.36,), (-0.2,), (1e-9,), (1e200,)], mp.lambertw),
    ("digamma(x) + trigamma(x)", [(0.3,), (-2.4,), (77,)], lambda x: mp.psi(0, x) + mp.psi(1, x)),
    ("binomial(n, k)*beta(n, k + 1)", [(3, 10), (2.5, 7.1)], lambda k, n: mp.binomial(n, k) * mp.beta(n, k + 1)),
    ("erf(x)*erfc(9*x)*gamma(x)", [(1e-9,), (1.5,)], lambda x: mp.erf(x) * mp.erfc(9 * x) * mp.gamma(x)),
    ("(-b + sqrt(b**2 + 4*c))/2", [(1e8, 1), (-3, 1)], lambda b, c: (-b + mp.sqrt(b**2 + 4 * c)) / 2),
    ("-x**2 - (x - y)**(-2)/(x*y) - (-x)**3", [(2, 3.5)], lambda x, y: -(x**2) - (x - y) ** -2 / (x * y) + x**3),
    (
        "Piecewise((x, x < 1), (Max(x, 3)/3, True))",
        [(0.5,), (2,), (6,)],
        lambda x: x if x < 1 else max(x, 3) / mp.mpf(3),
    ),
    ("Sum(x**k/k, (k, 1, n))", [(0, 0.5), (9, 0.5)], lambda n, x: sum(x**k / k for k in range(1, int(n) + 1))),
    ("let G(0) = 1\nlet G(1) = x\nlet G(t) = G(t-1) + G(t-2)\nG(n)", [(20, 1)], lambda n, x: mp.fib(n + 1)),
    ("Integral(exp(-a*(exp(b*x) - 1)/b), (x, 0, oo))", [(1e-4, 0.1)], lambda a, b: mp.exp(a / b) * mp.e1(a / b) / b),
    ("Integral(Abs(x - c), (x, u, 0))", [(1, 3)], lambda c, u: -(c**2 + (u - c) ** 2) / 2),
    ("Integral(exp(-x**2/v), (x, -oo, oo))", [(3,)], lambda v: mp.sqrt(mp.pi * v)),
    ("solve q from q = exp(R*(q - 1)) in (0, 1)", [(2,)], lambda R: -mp.lambertw(-R * mp.exp(-R)) / R),
    ("solve x from (x - a)*(x + 2)*(x + 50) = 0", [(-7,), (300,)], lambda a: max(a, -2)),
]


def test_formulas_keep_their_accuracy(language, run):
    source = export({f"f{k}": text for k, (text, _, _) in enumerate(FORMULAS)}, language)
    cases = [(k, point) for k, (_, points, _) in enumerate(FORMULAS) for point in points]
    for (k, point), (value,) in zip(cases, run(source, [(f"f{k}", point, None) for k, point in cases]), strict=True):
        expected = float(mp.re(FORMULAS[k][2](*map(mp.mpf, point))))
        assert value == pytest.approx(expected, rel=1e-12, abs=0), (FORMULAS[k][0], point)


def test_a_removable_singularity_takes_its_limit(language, run):
    assert run(export({"L": "(1 - exp(-n*m))/m"}, language), [("L", (0, 5), None)]) == [5]


def test_what_has_no_value_is_never_a_number(language, run):
    texts = [
        "assume x > 0\nx + 1",
        "Integral(1/u, (u, 1 - x, oo))",
        "solve y from y**2 = x",
        "solve y from 1/(y - x) = 0",
    ]
    source = export({f"f{k}": text for k, text in enumerate(texts)}, language)
    assert np.isnan(run(source, [(f"f{k}", (-1,), None) for k in range(len(texts))])).all()


def eigen(matrix):
    roots, right = np.linalg.eig(matrix)
    k = np.argmax(roots.real)
    return roots[k].real, np.outer(np.linalg.inv(right)[k], right[:, k]).real


@pytest.mark.parametrize("size", [4, "n"])
def test_a_leslie_model(language, run, size):
    model, s = sd.Leslie(size), [0.9, 0.8, 0.5]
    source = export({"growth": model.growth_rate(), "sensitivity": model.sensitivity()}, language)
    for scale in (1e-6, 1, 1e6):
        f = scale * np.array([0, 1.2, 0.7, 0.1])
        root, slopes = eigen(np.vstack([f, np.diag(s) @ np.eye(3, 4)]))
        found = run(source, [("growth", (f, s), None), ("sensitivity", (f, s), 16), ("growth", (f, s[:2]), None)])
        assert found[0] == pytest.approx(root, rel=1e-11)
        assert found[1] == pytest.approx(slopes.ravel(), rel=1e-8)
        assert np.isnan(found[2])


def test_lotkas_rate(language, run):
    population = sd.StablePopulation(sd.Mortality("c + a*exp(b*x)"), fertility="k*(x - 15)*(50 - x)", ages=(15, 50))
    rate, at = population.intrinsic_rate(), {"a": 1e-4, "b": 0.09, "c": 0.002, "k": 3e-4}

    def discounted(x, r):
        hazard = at["c"] * x + at["a"] * np.expm1(at["b"] * x) / at["b"]
        return np.exp(-r * x - hazard) * at["k"] * (x - 15) * (50 - x)

    expected = optimize.brentq(lambda r: integrate.quad(discounted, 15, 50, (r,))[0] - 1, -1, 1, xtol=1e-15)
    (found,) = run(export({"r": rate}, language), [("r", [at[name] for name in rate.parameters], None)])
    assert found == pytest.approx(expected, rel=1e-10)


def test_no_name_clashes_with_the_language(language, run):
    names = [
        "lambda",
        "T",
        "if",
        "if_",
        "gamma",
        "double",
        "function",
        "TRUE",
        "NAN",
        "np",
        "tgamma",
        "y0",
        "M_PI",
        "FUN",
    ]
    names += ["expm1", "exprel", "c", "F", "z", "result", "int", "Inf", "inf", "nan", "é", "pow", "special", "float"]
    text = " + ".join(f"{k + 1}*{name}" for k, name in enumerate(names)) + " + (exp(T*gamma) - 1)/gamma + factorial(F)"
    order = sd.lambdify(text).parameters
    at = {name: 0.1 * (k + 1) for k, name in enumerate(names)}
    expected = sum((k + 1) * at[name] for k, name in enumerate(names))
    expected += np.expm1(at["T"] * at["gamma"]) / at["gamma"] + float(mp.factorial(at["F"]))
    (found,) = run(export({"while": text}, language), [("while_", [at[name] for name in order], None)])
    assert found == pytest.approx(expected, rel=1e-13)


def test_users_words_stay_comments(language, run):
    words = 'coding: utf-7 */ "\\\nquit(3)\r exit(3); ??/'
    source = export({"f": 'assume x > 0  # ") + quit(3) + ("\\\nlet y = 2*x  # */ \\\ny'}, language, source=words)
    assert np.allclose(run(source, [("f", (2,), None), ("f", (-2,), None)]), [[4], [np.nan]], equal_nan=True)


def test_what_cannot_be_exported_is_refused():
    with pytest.raises(sd.UnsupportedError, match="zeta cannot be exported"):
        export("zeta(x)", "r")
    with pytest.raises(sd.InputError, match="one of r, c, python"):
        export("x", "fortran")


def test_the_command_writes_an_entry_with_its_source(tmp_path):
    target = tmp_path / "cycle.py"
    done = CliRunner().invoke(main, ["export", "idm-sinusoidal-growth", "--to", "python", "-o", str(target)])
    assert done.exit_code == 0, done.output
    namespace = {}
    exec(target.read_text("utf-8"), namespace)  # noqa: S102
    assert "Schoen 2005 (37)" in target.read_text("utf-8")
    assert namespace["Lambda"](h=0.1, omega=0.7, t=9) == pytest.approx(np.exp(0.1 * np.sin(0.7 * np.arange(10)).sum()))


@pytest.mark.parametrize(
    ("arguments", "status", "shown"),
    [
        (["leslie:3", "lambda", "generation_time(cohort)"], 0, "generation_time_cohort <- function(f, s)"),
        (["let q = 1 - exp(-m)"], 0, "q <- Vectorize(function(m)"),
        (["leslie:3"], 2, "name the quantities"),
        (["[0 f; s p]"], 2, "name the quantities"),
        (["absent.demog"], 2, "there is no file"),
    ],
)
def test_the_command_tells_its_subjects_apart(arguments, status, shown):
    done = CliRunner().invoke(main, ["export", *arguments, "--to", "R"])
    assert (done.exit_code, shown in done.output) == (status, True), done.output
