"""Integrals, and the roots of equations that hold them."""

import pytest

LIFE = "assume mu(a) > 0, w > 0; let l(x) = exp(-Integral(mu(a), (a, 0, x))); "
LOTKA = "assume phi(a) > 0; solve r(k) from Integral(exp(-r(k)*a)*k*phi(a), (a, 15, 50)) = 1; "

TRUE = [
    "claim Integral(2*f(x) - g(x), (x, a, b)) = 2*Integral(f(u), (u, a, b)) + Integral(g(u), (u, b, a))",
    "claim Integral(f(x), (x, a, b)) + Integral(f(x), (x, b, c)) = Integral(f(x), (x, a, c))",
    "claim Integral(f(t - a)*g(a), (a, 0, t)) = Integral(f(a)*g(t - a), (a, 0, t))",
    "claim Integral(Derivative(f(x), x)*g(x) + f(x)*Derivative(g(x), x), (x, 0, 1)) = f(1)*g(1) - f(0)*g(0)",
    "claim Integral(Integral(f(a), (a, x, w)), (x, 0, w)) = Integral(a*f(a), (a, 0, w))",
    "claim Integral(f(x)*Integral(f(a), (a, 0, x)), (x, 0, w)) = Integral(f(a), (a, 0, w))**2/2",
    "claim Integral(Integral(f(x, y), (x, 0, a)), (y, 0, b)) = Integral(Integral(f(x, y), (y, 0, b)), (x, 0, a))",
    "assume w > 0; claim Integral(Integral(f(x, y), (x, 0, y)), (y, 0, w))"
    " = Integral(Integral(f(x, y), (y, x, w)), (x, 0, w))",
    "assume w > 0; claim Integral(f(x)*x/(1 + x), (x, 0, w)) + Integral(f(x)/(1 + x), (x, 0, w))"
    " = Integral(f(x), (x, 0, w))",
    "assume r > 0; claim Integral(x**2*exp(-r*x), (x, 0, oo)) = 2/r**3",
    "assume r > 0; claim Integral(exp(-r*x)*cos(b*x), (x, 0, oo)) = r/(r**2 + b**2)",
    "assume s > 0; claim Integral(x**2*exp(-(x - m)**2/(2*s**2)), (x, -oo, oo)) = (m**2 + s**2)*s*sqrt(2*pi)",
    "assume a > 0, b > 0; claim Integral(exp(-a*(exp(b*x) - 1)/b), (x, 0, oo)) = exp(a/b)*expint(1, a/b)/b",
    "assume k > 0, c > 0; claim Integral(exp(-(x/c)**k), (x, 0, oo)) = c*gamma(1 + 1/k)",
    "assume p > 0; claim Integral(x**(p - 1), (x, 0, 1)) = 1/p",
    "claim Integral(log(x), (x, 0, 1)) = -1",
    "claim Integral(1/(1 + x**2), (x, 0, oo)) = pi/2",
    "assume 0 < c < 1; claim Integral(Abs(x - c), (x, 0, 1)) = c**2/2 + (1 - c)**2/2",
    "assume w > 0; claim Integral(Piecewise((1, x < 2), (0, True)), (x, 0, w)) = Min(w, 2)",
    "assume w > 0; claim Integral(f(x), (x, 0, w))**2 <= w*Integral(f(x)**2, (x, 0, w))",
    "assume 0 < a < b, f(x) > 0; claim Integral(f(x), (x, 0, a)) < Integral(f(x), (x, 0, b))",
    LIFE + "claim Integral(mu(x)*l(x), (x, 0, w)) = 1 - l(w)",
    LIFE + "claim Integral(x*mu(x)*l(x), (x, 0, w)) = Integral(l(x), (x, 0, w)) - w*l(w)",
    LIFE + "assume mu(a) > 1/100; claim Integral(mu(x)*l(x), (x, 0, oo)) = 1",
    LOTKA + "assume k > 0; claim Derivative(r(k), k) = 1/(k*Integral(a*exp(-r(k)*a)*k*phi(a), (a, 15, 50)))",
    LOTKA + "claim r(2) > r(1)",
    LOTKA + "assume Integral(phi(a), (a, 15, 50)) > 1; claim r(1) > 0",
    "assume f > 0; solve z from z**2 = f; claim z = sqrt(f)",
    "assume f > 0; solve z from z**2 = f in (-oo, 0); claim z = -sqrt(f)",
    "assume R > 0, T > 0; solve r from exp(r*T) = R; claim r = log(R)/T",
    "assume k > 1; claim Integral(1/(1 + x**k), (x, 0, oo)) = pi/(k*sin(pi/k))",
    "claim Integral(x*exp(-x - exp(-x)), (x, -oo, oo)) = -digamma(1)",
    "claim Integral(cos(b*x)*exp(-x**2), (x, -oo, oo)) = sqrt(pi)*exp(-b**2/4)",
    "assume m > 1; solve q from q = exp(m*(q - 1)) in (0, 1); claim Derivative(q, m) = q*(q - 1)/(1 - m*q)",
    "assume f(a) > 0; claim Integral(exp(r*a)*f(a), (a, 0, 1))/Integral(f(a), (a, 0, 1))"
    " >= exp(r*Integral(a*f(a), (a, 0, 1))/Integral(f(a), (a, 0, 1)))",
    "assume w > 0; claim Integral(exp(x)*x/(1 + x)**2, (x, 0, w)) = exp(w)/(1 + w) - 1",
]

FALSE = [
    "claim Integral(1/x**2, (x, -1, 1)) = -2",
    "claim Integral(1/x, (x, -1, 1)) = 0",
    "claim Integral(1/x, (x, a, b)) = log(b) - log(a)",
    "claim Integral(Derivative(f(x), x)/f(x)**2, (x, 0, 1)) = 1/f(0) - 1/f(1)",
    "claim Integral(1/cos(x)**2, (x, 0, pi)) = 0",
    "claim Integral(exp(-r*x), (x, 0, oo)) = 1/r",
    "assume r >= 0; claim r*Integral(exp(-r*x), (x, 0, oo)) = 1",
    "claim Integral(x**(p - 1), (x, 0, 1)) = 1/p",
    "assume p > 0; claim Integral(x**(-p), (x, 1, oo)) = 1/(p - 1)",
    "claim Integral(x, (x, -oo, oo)) = 0",
    "claim Integral(sin(x), (x, 0, oo)) = 1",
    "claim Integral(f(x), (x, 0, oo)) = Integral(f(x), (x, 0, 1)) + Integral(f(x), (x, 1, oo))",
    "assume r > 0; claim Integral(exp(-r*x)*(Derivative(f(x), x) - r*f(x)), (x, 0, oo)) = -f(0)",
    "assume n integer; claim Integral(cos(n*x), (x, 0, 2*pi)) = 0",
    "claim Integral(exp(r*x), (x, -1, 1)) > 2",
    "claim Integral(f(2*x), (x, 0, 1)) = Integral(f(x), (x, 0, 2))",
    "claim Integral(Integral(f(x, y), (x, 0, y)), (y, 0, 1)) = Integral(Integral(f(x, y), (y, 0, x)), (x, 0, 1))",
    "claim Integral(Abs(x - c), (x, 0, 1)) = c**2/2 + (1 - c)**2/2",
    "claim Integral(sqrt(x**2), (x, 0, w)) = w**2/2",
    "assume f(x) > 0; claim Integral(f(x), (x, 0, w)) >= 0",
    "assume f(x) > 0, w >= 0; claim Integral(f(x), (x, 0, w)) > 0",
    "assume w > 0; claim Integral(f(x), (x, 0, w))**2 < w*Integral(f(x)**2, (x, 0, w))",
    LIFE + "claim Integral(mu(x)*l(x), (x, 0, oo)) = 1",
    LIFE + "claim Integral(x*mu(x)*l(x), (x, 0, w)) = Integral(l(x), (x, 0, w))",
    LOTKA + "claim Integral(exp(-r(k)*a)*k*phi(a), (a, 15, 50)) = 1",
    LOTKA + "claim r(1) > 0",
    LOTKA + "claim Integral(exp(-r(2)*a)*phi(a), (a, 15, 50)) = 1",
    "solve z from z**2 = f; claim z**2 = f",
    "assume f > 0; solve z from z**2 = f; claim z = -sqrt(f)",
    "assume a > 0, b > 0; solve z from (z - a)*(z - b) = 0; claim z = a",
    "assume a > 0; solve z from z**3 - a*z = 0 in (-oo, 0); claim z = 0",
    "solve z from exp(z) = c; claim exp(z) = c",
    "solve z from z*exp(z) = c; claim z*exp(z) = c",
    "solve z from z**3 - 3*z + c = 0; claim z**2 > 1 + c**2",
    "assume k > 0; claim Integral(1/(1 + x**k), (x, 0, oo)) = pi/(k*sin(pi/k))",
    "assume a > 0; claim Integral(x**(a - 1)*(1 - x)**(b - 1), (x, 0, 1)) = beta(a, b)",
    "claim Piecewise((1, Integral(exp(r*x), (x, -1, 1)) > 2), (0, True)) = 1",
    "assume Integral(exp(r*x), (x, -1, 1)) <= 2; claim r = 1",
    "assume f(a) > 0; claim Integral(exp(r*a)*f(a), (a, 0, 1))/Integral(f(a), (a, 0, 1))"
    " > exp(r*Integral(a*f(a), (a, 0, 1))/Integral(f(a), (a, 0, 1)))",
    "claim Integral(exp(x)*x/(1 + x)**2, (x, 0, w)) = exp(w)/(1 + w) - 1",
    "assume w > 0; claim Integral(exp(x)*x/(1 + x)**2, (x, 0, w)) = exp(w)/(1 + w)",
    "assume b < 0; solve x from (x + 1)*(x**2)**(-b) = 0; claim x = -1",
    "assume a >= 0; solve x from (a*x - 1)*(x + 1) = 0; claim x > 0",
    "solve x from (x + 1)*binomial(2, x) = 0; claim x = -1",
]


@pytest.mark.parametrize("text", TRUE + FALSE)
def test_only_true_integrals_are_proved(proof, text):
    assert (proof(text) is not None) == (text in TRUE)
