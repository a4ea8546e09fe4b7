"""LaTeX reads as the plain text that a person would write for it."""

import pytest

from symdemog.errors import InputError
from symdemog.language.document import read
from symdemog.language.plain import plain
from symdemog.language.typesetting import symbol


@pytest.mark.parametrize(
    ("scope", "latex", "text"),
    [
        ("", r"s(1-g)", "s*(1 - g)"),
        ("assume s(x) > 0", r"s(1-g)", "s(1 - g)"),
        ("", r"l(x) m(0)", "l(x)*m(0)"),
        ("", r"p_j", "p_j"),
        ("", r"\sum_{j=1}^n p_j + 1", "Sum(p(j), (j, 1, n)) + 1"),
        ("", r"\prod_{j=1}^{n} (1 - q_j)", "Product(1 - q(j), (j, 1, n))"),
        ("", r"e^{-rt}", "exp(-r*t)"),
        ("let e = 2", r"e^{x}", "e**x"),
        ("", r"-l'(x)/l(x)", "-Derivative(l(x), x)/l(x)"),
        ("", r"\frac{d}{dx} x^2 y + x", "2*x*y + x"),
        ("", r"\frac{\partial^2 f(x, t)}{\partial x \partial t}", "Derivative(f(x, t), x, t)"),
        ("", r"a\left[b + \{c - 1\}\right]", "a*(b + c - 1)"),
        ("", r"{}_nq_x + \overset{\circ}{e}_0 + \bar{x}", "nqx + e0 + x_bar"),
        ("", r"\sin^2 \omega t \cos t", "sin(omega*t)**2*cos(t)"),
        ("", r"\int_0^\infty e^{-ra} l(a)\,da \, b", "b*Integral(exp(-r*a)*l(a), (a, 0, oo))"),
        ("", r"\lim_{h \to 0^+} h \ln h", 'Limit(h*log(h), h, 0, "+")'),
        ("", r"\sqrt[3]{x} + \frac12 + |y| + n!", "x**(1/3) + 1/2 + Abs(y) + factorial(n)"),
        ("", r"\frac{1}{2}(68,745 + 1,001)", "34873"),
        ("", r"(\text{cdr})_t", "cdr_t"),
        ("", r"\mu_x^m/\mu_x^f", "mu_x_m/mu_x_f"),
        ("", r"\lambda_1^m + m", "lambda1**m + m"),
        ("assume lambda1 > 0", r"\lambda_1^m", "lambda1**m"),
        ("assume s > 0", r"l_x^s", "l_x**s"),
        ("", r"TI(t)", "TI(t)"),
        ("", r"NP(t)/N", "P(t)"),
        ("", r"B(t) + B(t-a)/B", "B(t) + B(t - a)/B"),
        ("", r"l(x|z) + f(|y|) + a(b|c|)", "l(x, z) + f*Abs(y) + a*b*Abs(c)"),
        ("", r"\sum_{\substack{h=1 \\ h \neq 2}}^3 h", "Sum(Piecewise((h, h != 2), (0, True)), (h, 1, 3))"),
        ("", r"x^2y", "x**2*y"),
        ("", r"\mathrm{TFR}\, ab", "TFR*a*b"),
        ("", r"\begin{pmatrix} a & b \\ c & 0 \end{pmatrix}^{\top}", "Matrix([[a, c], [b, 0]])"),
        ("", r"\begin{cases} a & x > 0 \\ b & \text{otherwise} \end{cases}", "Piecewise((a, x > 0), (b, True))"),
        ("", r"a + b. \tag{3}", "a + b"),
        ("", r"a + b, \quad (3.2)", "a + b"),
    ],
)
def test_reading(scope, latex, text):
    assert read(f"{scope}\n${latex}$").formulas == read(f"{scope}\n{text}").formulas


def test_a_bare_claim_with_a_backslash_is_latex():
    assert plain(read(r"claim \lambda^2 = f s").claims[0].syntax) == "lambda**2 = f*s"


def test_a_display_may_hold_several_claims():
    assert [plain(claim.syntax) for claim in read(r"$a = b, \quad c = d$").claims] == ["a = b", "c = d"]


def test_a_condition_is_an_assumption_and_is_remarked_on():
    (claim,) = read(r"$|x| = x \quad \text{for } x > 0$").claims
    assert list(map(str, claim.scope.assumptions)) == ["x > 0"]
    assert claim.remarks == ("x > 0 is read as an assumption",)
    with pytest.raises(InputError, match="assume line"):
        read("$|x| = x \\quad \\text{for } x > 0$\nclaim x = Abs(x)")


def test_a_doubtful_reading_is_remarked_on():
    assert "read as a product" in read("$y = B(t-a)$").remarks[0]
    assert read("assume B(t) > 0\n$y = B(t-a)$").remarks == ()


@pytest.mark.parametrize(
    ("latex", "words"),
    [
        (r"\cos t + i \sin t", "imaginary unit"),
        (r"\sum_{i=1}^n d^i(x)", "read as a power"),
        (r"s_5L_x", "subscript"),
        (r"\log_n m_x", "base"),
        (r"l_5^s/l_0^s", "part of its name"),
        (r"D \ln h", "read as a factor"),
        (r"CTFR", "one name"),
        (r"\mathrm{be}(0)", "one name"),
        (r"\mu_x^{(-j)}", "read as a power"),
        (r"\sum_{i=1}^2 \sum_{j=1}^2 C(ij, 1)", "read as a product"),
        (r"\begin{pmatrix} \mathbf{I} & 0 \\ 0 & \mathbf{I} \end{pmatrix}", "eye(2)"),
    ],
)
def test_guesses_are_not_silent(latex, words):
    assert any(words in remark for remark in read(f"${latex}$").remarks)


@pytest.mark.parametrize("latex", [r"a \foo b", r"\int_0^1 x", r"a^", r"\frac{a}", r"x^a^b", r"a \text{ people} = b"])
def test_nothing_is_dropped(latex):
    with pytest.raises(InputError) as caught:
        read(f"${latex}$")
    assert caught.value.column > 0


@pytest.mark.parametrize(
    ("name", "latex"), [("final_size", r"\mathrm{final\ size}"), ("mu_max", r"\mu_{\mathrm{max}}")]
)
def test_a_phrase_is_typeset_as_one_and_reads_back(name, latex):
    assert symbol(name) == latex
    assert read(f"${latex}$").formulas == read(name).formulas
