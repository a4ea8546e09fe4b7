"""Each kind of advice, on claims whose right form is known."""

import pytest

from symdemog.checking.repair import suggest
from symdemog.checking.repair.slips import slips
from symdemog.checking.search import search
from symdemog.language.document import read
from symdemog.language.parser import parse_expression
from symdemog.language.plain import plain


def advice(text, which=-1):
    document = read(text)
    claim = document.claims[which]
    return suggest(document, claim, search(claim).counterexample)


def repairs(text):
    """Each of them passes in the place of the claim."""
    found = [repair.text for repair in advice(text).repairs]
    for repair in found:
        assert search(read(f"{text.rpartition(';')[0]}; claim {repair}").claims[0], quick=True).verdict == "supported"
    return found


COUNT = "assume n integer, n >= 1"
SLIPS = {
    "sign": ("", "(a - b)**2", "a**2 + 2*a*b + b**2", "a**2 - 2*a*b + b**2"),
    "exponent": (f"{COUNT}, 0 < s < 1", "Sum(s**j, (j, 0, n))", "(1 - s**n)/(1 - s)", "(1 - s**(n + 1))/(1 - s)"),
    "limit": (COUNT, "n*(n + 1)/2", "Sum(j, (j, 1, n - 1))", "Sum(j, (j, 1, n))"),
    "lost factor": ("assume m > 0", "Integral(exp(-m*x), (x, 0, 1))", "1 - exp(-m)", "(1 - exp(-m))/m"),
    "stray factor": ("", "Derivative(exp(r*t), t)", "r*t*exp(r*t)", "r*exp(r*t)"),
    "lost term": ("", "(a + b)**2", "a**2 + b**2", "a**2 + b**2 + 2*a*b"),
    "stray term": ("", "(a + b)*(a - b)", "a**2 + a*b - b**2", "a**2 - b**2"),
    "name": ("", "det(Matrix([[f, g], [s, p]]))", "f*p - g*p", "f*p - s*g"),
    "constant": (COUNT, "Sum(j**3, (j, 1, n))", "n**2*(n + 1)**2/7", "n**2*(n + 1)**2/4"),
    "matrices": ("let A = Matrix([[a, b], [c, 0]]); let B = A.T + eye(2)", "(A*B).T", "A.T*B.T", "B.T*A.T"),
    "series": ("", "log(1 + h)", "h - h**2/2 + h**3/6 + O(h**4)", "h - h**2/2 + h**3/3 + O(h**4)"),
    "figure": ("let k = 12", "k**2 - k", "123", "132"),
}


@pytest.mark.parametrize("kind", SLIPS)
def test_a_slip_is_undone(kind):
    scope, left, wrong, right = SLIPS[kind]
    assert repairs(f"{scope}; {left} = {wrong}")[0] == f"{left} = {right}"


def test_a_simple_factor_is_named():
    text = "assume a > 0; Integral(x**3*exp(-a*x), (x, 0, oo)) = 1/a"
    assert repairs(text) == ["Integral(x**3*exp(-a*x), (x, 0, oo)) = 6/a**4"]
    assert advice(text).notes == ["the left side is the right side times 6/a**3"]


def test_a_factor_is_named_where_a_repair_would_say_nothing():
    found = advice("exp(-a*x) = 2*exp(-a*x)")
    assert (found.repairs, found.notes) == ([], ["the left side is the right side times 1/2"])


def test_a_slip_in_a_definition_is_written_into_the_claim():
    text = f"{COUNT}\nlet T(k) = Sum(L(j), (j, k + 1, n))\nlet e(k) = T(k)/l(k); e(0)*l(0) - e(1)*l(1) = L(0)"
    assert repairs(text)[0] == "e(0)*l(0) - e(1)*l(1) = L(1)"
    text = "assume b > 0\nlet H(x) = a*(exp(b*x) + 1)/b\nlet l(x) = exp(-H(x))"
    text += "; log(l(t)) = -Integral(a*exp(b*u), (u, 0, t))"
    assert repairs(text) == ["log(exp(-(a*(exp(b*t) - 1)/b))) = -Integral(a*exp(b*u), (u, 0, t))"]
    assert advice(text).notes[0] == "it holds as written if line 2 is: let H(x) = a*(exp(b*x) - 1)/b"


def test_a_slip_in_a_recurrence_is_a_note():
    found = advice(f"{COUNT}\nlet G(0) = 1\nlet G(t) = 2*G(t - 1) - 1\nG(n) = 2**(n + 1) - 1")
    assert (found.repairs, found.notes) == ([], ["it holds as written if line 3 is: let G(t) = 2*G(t - 1) + 1"])


def test_no_slip_makes_a_recurrence_run_away():
    found = advice(f"{COUNT}; let G(0) = 1; let G(1) = 1; let G(t) = G(t - 1) + G(t - 2); G(n) = ((1 + sqrt(5))/2)**n")
    assert found.repairs == []


def test_a_mean_over_the_wrong_population():
    mean = "let m = Integral(x*f(x), (x, 0, 1))/Integral(f(x), (x, 0, 1))"
    found = advice(f"assume f(x) > 0; {mean}; Derivative(log(Integral(exp(r*x)*f(x), (x, 0, 1))), r) = m")
    assert "lost weight" in found.repairs[0].description


@pytest.mark.parametrize(
    ("claim", "assumption"),
    [
        ("sqrt(x**2) = x", "x >= 0"),
        ("Sum(s**j, (j, 0, oo)) = 1/(1 - s)", "Abs(s) < 1"),
        ("Integral(exp(-mu*x), (x, 0, oo)) = 1/mu", "mu > 0"),
        ("assume n integer; Sum(2*j - 1, (j, 1, n)) = n**2", "n >= 0"),
        ("Integral(f(x), (x, 0, 1)) >= 0", "f(x) >= 0"),
        ("a**2 + b**2 > 2*a*b", "a != b"),
    ],
)
def test_one_more_assumption(claim, assumption):
    assert f"it holds under one more assumption: assume {assumption}" in advice(claim).notes


@pytest.mark.parametrize(
    ("scope", "claim", "order", "leading"),
    [
        ("assume 0 < m < 1", "1 - exp(-m) = m/(1 + m/2)", "O(m**3)", "-m**3/12"),
        ("assume r > 0", "(1 + r)**t = 1 + r*t", "O(r**2)", "r**2*t*(t - 1)/2"),
        (COUNT, "n*log(1 + 1/n) = 1", "O(1/n, (n, oo))", "-1/(2*n)"),
    ],
)
def test_an_approximation_gets_its_order_and_leading_term(scope, claim, order, leading):
    assert f"{claim} + {order}" in repairs(f"{scope}; {claim}")
    assert advice(f"{scope}; {claim}").notes[0].endswith(f"left - right is {leading} to leading order")


def test_too_high_an_order_is_lowered():
    assert repairs("; exp(h) = 1 + h + O(h**4)") == ["exp(h) = 1 + h + O(h**2)", "exp(h) = 1 + h + h**2/2 + O(h**3)"]


def test_inequalities_keep_their_sides():
    assert repairs("assume a > 0, b > 0; (a + b)/2 <= sqrt(a*b)") == ["(a + b)/2 >= sqrt(a*b)"]
    assert repairs("; Abs(100*log(2) - 67.3) < 0.05") == ["Abs(100*log(2) - 69.3) < 0.05"]
    assert repairs("assume 0 < s < 1; (s - 0.4)**2 > 1e-9") == []
    assert repairs("; log(2) = 0.693") == ["Abs(log(2) - 0.693) <= 0.0005"]


def test_nothing_is_made_up():
    found = advice("assume 2 < x < 3; erf(x) + gamma(x) = atan(x)*besselj(0, x)")
    assert (found.repairs, found.notes) == ([], [])


def test_a_claim_is_repaired_under_its_own_assumptions():
    found = advice("sqrt(x**2) = -x\nassume x > 0\nx = x", which=0)
    assert [repair.text for repair in found.repairs] == ["sqrt(x**2) = Abs(-x)"]


def test_a_link_of_a_chain_is_repaired_alone():
    assert advice("(1 + s)**2 - 1 = 2*s + s**2 = s*(2 - s)").repairs[0].text == "2*s + s**2 = s*(2 + s)"


def test_slips_inside_a_substitution_of_several_variables():
    found = slips(parse_expression("Subs(x - y, (x, y), (1, 0)) + z"))
    assert "Subs(x + y, (x, y), (1, 0)) + z" in [plain(slip.node) for slip in found]
