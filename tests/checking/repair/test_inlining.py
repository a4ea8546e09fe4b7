import pytest

from symdemog.checking.repair.inlining import inlined
from symdemog.language.parser import parse
from symdemog.language.plain import plain


def written(text):
    *clauses, claim = parse(text)
    node = inlined(claim.parts[0], clauses)
    return node and plain(node)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("let f(x, y) = x - y; let g(y) = f(y, x); g(a) = f(y, x)", "a - x = y - x"),
        ("let f(y) = Sum(y*j, (j, 1, n)); f(j) = 0", "Sum(j*j_b, (j_b, 1, n)) = 0"),
        ("let c = 2*j; Sum(c*j, (j, 1, n)) = 0", "Sum((2*j)*j_b, (j_b, 1, n)) = 0"),
        ("let m(x) = Derivative(l(x), x); m(2) = m(x)", "Subs(Derivative(l(x), x), x, 2) = Derivative(l(x), x)"),
    ],
)
def test_nothing_is_captured(text, expected):
    assert written(text) == expected


def test_recurrences_and_roots_stay_as_they_are():
    assert written("let G(0) = 1; let G(t) = 2*G(t - 1); G(3) = 8") is None
    assert written("solve r from r**2 = 2; r > 1") is None
