"""LaTeX reads as the plain text that a person would write for it."""

import pytest

from symdemog.errors import InputError
from symdemog.language.document import read
from symdemog.language.latex import transcribe
from symdemog.language.plain import plain
from symdemog.language.syntax import Node, Statement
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
        (r"\mu_x^{(t-j)}", "read as a power"),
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


def reading(latex):
    statements, _ = transcribe([Statement("claim", (Node("latex", latex, line=1, column=1),), 1)])
    return "; ".join(plain(statement).removeprefix("claim ") for statement in statements), statements[-1].remarks


@pytest.mark.parametrize(
    ("latex", "text"),
    [
        (r"1 + s + s^2 + \dots + s^{k-1}", "Sum(s**j, (j, 0, k - 1))"),
        (r"1 + 2 + \cdots + n", "Sum(j, (j, 1, n))"),
        (r"u_1 + \cdots + u_n - c", "Sum(u(j), (j, 1, n)) - c"),
        (r"c + a_1 z + a_2 z^2 + a_3 z^3 + \dots + a_n z^n", "c + Sum(a(j)*z**j, (j, 1, n))"),
        (r"z^n + z^{n-1} + \dots + 1", "Sum(z**(n - j), (j, 0, n))"),
        (r"1 + z + \frac{z^2}{2!} + \dots", "Sum(z**j/factorial(j), (j, 0, oo))"),
        (r"z - z^2/2 + z^3/3 - \dots", "Sum((-1)**(j + 1)*(z**j/j), (j, 1, oo))"),
        (r"1 - u_1 - u_2 - \dots - u_n", "1 + Sum(-u(j), (j, 1, n))"),
        (r"u_1/u_1 + u_2/u_1 + \dots", "Sum(u(j)/u(1), (j, 1, oo))"),
        (r"1 + 2z + 3z^2 + \dots", "Sum(j*z**(j - 1), (j, 1, oo))"),
        (r"b s_1 s_2 \cdots s_{n-1}", "b*Product(s(j), (j, 1, n - 1))"),
        (r"(1 - u_1)(1 - u_2) \cdots (1 - u_n)", "Product(1 - u(j), (j, 1, n))"),
        (r"y_i = b, \quad i = 1, 2, \dots, n", "assume i integer; assume 1 <= i <= n; y_i = b"),
        (r"y = 2b, \quad \text{where} \quad b = 3", "assume b = 3; y = 2*b"),
        (r"T = 27 \quad \text{months}", "T = 27"),
        (r"h = \frac{\text{first births}}{B}", "h = first_births/B"),
        (r"dy = 2x \, dx", "dy = 2*x*dx"),
        (r"\frac{\partial f(\sigma)}{\partial \sigma^2}", "Derivative(f(sigma), sigma)/Derivative(sigma**2, sigma)"),
        (r"d \ln f(x) / d \ln x", "Derivative(log(f(x)), x)/Derivative(log(x), x)"),
        (r"D \ln h(t)", "Derivative(log(h(t)), t)"),
        (r"\sum_{i \neq 2}^n i", "Sum(Piecewise((i, i != 2), (0, True)), (i, 1, n))"),
        (r"\sum_1^n k^2", "Sum(k**2, (k, 1, n))"),
        (r"\sum_{i=1}^n h^{(i)}(x)", "Sum(h_sup(i, x), (i, 1, n))"),
        (r"h^{(k)}(x) + h^{(-k)}(x) + h^d(x)", "h_k(x) + h_minus_k(x) + h_d(x)"),
        (r"u_x^1 - u_x^2", "u_x1 - u_x2"),
        (r"n_nm_x + 5_5q_x", "n*nmx + 5*n5qx"),
        (r"|\mathbf{B} - z \mathbf{C}|", "det(B - z*C)"),
        (r"SR = u/v", "SR = u/v"),
        (r"\begin{pmatrix} u_1 \\ u_2 \end{pmatrix}(t)", "Matrix([[u1(t)], [u2(t)]])"),
        (r"\kappa(0.25)", "kappa(0.25)"),
        (r"n d_x", "n*d_x"),
        (r"{}_nK_x^{t+5}/{}_nK_x^t + {}_nq_x^j", "nKx_t_plus5/nKx_t + nqx_j"),
        (r"\sum_{ij} \sum_{kl} C(ij, kl)", "Sum(Sum(C(i, j, k, l), l, k), j, i)"),
        (r"\mathbf{B}^T = \boldsymbol{\lambda}^T", "B**T = lambda**T"),
        (r"uv(a) = 1", "u*v(a) = 1"),
        (r"\int_0^n u \, dF(u)", "Integral(u*Derivative(F(u), u), (u, 0, n))"),
        (r"F(u) \Big|_0^n", "Subs(F(u), u, n) - Subs(F(u), u, 0)"),
        (r"\int_0^n h[x + u] du", "Integral(h*(x + u), (u, 0, n))"),
        (r"\lim_{n \to 0} {}_nq_x", "Limit(nqx, n, 0)"),
        (r"x + 1/x \geq 2, \quad x > 0", "assume x > 0; x + 1/x >= 2"),
        (r"\lim_{n \to 0} n q_x", "Limit(n*q_x, n, 0)"),
        (r"(x^2 + x)''", "Derivative(x**2 + x, x, 2)"),
        (r"\mathbf{u}' = 2\mathbf{u}", "u_prime = 2*u"),
        (r"y = (d\mathbf{B}) u", "y = dB*u"),
        (r"\dot{N}", "N_dot"),
        (r"N^f", "N**f"),
        (r"\mathrm{rt}", "rt"),
        (r"\frac{dN(t)}{dt}(0)", "Derivative(N(t), t)*0"),
    ],
)
def test_a_guess_is_read_and_remarked_on(latex, text):
    found, remarks = reading(latex)
    assert found == text
    assert remarks


@pytest.mark.parametrize(
    ("latex", "text"),
    [
        (r"\int_0^n l(x+t) dt", "Integral(l*(x + t), (t, 0, n))"),
        (r"dx + dy = d(x + y)", "d*x + d*y = d*(x + y)"),
        (r"dx \cdot dy = d^2xy", "d*x*d*y = d**2*x*y"),
        (r"a > b, \quad c > d", "a > b; c > d"),
        (r"\sum_{kl \neq ij} k", "Sum(Piecewise((k, (k != i) | (l != j)), (0, True)), l, k)"),
        (r"y = 2b, \quad b \approx 3", "y = 2*b; b ≈ 3"),
        (r"AB = BA", "A*B = B*A"),
        (r"f^n(x) = f(x)^n", "f(x)**n = f(x)**n"),
        (r"\mathbf{e}^T \mathbf{B}", "e.T*B"),
        (r"\dot{N}(t)", "Derivative(N(t), t)"),
        (r"(x - c)_+^2", "Max(x - c, 0)**2"),
        (r"a = 1, and b = 2", "a = 1; b = 2"),
    ],
)
def test_the_plain_reading_stands_without_evidence_against_it(latex, text):
    assert reading(latex)[0] == text


@pytest.mark.parametrize(
    "latex",
    [
        r"z + z^2/2 + \dots",
        r"1 + z + z^2/2 + \dots",
        r"1 + 2 + 4 + \dots",
        r"\frac12 + \frac14 + \dots",
        r"1 + 2 + \dots + 2^n",
        r"1 + s + s^2 + \dots + s^k/k",
        r"u_1 + u_2 + \dots + u_1",
        r"u_1 + u_1u_2 + u_1u_2u_3 + \dots",
        r"z - z^2 + z^3 - \dots + z^n",
        r"1/s_1 s_2 \cdots s_n",
        r"9^{9^{9^8}} + 9^{9^{9^9}} + \dots",
        r"\dots + u_1",
    ],
)
def test_an_ellipsis_without_a_clear_rule_is_refused(latex):
    with pytest.raises(InputError, match="ellipsis"):
        reading(latex)


@pytest.mark.parametrize("words", [r"\text{percent}", r"\text{per thousand}", r"(\text{for large t})"])
def test_words_that_bear_on_a_claim_are_never_left_out(words):
    with pytest.raises(InputError):
        reading(rf"y = 3 \quad {words}")
