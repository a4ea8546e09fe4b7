"""Claims written against the side conditions of each method."""

from pathlib import Path

import pytest

import symdemog.models  # noqa: F401  (registers the built-in models)
from symdemog.checking.judging import judge, refute
from symdemog.checking.proving import prove
from symdemog.errors import UnsupportedError
from symdemog.language.document import read

pytestmark = pytest.mark.filterwarnings("ignore::symdemog.errors.SymdemogWarning")


def claim_of(text):
    (claim,) = read(text.replace("; ", "\n")).claims
    return claim


def listed(name):
    return Path(__file__).with_name(name).read_text("utf-8").splitlines()[1:]


@pytest.mark.parametrize("text", listed("unprovable.txt"))
def test_a_false_claim_is_not_proved(text):
    assert prove(claim_of(text)) is None


@pytest.mark.parametrize("text", listed("irrefutable.txt"))
def test_a_true_claim_is_not_refuted(text):
    assert refute(claim_of(text), quick=True) is None


@pytest.mark.parametrize("text", listed("underivable.txt"))
def test_a_derivative_at_a_kink_or_over_a_moving_jump_is_refused(text):
    with pytest.raises(UnsupportedError, match="jump"):
        claim_of(text)


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        ("assume a > 0; claim Derivative(Integral(1/sqrt(a - x), (x, 0, a)), a) = 1/sqrt(a)", "proved"),
        ("assume a > 0; claim Derivative(Integral(1/sqrt(a - x), (x, 0, a)), a) = 2/sqrt(a)", "refuted"),
        ("assume n integer, n >= 1; claim Subs(Derivative(Sum(z**k, (k, 0, n)), z), z, 0) = 1", "proved"),
        ("claim Subs(Derivative(Abs(x), x), x, 1) = 1", "proved"),
        ("assume x = 0; claim Derivative(Max(x, 0) + Min(x, 0), x) = 0", "undecided"),
        ("let g(x) = Derivative(Max(x, 0) + Min(x, 0), x); let h(y) = g(y - 1); claim h(1) = 0", "undecided"),
        ("let g(x) = Derivative(Max(x, 0) + Min(x, 0), x); claim g(2) = 1", "proved"),
        ("solve x from cos(x) = 1/2 in (0, 2); claim x = pi/4", "refuted"),
        ("solve x from cos(x) = 1/2 in (0, 2); claim Abs(x - pi/3) < 1e-9", "not refuted"),
        ("assume Integral(f(x), (x, 0, 1)) > 0; claim Integral(x*f(x), (x, 0, 1)) > 0", "refuted"),
    ],
)
def test_the_verdict_on_a_hard_case(text, verdict):
    assert judge(claim_of(text)).verdict in (("proved", "supported") if verdict == "not refuted" else (verdict,))
