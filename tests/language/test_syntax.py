"""What a text means, against SymPy expressions that are written out by hand."""

import pytest
import sympy as sp

from symdemog.checking.numerics import precise_value
from symdemog.language.document import read
from symdemog.language.formula import Formula
from symdemog.language.nodes import Call
from symdemog.language.parser import parse
from symdemog.language.printing import to_text

a, b, c, n, s, x = sp.symbols("a b c n s x")


def value(text):
    return read(text).formulas[-1]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a - b - c", a - b - c),
        ("a/b/c", a / (b * c)),
        ("a/b*c", a * c / b),
        ("-a**2", -(a**2)),
        ("a**b**c", a ** (b**c)),
        ("a^-b*c", c / a**b),
        ("0.1 + 2e-2 + .5", sp.Rational(31, 50)),
        ("E*I + S*N", sp.prod(sp.symbols("E I")) + sp.prod(sp.symbols("S N"))),
        ("gamma*gamma(5)", 24 * sp.Symbol("gamma")),
        ("λ₂ + lambda_2 + lambda2 + $\\lambda_2$", 4 * sp.Symbol("lambda2")),
        ("exq(x)", Call.of("exq", x)),
        ("(a +  # why\n b)", a + b),
        ("Derivative(x**4, x, 2)", 12 * x**2),
        ("Subs(Derivative(x**3, x), x, a)", 3 * a**2),
        ("Table(10*i + j, (j, 1, 3), (i, 1, 2))", sp.Matrix([[11, 12, 13], [21, 22, 23]])),
        ("(Matrix([[a, b], [c, 0]]).T*[1, 2])[0]", a + 2 * c),
        ("trace(hadamard(diag(a, b), ones(2, 2) + eye(2)))", 2 * a + 2 * b),
        ("Matrix([[diag(a, b), [s, x]], [0, c]])", sp.Matrix([[a, 0, s], [0, b, x], [0, 0, c]])),
        ("Matrix([Matrix([a, b]), 2*[a, b]])", sp.Matrix([a, b, 2 * a, 2 * b])),
        ("let first(v) = v[0]; first([a, b])", a),
    ],
)
def test_meaning(text, expected):
    assert value(text) == expected


@pytest.mark.parametrize(
    ("pasted", "clean"),
    [
        ("1 − s² × a · b", "1 - s**2*a*b"),
        ("a\u00a0+\u202fb\u2009–\u200bc", "a + b - c"),
        ("λ⁻¹ ÷ f₁₀ ≤ √x", "lambda**(-1)/f10 <= sqrt(x)"),
        ("\ufeff𝑥 + 𝜆₂ ≥ 1e−3", "x + lambda2 >= 1e-3"),
        ("Sum(sʲ, (j, 0, ∞)) = ﬁ", "Sum(s**j, (j, 0, oo)) = fi"),
        ("Aᵀ = B\r\na = b", "A.T = B\na = b"),
    ],
)
def test_pasted_text_reads_as_the_clean_text(pasted, clean):
    assert parse(pasted) == parse(clean)


def test_names_sort_naturally():
    assert to_text(value("L10 + L2 + L1")) == "L1 + L2 + L10"
    assert to_text(value("s10*s9")) == "s9*s10"


def test_a_chain_is_a_claim_for_each_link():
    claims = read("claim a = b <= c").claims
    assert [(claim.left, claim.operator, claim.right) for claim in claims] == [(a, "=", b), (b, "<=", c)]


def test_an_assumption_holds_below_it_or_else_throughout():
    claims = read("a = 1\nassume a > 0\na = 2\nassume b > 0").claims
    assert [list(map(str, claim.scope.assumptions)) for claim in claims] == [["b > 0"], ["a > 0", "b > 0"]]


def test_an_assumption_on_a_defined_function_is_for_every_argument_unless_that_is_a_symbol():
    text = "assume f(x) > 0; let f(x) = b(x) + k; claim "
    assert str(read(text + "f(t) > 0").scope.assumptions[0]) == "f(x) > 0 for every x"
    assert str(read(text + "f(x) > 0").scope.assumptions[0]) == "f(x) > 0"


def test_order_terms():
    small, large = (claim.order for claim in read("a = b + O(x**2)\na = b + O(1/n, (n, oo))").claims)
    assert (small.variable, small.power, small.point) == (x, 2, 0)
    assert (large.variable, large.power, large.point) == (n, -1, sp.oo)


def test_substitution_captures_nothing():
    total = value("let f(y) = Sum(y*j, (j, 1, n)); f(j)")
    (definition,) = read("let f(y) = Sum(y*j, (j, 1, n))").scope.definitions.values()
    assert definition.at(*total.arguments).free_symbols == {sp.Symbol("j"), n}


def test_a_constrained_special_function_is_the_users_own():
    assert read("assume gamma(t) > 0; claim gamma(3) = 2").claims[0].functions == ["gamma"]
    assert read("claim gamma(3) = 2").claims[0].functions == []


@pytest.mark.parametrize("body", ["1 - x[1]/x[0]", "inv(eye(2) - x)"])
def test_a_function_of_matrices_need_not_be_called(body):
    assert len(read(f"let f(x) = {body}\nclaim 1 = 1").claims) == 1


def test_values_and_stages():
    document = read('at a = 0.5, s = [1, 2]\nstages young, "post breeding"')
    assert document.values == {"a": sp.S.Half, "s": sp.Matrix([1, 2])}
    assert document.stages == ("young", "post breeding")


def test_import_brings_an_opening_once(tmp_path, monkeypatch):
    entry = tmp_path / "half.demog"
    entry.write_text("assume s > 0\nlet T = s/2\n#: part: only here\nlet U = 1\n")
    monkeypatch.setattr("symdemog.language.library._by_name", lambda: {"half-life": entry})
    scope = read("import half-life\nimport half-life").scope
    assert {name: definition.body for name, definition in scope.definitions.items()} == {"T": s / 2}
    assert list(map(str, scope.assumptions)) == ["s > 0"]


def test_the_slope_of_a_matrix_exponential():
    """For a triangular matrix, the corner of exp(M*t) is exp(a*t)."""
    document = read("let M = Matrix([[a, b], [0, c]]); Derivative(exp(t*M), t)[0, 0]")
    slope = precise_value(Formula(document.scope, document.formulas[0]), {"a": 2, "b": 1, "c": 3, "t": 1}, 20)
    assert float(slope) == pytest.approx(2 * 2.718281828459045**2)
