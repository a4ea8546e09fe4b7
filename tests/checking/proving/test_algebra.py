"""Normal forms, signs, cases and numbers. Each false claim is one slip away from a true one."""

import pytest

TRUE = [
    "claim (1 - s**2)/(1 - s) = 1 + s",
    "assume x > 0; claim sqrt(x**2) = x",
    "claim sqrt(x**2) = Abs(x)",
    "assume a > 0, b > 0; claim log(a*b**c) = log(a) + c*log(b)",
    "assume n integer; claim (a*b)**n = a**n*b**n",
    "claim sin(2*x) = 2*sin(x)*cos(x)",
    "claim cosh(x)**2 - sinh(x)**2 = 1",
    "assume x > 0; claim gamma(x + 2) = x*(x + 1)*gamma(x)",
    "claim Max(a, b) + Min(a, b) = a + b",
    "claim sign(x)*x = Abs(x)",
    "claim Piecewise((x, x > 0), (0, True)) = (x + Abs(x))/2",
    "assume a + b = 1; claim a**2 - b**2 = a - b",
    "assume Derivative(l(x), x) = -mu(x)*l(x); claim Derivative(l(x), x, 2) = (mu(x)**2 - Derivative(mu(x), x))*l(x)",
    "assume 0 < p < 1; claim p*(1 - p) <= 1/4",
    "assume a > 0, b > 0; claim sqrt(a*b) <= (a + b)/2",
    "assume x > 0; claim exp(x) > 1 + x + x**2/2",
    "assume x > 0; claim log(1 + x) > x/(1 + x)",
    "assume 0 < q < 1; claim -log(1 - q) > q/(1 - q/2)",
    "claim exp(x) >= 1 + x",
    "assume n integer, n >= 1; claim 2**n > n",
    "claim Abs(exp(1) - 2.718281828) < 1/10**9",
    "claim Abs(Integral(exp(-x**2)/(1 + x), (x, 0, 1)) - 0.5448) < 0.01",
    "claim floor(100*sqrt(2)) = 141",
    "assume 0 < s < 1; claim gamma(s)*gamma(2 - s) = (1 - s)*pi/sin(pi*s)",
    "claim exp(1/x)/exp(1/(x + 1)) = exp(1/(x**2 + x))",
    "claim 5 + 3*cos(x) + 4*sin(x) >= 0",
    "assume x > 0; claim LambertW(x)*exp(LambertW(x)) = x",
    "assume x > -1; claim LambertW(x*exp(x)) = x",
    "assume a > 0, b > 0; claim a*log(a/b) >= a - b",
    "let x(0) = 1/3; let x(t) = cos(x(t - 1)); claim Abs(x(200) - 0.739085) < 1/10**6",
    "claim Abs(eigenvalue(Matrix([[0, 1, exp(1)], [1, 0, 0], [0, 1, 0]]), 1) - 1.6324) < 0.01",
]

FALSE = [
    "claim (1 - s**2)/(1 - s) = 1 + s + 1/10**60",
    "claim sqrt(x**2) = x",
    "claim sqrt(a)*sqrt(b) = sqrt(a*b)",
    "claim log(a*b) = log(a) + log(b)",
    "claim log(x**2) = 2*log(x)",
    "claim (x**2)**c = x**(2*c)",
    "claim (a*b)**c = a**c*b**c",
    "claim sqrt(1/x) = 1/sqrt(x)",
    "claim log(exp(sqrt(-1)*x)) = sqrt(-1)*x",
    "claim (-1)**(2*n) = 1",
    "claim asin(sin(x)) = x",
    "claim sign(x)**2 = 1",
    "claim Piecewise((1, x = 0), (0, True)) = 0",
    "claim (Abs(x) - x)/(Abs(x) - x) = 1",
    "claim (sqrt(x**2) + x)**2/(Abs(x) + x) = Abs(x) + x",
    "assume a = b; claim (a**2 - b**2)/(a - b) = a + b",
    "assume a*b = 0; claim a = 0",
    "assume a**2 = 1; claim a = 1",
    "assume n integer; claim sin(pi*n)/sin(pi*n) = 1",
    "assume 0 < p < 1; claim p*(1 - p) < 1/4",
    "assume a > 0, b > 0; claim sqrt(a*b) < (a + b)/2",
    "claim exp(x) > 1 + x",
    "claim exp(x) >= 1 + x + x**2/2",
    "assume x >= 0; claim exp(x) > 1 + x + x**2/2",
    "assume x > -1; claim log(1 + x) > x/(1 + x)",
    "assume 0 < x <= 1; claim x*log(x) < 0",
    "claim sqrt(x) >= 0",
    "claim x**2 > 0",
    "assume n integer, n >= 1; claim 2**n > n**2",
    "assume n > 0; claim n >= 1",
    "assume x > 1, x < 0; claim x = 2",
    "claim Abs(exp(1) - 2.718281828) < 1/10**10",
    "claim exp(pi*sqrt(163)) = 262537412640768744",
    "claim 4.9 + 3*cos(x) + 4*sin(x) >= 0",
    "claim 5 + 3*cos(x) + 4*sin(x) > 0",
    "claim LambertW(x*exp(x)) = x",
    "assume x < 0; claim sqrt(x) + 1 > sqrt(x)",
    "claim sqrt(-1) + 1 > sqrt(-1)",
    "claim sin(pi/7)**2 + cos(pi/7)**2 < 1",
    "claim floor(sqrt(2)*sqrt(3) - sqrt(6)) = -1",
    "claim Abs(1/(sin(1)**2 + cos(1)**2 - 1)) > 1",
    "claim Integral(1/(x - 1/3)**2, (x, 0, 1)) < 0",
    "assume s >= 0, b < 0; claim s**(-b) > 0",
    "assume s >= 0; claim s**p > 0",
    "assume n integer, n < 0; claim (x**2)**(-n) > 0",
    "assume n integer, n >= 1, s >= 0; claim s**(n - 1) > 0",
    "assume n integer, n >= 0; claim (x**2)**(n - 1) > 0",
    "assume n integer, n >= 2, 0 <= s <= 1, s**(n - 1) < 1/2; claim s > 0",
    "claim binomial(2, x)**2 > 0",
    "assume n integer, n >= 1; claim RisingFactorial(x, n)**2 > 0",
    "assume f(x) >= 0, f(x) <= 0; claim f(x)/f(x) = 1",
]


@pytest.mark.parametrize("text", TRUE)
def test_is_proved(proof, text):
    assert proof(text) is not None


@pytest.mark.parametrize("text", FALSE)
def test_is_not_proved(proof, text):
    assert proof(text) is None


def test_a_pole_is_listed(proof):
    assert proof("claim (1 - s**2)/(1 - s) = 1 + s").exceptions == ("s = 1",)
    assert proof("assume s < 1; claim (1 - s**2)/(1 - s) = 1 + s").exceptions == ()
