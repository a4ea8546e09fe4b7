"""Bad input is named with its place, and input past a limit is refused."""

import pytest

from symdemog.errors import InputError, LimitError
from symdemog.language.document import read


@pytest.mark.parametrize(
    ("text", "line", "column", "words"),
    [
        ("claim 2x = 1", 1, 8, "a product needs '*'"),
        ("a = 1\nclaim a + = 1", 2, 11, "expected a number, a name or '(', but found '='"),
        ("claim (a +\n  * b) = 1", 2, 3, "expected a number"),
        ("claim a = (b", 1, 11, "never closed; expected ')'"),
        ("claim a = b)", 1, 12, "the end of the line"),
        ("claim n! = 1", 1, 8, "factorial(n)"),
        ("claim $a = b", 1, 7, "expected '$'"),
        ("solve r = 1", 1, 9, "'from'"),
        ("let a = 1\nlet a = 2", 2, 5, "already defined on line 1"),
        ("let a = b\nlet b = a", 1, 9, "circular"),
        ("let G(t) = G(t - 1)", 1, 12, "no base case"),
        ("let pi = 3", 1, 5, "constant"),
        ("let f(x) = x\nclaim f(1, 2) = 1", 2, 7, "1 argument(s), but is given 2"),
        ("claim eye(2) + eye(3) = 0", 1, 16, "cannot add"),
        ("let f(x) = x*eye(2)*eye(3)", 1, 21, "cannot multiply"),
        ("let f(x) = x[0]\nclaim f(2) = 1", 1, 12, "expected a matrix"),
        ("claim eye(2)[2, 0] = 0", 1, 7, "indices count from 0"),
        ("claim Matrix([[eye(2), 1]]) = 0", 1, 24, "expected a 2 × 1 block"),
        ("claim Sum(j, j) = 1", 1, 14, "needs its limits"),
        ("claim a ≈ b", 1, 7, "O(h**2)"),
        ("import no-such-entry-at-all", 1, 8, "no entry"),
        ("claim $a + \\cdots = b$", 1, 12, "ellipsis"),
        ("claim $x = a \\pm b$", 1, 14, "one claim for each sign"),
    ],
)
def test_an_error_gives_its_place_and_cause(text, line, column, words):
    with pytest.raises(InputError) as caught:
        read(text)
    assert (caught.value.line, caught.value.column) == (line, column)
    assert words in caught.value.message


PAST_A_LIMIT = {
    "tower": "9**9**9**9",
    "brackets": "(" * 10_000 + "x" + ")" * 10_000,
    "signs": "-" * 10_000 + "x",
    "powers": "x**" * 1000 + "x",
    "length": "x + " * 200_000 + "x",
    "numeral": "1" * 3000,
    "exponent": "1e999999999",
    "factorial": "factorial(10**9)",
    "matrix": "eye(10**6)",
    "derivative": "Derivative(exp(x**2), x, 1000)",
    "latex braces": "$" + "{" * 10_000 + "x" + "}" * 10_000 + "$",
    "latex tower": "$9^{9^{9^{9}}}$",
}


@pytest.mark.parametrize("kind", PAST_A_LIMIT)
def test_input_past_a_limit_is_refused(kind):
    with pytest.raises(LimitError):
        read(PAST_A_LIMIT[kind])


def test_long_real_formulas_are_within_the_limits():
    assert len(read(" + ".join(f"f{k}*s**{k}" for k in range(1000))).formulas[0].args) == 1000
    chain = "\n".join(f"let a{k} = a{k - 1} + 1" for k in range(1000, 0, -1))
    assert len(read(chain).scope.definitions) == 1000


def test_text_is_never_executed(tmp_path):
    with pytest.raises(InputError):
        read(f"__import__('pathlib').Path('{tmp_path}/ran').touch()")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        ("let f(z) = exp(r*z)\nclaim Limit(f(z), r, 0) = 1", "give f the parameter r"),
        ("let l = exp(-x)\nclaim Integral(l, (x, 0, oo)) = 1", "not the variable of the Integral"),
        ("assume omega > 0, l(omega) = 0\nclaim l(3) = 0", "for every omega; for the one point omega"),
        ("assume omega > 0, Subs(l(u), u, omega) = 0\nclaim l(3) = 0", None),
        ("assume t > 0, m(t) > 0\nlet l(x) = exp(-x)\nclaim Integral(l(x), (x, 0, oo)) = m(t)", None),
    ],
)
def test_a_likely_misreading_draws_a_remark(text, remark):
    (claim,) = read(text).claims
    assert [remark in found for found in claim.remarks] == [True] * bool(remark)
