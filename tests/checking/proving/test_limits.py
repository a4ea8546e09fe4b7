"""Limits, orders of error, and matrices."""

import pytest

T = "assume t integer, t >= 0; "
LESLIE = "assume f1 > 0, f2 > 0, f3 > 0, s1 > 0, s2 > 0; let A = leslie([f1, f2, f3], [s1, s2]); "
STAGES = "let U = Matrix([[p, 0], [g, q]]); "

TRUE = [
    "claim Limit(sin(h)/h, h, 0) = 1",
    'claim Limit(h*log(h), h, 0, "+") = 0',
    "claim Limit((1 + r/n)**n, n, oo) = exp(r)",
    "assume r > 0; claim Limit(x**5*exp(-r*x), x, oo) = 0",
    "assume r > 0, c > 0; claim Limit(K/(1 + c*exp(-r*x)), x, oo) = K",
    "assume a > b > 0; claim Limit(log(a**x + b**x)/x, x, oo) = log(a)",
    "claim Limit((f(x + h) - f(x))/h, h, 0) = Derivative(f(x), x)",
    "assume n integer; claim Limit(factorial(n)/(sqrt(2*pi*n)*n**n*exp(-n)), n, oo) = 1",
    "claim log(1 + h) = h - h**2/2 + O(h**3)",
    "claim Integral(f(a), (a, x, x + h)) = h*f(x + h/2) + O(h**3)",
    "assume h > 0; claim sqrt(h + h**2) = sqrt(h) + O(h**(3/2))",
    "assume n > 0; claim n*log(1 + 1/n) = 1 - 1/(2*n) + O(1/n**2, (n, oo))",
    "assume r > 0; claim h/(r + h) = O(h)",
    "claim h/(r + h) = h/r + O(h**2)",
    "let A = Matrix([[a, b], [c, d]]); claim A**2 = trace(A)*A - det(A)*eye(2)",
    "let A = Matrix([[a, b], [c, d]]); claim det(inv(A)) = 1/det(A)",
    T + "claim Matrix([[1, a], [0, 1]])**t = Matrix([[1, a*t], [0, 1]])",
    T + LESLIE + "claim A**(t + 1) = A*A**t",
    T + LESLIE + "claim project(A, stable_structure(A), t) = growth_rate(A)**t*stable_structure(A)",
    LESLIE + "claim f1/growth_rate(A) + f2*s1/growth_rate(A)**2 + f3*s1*s2/growth_rate(A)**3 = 1",
    LESLIE + "claim A*stable_structure(A) = growth_rate(A)*stable_structure(A)",
    LESLIE + "assume f1 + f2*s1 + f3*s1*s2 > 1; claim growth_rate(A) > 1",
    LESLIE + "claim eigenvalue(A, 1) + eigenvalue(A, 2) + eigenvalue(A, 3) = f1",
    "assume f1 > 0, f2 > 0, s > 0; claim growth_rate(leslie([f1, f2], [s])) = (f1 + sqrt(f1**2 + 4*s*f2))/2",
    STAGES + "assume 0 < p < 1, 0 < q < 1, g > 0; claim Sum(U**j, (j, 0, oo)) = inv(eye(2) - U)",
    "assume m > 0; claim exp(Matrix([[-m, 0], [m, 0]])) = Matrix([[exp(-m), 0], [1 - exp(-m), 1]])",
    T + LESLIE + "claim Limit(A**t/growth_rate(A)**t, t, oo) = eigenprojector(A, 1)",
    LESLIE + "claim exp((a + b)*A) = exp(a*A)*exp(b*A)",
    "assume h > 0; claim exp(1/h)*expint(1, 1/h) = h - h**2 + O(h**3)",
    "assume h > 0; claim expint(1, h) = digamma(1) - log(h) + h + O(h**2)",
    "assume r > 0; claim Limit(exp(r*x)/x, x, oo) = oo",
]

FALSE = [
    "claim Limit(Abs(h)/h, h, 0) = 1",
    "claim Limit(exp(-1/h), h, 0) = 0",
    "claim Limit(floor(h), h, 0) = 0",
    "claim Limit(sin(1/h), h, 0) = 0",
    "claim Limit(h/(r + h), h, 0) = 0",
    "claim Limit((a*x + 1)/(a*x + 2), x, oo) = 1",
    "claim Limit(exp(-r*x), x, oo) = 0",
    "assume r >= 0; claim Limit(exp(-r*x), x, oo) = 0",
    "assume r > 0; claim Limit(K*c/(c + exp(-r*x)), x, oo) = K",
    "claim Limit(sin(pi*x), x, oo) = 0",
    "assume n integer; claim Limit((-1)**n, n, oo) = 1",
    "assume f(x) > 0; claim Limit(f(x)*exp(-x), x, oo) = 0",
    "claim Limit((1 + 1/n)**n, n, oo) = 1",
    "claim Limit(Integral(n*exp(-n*x), (x, 0, 1)), n, oo) = 0",
    "claim Limit(Integral(exp(-n*x)*f(x), (x, -1, 1)), n, oo) = 0",
    "claim Limit(Sum(1/n, (j, 1, n)), n, oo) = 0",
    "claim log(1 + h) = h - h**2/2 + O(h**4)",
    "claim Abs(h) = h + O(h**2)",
    "claim sqrt(h**2 + h**4) = h + O(h**2)",
    "assume h > 0; claim h*log(h) = O(h)",
    "assume h > 0; claim h**2*log(h) = O(h**2)",
    "assume h > 0; claim sqrt(h) = O(h)",
    "assume h > 0, p > 0; claim h**p = O(h)",
    "claim h/(r + h) = O(h)",
    "claim exp(-1/h) = O(h)",
    "claim Integral(f(a), (a, x, x + h)) = h*f(x) + O(h**3)",
    "assume h > 0; claim Integral(h/(h**2 + x**2), (x, 0, 1)) = O(h)",
    "assume h > 0; claim Integral(h*exp(-h*x), (x, 0, oo)) = O(h)",
    "solve z(h) from z(h)**3 = h; claim z(h) = O(h)",
    "let A = Matrix([[a, b], [c, d]]); claim A*A.T = A.T*A",
    "let A = Matrix([[a, b], [a, b]]); claim A*inv(A) = eye(2)",
    T + "claim Matrix([[0, 1], [0, 0]])**t = zeros(2, 2)",
    T + "claim Matrix([[a, a], [a, a]])**t = 2**(t - 1)*a**t*ones(2, 2)",
    T + "let A = Matrix([[a, b], [a, b]]); claim A*A**(t - 1) = A**t",
    "assume a > 0, b > 0; claim eigenvalue(diag(a, b), 1) = a",
    "assume a > 0; claim eigenvalue(diag(a, -2*a), 1) = a",
    "assume f2 > 0, s > 0; claim growth_rate(leslie([f1, f2], [s])) = (f1 + sqrt(f1**2 + 4*s*f2))/2",
    LESLIE + "claim growth_rate(A) > 1",
    LESLIE + "claim eigenvalue(A, 2) = eigenvalue(A, 3)",
    STAGES + "assume p > 0, 0 < q < 1, g > 0; claim Sum(U**j, (j, 0, oo)) = inv(eye(2) - U)",
    T + "assume f > 0; let A = leslie([0, f], [1/f]); claim Limit((A**t)[0, 0], t, oo) = 1/2",
    T + "let A = leslie([0, 0, 1], [1, 1]); claim Limit(A**t, t, oo) = eigenprojector(A, 1)",
    LESLIE + "claim exp(A + A.T) = exp(A)*exp(A.T)",
    "assume h > 0; claim exp(1/h)*expint(1, 1/h) = h - h**2 + O(h**4)",
    "claim Limit(1/h, h, 0) = oo",
    "claim Limit(exp(r*x), x, oo) = oo",
    "assume s >= 0; claim Limit(s**(h**2), h, 0) = 1",
    "assume s >= 0, h > 0; claim f(s**h) = f(1) + O(h)",
    "claim Integral(cos(w*x), (x, 0, T))/T = O(1/T, (T, oo))",
    "assume h > 0, r >= 0; claim h**2*Integral(exp(-r*x), (x, 0, 1/h)) = O(h**(3/2))",
    "let A = Matrix([[-a, 0], [a, -b]]); assume 0 < a <= b; claim exp(A*t)[1, 0]*exp(a*t)/t = O(1/t, (t, oo))",
]


@pytest.mark.parametrize("text", TRUE)
def test_is_proved(proof, text):
    assert proof(text) is not None


@pytest.mark.parametrize("text", FALSE)
def test_is_not_proved(proof, text):
    assert proof(text) is None
