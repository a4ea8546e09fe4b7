"""Sums, products, recurrences and induction."""

import pytest

N = "assume n integer, n >= 0; "
FIBONACCI = N + "let F(0) = 0; let F(1) = 1; let F(t) = F(t - 1) + F(t - 2); "

TRUE = [
    N + "claim Sum(j**2, (j, 1, n)) = n*(n + 1)*(2*n + 1)/6",
    N + "claim Sum(s**j, (j, 0, n)) = (1 - s**(n + 1))/(1 - s)",
    N + "claim Sum(f(j + 1) - f(j), (j, 0, n)) = f(n + 1) - f(0)",
    N + "claim Sum(f(n - j)*g(j), (j, 0, n)) = Sum(f(j)*g(n - j), (j, 0, n))",
    N + "claim Sum(Sum(f(i), (i, j, n)), (j, 1, n)) = Sum(i*f(i), (i, 1, n))",
    N + "claim Sum(Sum(f(i, j), (i, 1, j)), (j, 1, n)) = Sum(Sum(f(i, j), (j, i, n)), (i, 1, n))",
    N + "claim Sum(1/(j*(j + 1)), (j, 1, n)) = n/(n + 1)",
    N + "claim Sum(j*factorial(j), (j, 1, n)) = factorial(n + 1) - 1",
    N + "assume 0 < p < 1; claim Sum(j*binomial(n, j)*p**j*(1 - p)**(n - j), (j, 0, n)) = n*p",
    N + "claim Sum(1, (j, 3, n)) = Max(n - 2, 0)",
    N + "claim Product(j, (j, 1, n)) = factorial(n)",
    N + "assume l(j) > 0; claim Product(l(j + 1)/l(j), (j, 0, n)) = l(n + 1)/l(0)",
    N + "assume p(j) > 0; claim log(Product(p(j), (j, 1, n))) = Sum(log(p(j)), (j, 1, n))",
    N + "claim Sum(q(j)*Product(1 - q(i), (i, 0, j - 1)), (j, 0, n)) = 1 - Product(1 - q(i), (i, 0, n))",
    N + "claim Sum(f(j), (j, 1, n))**2 <= n*Sum(f(j)**2, (j, 1, n))",
    "assume -1 < s < 1; claim Sum(j*s**j, (j, 0, oo)) = s/(1 - s)**2",
    "claim Sum(j*m**j/factorial(j), (j, 0, oo)) = m*exp(m)",
    "assume 0 < s < 1; claim Sum(s**j/j, (j, 1, oo)) = -log(1 - s)",
    "claim Sum(1/j**2, (j, 1, oo)) = pi**2/6",
    FIBONACCI + "claim F(30) = 832040",
    FIBONACCI + "claim F(n) = (((1 + sqrt(5))/2)**n - ((1 - sqrt(5))/2)**n)/sqrt(5)",
    FIBONACCI + "claim Sum(F(j), (j, 0, n)) = F(n + 2) - 1",
    N + "let x(0) = a; let x(t) = s*x(t - 1) + m; claim x(n) = s**n*a + m*(1 - s**n)/(1 - s)",
    N + "assume a > 0, c > 0; let x(0) = a; let x(t) = x(t - 1)/(1 + c*x(t - 1)); claim x(n) = a/(1 + n*a*c)",
    N
    + "let u(0) = 1; let v(0) = 0; let u(t) = (1 - p)*u(t - 1) + q*v(t - 1); let v(t) = p*u(t - 1) + (1 - q)*v(t - 1); "
    "claim u(n) + v(n) = 1",
    N + "assume x > -1; claim (1 + x)**n >= 1 + n*x",
    N + "claim Sum(2*k*binomial(2*n, n + k), (k, 1, n)) = n*binomial(2*n, n)",
    N + "claim Sum(binomial(n, j)**2, (j, 0, n)) = binomial(2*n, n)",
]

FALSE = [
    "assume n integer; claim Sum(j, (j, 1, n)) = n*(n + 1)/2",
    "assume n > 0; claim Sum(j, (j, 1, n)) = n*(n + 1)/2",
    N + "claim Sum(1, (j, 3, n)) = n - 2",
    N + "claim Sum(f(j + 1) - f(j), (j, 2, n)) = f(n + 1) - f(2)",
    N + "claim Sum(f(j), (j, 1, n)) = f(n) + Sum(f(j), (j, 1, n - 1))",
    N + "claim Product(p(j), (j, 1, n)) = p(n)*Product(p(j), (j, 1, n - 1))",
    N + "claim Product(c, (j, 2, n)) = c**(n - 1)",
    N + "assume m integer; claim Sum(f(j), (j, 0, m)) + Sum(f(j), (j, m + 1, n)) = Sum(f(j), (j, 0, n))",
    N + "claim Sum(f(2*j), (j, 0, n)) = Sum(f(j), (j, 0, 2*n))",
    N + "claim Sum(f(j + 1/2), (j, 0, n)) = Sum(f(j), (j, 0, n))",
    N + "claim Sum(1/(j*(j + 1)), (j, 0, n)) - Sum(1/(j*(j + 1)), (j, 0, n - 1)) = 1/(n*(n + 1))",
    N + "claim Sum((j - 3)/(j - 3), (j, 0, n)) + Sum(1/(j - 3), (j, 0, n)) >= -100",
    N + "assume k integer; claim Sum(cos(2*pi*k*j/3), (j, 0, 3*n - 1)) = 0",
    N + "assume f(j) > 0; claim Sum(f(j), (j, 1, n)) > 0",
    N + "claim log(Product(p(j), (j, 1, n))) = Sum(log(p(j)), (j, 1, n))",
    N + "claim Sum(Sum(f(i, j), (i, 1, j)), (j, 1, n)) = Sum(Sum(f(i, j), (j, i + 1, n)), (i, 1, n))",
    "assume s > 0; claim Sum(s**j, (j, 0, oo)) = 1/(1 - s)",
    "assume s < 1; claim Sum(s**j, (j, 0, oo)) = 1/(1 - s)",
    "assume -1 <= s < 0; claim Sum(s**j, (j, 0, oo)) = 1/(1 - s)",
    "claim Sum((-1)**j, (j, 0, oo)) = 1/2",
    "assume s > 0; claim Sum(s**j/j, (j, 1, oo)) = -log(1 - s)",
    "claim Sum(f(j) - f(j + 1), (j, 0, oo)) = f(0)",
    "claim Sum(1/j, (j, 1, oo)) - Sum(1/(j + 1), (j, 1, oo)) = 1",
    FIBONACCI + "claim F(n) = ((1 + sqrt(5))/2)**n/sqrt(5)",
    FIBONACCI + "claim Sum(F(j), (j, 0, n)) = F(n + 2)",
    FIBONACCI + "claim F(n) > 0",
    FIBONACCI + "claim F(n) = F(n - 1) + F(n - 2)",
    N + "let x(0) = 1; let x(1) = 5; let x(t) = 2*x(t - 1); claim x(n) = 2**n",
    N + "let x(0) = 1; let x(1) = 5; let x(t) = 2*x(t - 1); claim x(n + 1) = 2*x(n)",
    N + "let x(0) = 1; let x(5) = 0; let x(t) = x(t - 1); claim x(n) = 1",
    N + "let x(0) = 1; let x(t) = x(t - 2); claim x(n) = 1",
    N + "let x(0) = 1; let x(t) = x(t - 1)*(t - 4)/(t - 5); claim x(n) = (4 - n)/4",
    "assume n integer; let x(0) = 1; let x(t) = 2*x(t - 1); claim x(n) = 2**n",
    N + "claim (1 + x)**n >= 1 + n*x",
    N + "claim Sum((-1)**j*binomial(n, j), (j, 0, n)) = 0",
    "let G(0) = 1; let G(t) = s*G(t - 1); assume n integer, n >= 0, s >= 0; claim G(n) > 0",
    "assume n integer, n >= 1, 0 <= s <= 1; claim Product(s, (k, 2, n)) > 0",
]


@pytest.mark.parametrize("text", TRUE + FALSE)
def test_only_true_sums_are_proved(proof, text):
    assert (proof(text) is not None) == (text in TRUE)
