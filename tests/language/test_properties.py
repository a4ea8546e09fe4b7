"""Printing and reading undo one another, and neither reader raises anything but the package's own errors."""

import random
from contextlib import suppress

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symdemog.errors import SymdemogError
from symdemog.language.document import read
from symdemog.language.nodes import Sum
from symdemog.language.parser import parse, parse_expression
from symdemog.language.plain import plain
from symdemog.language.printing import to_latex, to_text
from symdemog.language.syntax import Node, call, name, number
from symdemog.language.traversal import subexpressions
from symdemog.language.typesetting import typeset

NAMES = ["a", "b", "r", "x", "lambda", "lambda2", "mu_x", "nqx", "E", "I", "N", "gamma", "x_bar", "l_star", "TFR", "pi"]
NUMERALS = ["1", "2", "3", "12", "0.25", "0.6", "1e-3"]
SCOPE = f"assume f(y) real, g(y, z) real, {', '.join(f'{n} real' for n in NAMES)}\n"


def random_tree(rng, depth, local=()):
    def below(*more):
        return random_tree(rng, depth - rng.randint(1, 2), (*local, *more))

    if depth <= 0:
        return name(rng.choice([*NAMES, *local * 4])) if rng.random() < 0.7 else number(rng.choice(NUMERALS))
    kind = rng.choice(["sum", "sum", "product", "product", "negative", "power", "call", "own", "range", "slope"])
    if kind in ("sum", "product"):
        children = tuple(below() for _ in range(rng.randint(2, 3)))
        return Node(kind, "", children, tuple(rng.choice("+-" if kind == "sum" else "*/") for _ in children[1:]))
    if kind in ("negative", "power"):
        return Node(kind, "", (below(),) if kind == "negative" else (below(), random_tree(rng, 1, local)))
    if kind == "call":
        return call(rng.choice(["exp", "log", "sin", "sqrt", "Abs", "erf", "gamma", "floor", "atan"]), below())
    if kind == "own":
        return call("f", below()) if rng.random() < 0.6 else call("g", below(), below())
    if kind == "slope":
        return call("Derivative", call("f", below()), name("x"))
    variable = rng.choice(["j", "k", "u"])
    ends = Node("tuple", children=(name(variable), number(rng.randint(0, 1)), name(rng.choice(["N", "oo"]))))
    return call(rng.choice(["Sum", "Product", "Integral"]), below(variable), ends)


def value(text):
    return read(SCOPE + text).formulas[0]


def samples(seed):
    """Trees with their values, where they have one."""
    rng = random.Random(seed)
    for _ in range(40):
        tree = random_tree(rng, 4)
        with suppress(SymdemogError):
            expression = value(plain(tree))
            if not expression.has(sp.nan, sp.zoo):
                yield tree, expression


def same(left, right):
    """Equal but for where SymPy has multiplied a number into a bracket, or a constant factor has left a sum."""
    return left == right or sp.expand(left - right) == 0 or _tidy(left) == _tidy(right)


def _tidy(expression):
    if not expression.args or not isinstance(expression, sp.Expr):
        return expression
    rebuilt = expression.func(*map(_tidy, expression.args))
    if isinstance(rebuilt, Sum):
        outside, inside = rebuilt.body.as_independent(rebuilt.variable, as_Add=False)
        return outside * Sum(inside, *rebuilt.args[1:])
    return sp.expand(1 / sp.expand(1 / rebuilt), deep=False) if rebuilt.is_Mul else rebuilt


@pytest.mark.parametrize("seed", range(4))
def test_a_printed_tree_parses_back(seed):
    rng = random.Random(seed)
    for _ in range(200):
        tree = random_tree(rng, 5)
        assert parse_expression(plain(tree)) == tree


@pytest.mark.parametrize("seed", range(4))
def test_a_printed_expression_reads_back(seed):
    for _, expression in samples(seed):
        assert value(to_text(expression)) == expression


@pytest.mark.parametrize("seed", range(4))
def test_typeset_latex_reads_back(seed):
    count = 0
    for tree, expression in samples(100 + seed):
        assert same(value(f"${typeset(tree)}$"), expression), typeset(tree)
        if not any(isinstance(part, sp.polygamma) for part in subexpressions(expression)):
            assert same(value(f"${to_latex(expression)}$"), expression), to_latex(expression)
            count += 1
    assert count > 20


PLAIN = """
    ( ) ( ) [ ] , , + - * / ** ^ = = < >= != & | ; .T " $ ² − × ∞ √ 0 1 2 0.5 1e9 x y t A f( G( oo pi True Sum(
    Integral( Product( Limit( Derivative( Subs( Piecewise( Matrix([[ ]]) O( det( inv( eye( exp( log( sqrt( gamma(
    Max( hyper( Table( diag( eigenvalue( (j,0,t) ,(j,0,t)) ,x) integer real from in let solve assume claim at #
""".split()  # noqa: SIM905
LATEX = r"""
    { } { } ( ) [ ] \{ \} ^ _ ' + - / = < , . ! | & \\ 0 1 2 12 a d e f j x A T dx \, \quad \frac \sqrt \sum \prod
    \int \lim \to \partial \left \right \left( \right) \left. \right| \mathbf \mathrm \rm \text{if} \text \bar
    \overset \circ \Delta \Sigma \Gamma \gamma \pi \infty \sin \log \exp \max \begin{pmatrix} \end{pmatrix}
    \begin{cases} \top \end{cases} \begin{aligned} \tag{1} \langle \rangle \neq \in \cdot {}_n _{j=1}^{n} ^{(2)}
    _0^1 \frac{d}{dx} ² % \%
""".split()  # noqa: SIM905
CONTEXTS = ["", "claim ", "assume ", "let y = ", "let ", "solve x from ", "let G(0) = 1; let G(t) = ", "at "]
DEFINED = "let A = Matrix([[1, x], [0, 2]]); assume f(u) > 0\n"


def attempt(text):
    with suppress(SymdemogError):
        for statement in read(text).statements:
            assert parse(plain(statement)) == [statement]
            typeset(statement)


@settings(max_examples=400)
@given(st.sampled_from(CONTEXTS), st.lists(st.sampled_from(PLAIN), max_size=12), st.sampled_from(["", ")", "))"]))
def test_plain_text_raises_only_our_errors(context, words, closing):
    attempt(DEFINED + context + " ".join(words) + closing)


@settings(max_examples=600)
@given(st.sampled_from(CONTEXTS), st.lists(st.sampled_from(LATEX), max_size=9))
def test_latex_raises_only_our_errors(context, words):
    attempt(f"{DEFINED}{context}${' '.join(words)} $")


@settings(max_examples=200)
@given(st.text(max_size=20))
def test_any_text_raises_only_our_errors(text):
    attempt(text)
    attempt(f"${text}$")
