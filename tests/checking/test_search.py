"""The search alone, with no help from the prover."""

import json
from fractions import Fraction
from pathlib import Path
from random import Random

import mpmath
import pytest
import sympy as sp

import symdemog.models  # noqa: F401  (registers the built-in models)
from symdemog import InputError
from symdemog.checking.judging import judge, refute
from symdemog.checking.search import search
from symdemog.language.document import read


def claim_of(text):
    (claim,) = read(text.replace("; ", "\n")).claims
    return claim


def listed(name):
    return Path(__file__).with_name(name).read_text("utf-8").splitlines()[1:]


@pytest.mark.parametrize("text", listed("false_claims.txt"))
def test_a_hidden_fault_is_found(text):
    assert refute(claim_of(text)) is not None or judge(claim_of(text)).verdict == "refuted"


@pytest.mark.parametrize("text", listed("true_claims.txt"))
def test_a_delicate_truth_is_supported(text):
    finding = search(claim_of(text))
    assert finding.verdict == "supported", finding


@pytest.mark.parametrize(
    "text",
    [
        "claim Integral(1/(x*log(x)**2), (x, 2, oo)) = 1/log(2)",
        "solve x from (x - c)**2*exp(x) = 0; claim x = c",
        "assume Derivative(N(t), t) = N(t)/(1 + t), N(0) = 1; claim N(-2)*0 + N(1) = 2",
        "let G(0) = 1; let G(1) = 1; let G(t) = G(t - 1) + G(t**2 - 2); claim G(3) = 1",
        "assume beta = 1e-20; solve r from Integral(exp(-r*a), (a, 0, beta)) = 1; claim r < 0",
    ],
)
def test_what_cannot_be_evaluated_is_not_refuted(text):
    assert search(claim_of(text)).verdict != "refuted"


def test_a_counterexample_is_plain_and_can_be_checked_by_hand():
    example = search(
        claim_of("assume 0 < s < 1, n integer, n >= 1; claim Sum(s**k, (k, 0, n)) = 1/(1 - s)")
    ).counterexample
    assert dict(example) == {"n": 1, "s": Fraction(1, 2)}
    assert (example.left, example.right) == ("3/2", "2")


def test_the_least_count_is_given():
    first = next(n for n in range(1, 1000) if 2**n >= 10**6 * n**2)
    assert search(claim_of("assume n integer, n >= 1; claim 2**n < 10**6*n**2")).counterexample["n"] == first


def test_a_counterexample_keeps_a_strict_bound_on_a_function():
    example = search(claim_of("assume mu(a) > 0; claim Integral(mu(a), (a, 0, 1)) > 3")).counterexample
    assert example.functions == {"mu(a)": "1"}


def test_a_counterexample_meets_an_assumed_equation():
    example = search(claim_of("assume p > 0, q > 0, p + q = 1; claim p*q < 1/5")).counterexample
    assert example["p"] + example["q"] == 1
    assert example["p"] * example["q"] >= Fraction(1, 5)


def test_a_huge_counterexample_can_be_printed():
    example = search(claim_of("assume x > 0; claim log(x) < 1000")).counterexample
    assert example["x"] > 10**434
    assert len(str(example)) < 100


def test_a_pole_is_listed_and_spoils_nothing():
    finding = search(claim_of("claim (1 - s**2)/(1 - s) = 1 + s"))
    assert (finding.verdict, finding.exceptions) == ("supported", ("where 1 - s = 0",))


def test_the_order_of_a_remainder_is_named():
    assert "order of h**2, not h**3" in search(claim_of("claim exp(h) = 1 + h + O(h**3)")).counterexample.reason


@pytest.mark.parametrize(
    "assumptions",
    ["x > 1, x < 0", "x > y, y > z, z > x", "x integer, 0 < x < 1", "x**2 < 0", "f(a) > 0, f(2) = -1", "x > oo"],
)
def test_contradictory_assumptions_are_bad_input(assumptions):
    with pytest.raises(InputError, match="cannot"):
        search(claim_of(f"assume {assumptions}; claim x = 1"))


X, Y = sp.symbols("x y", positive=True)


def expression(random, depth):
    """Positive wherever x and y are."""
    if depth == 0:
        return random.choice([X, Y, X, Y, sp.Rational(random.randint(1, 9), random.randint(1, 4))])
    a, b = expression(random, depth - 1), expression(random, depth - 1)
    return random.choice([a + b, a * b, a / b, (a + b) ** 2, sp.exp(-a) * b, sp.log(1 + a) + b, sp.sqrt(a) + b])


def identity(seed):
    """Its left side as text, and its right side as SymPy works it out."""
    random = Random(seed)
    f = expression(random, 2) * X + Y
    return random.choice(
        [
            (f"({f})**2", sp.expand(f**2)),
            (f"Derivative({f}, x)", sp.together(f.diff(X))),
            (f"Integral({f.diff(X)}, (x, 1, 2))", f.subs(X, 2) - f.subs(X, 1)),
            (f"Sum({f}, (x, 1, 3))", sum(f.subs(X, k) for k in (1, 2, 3))),
        ]
    )


@pytest.mark.parametrize("seed", range(24))
def test_a_generated_identity_is_never_refuted(seed):
    left, right = identity(seed)
    assert judge(claim_of(f"assume x > 0, y > 0; claim {left} = {written(right)}")).verdict in ("proved", "supported")
    assert search(claim_of(f"assume x > 0, y > 0; claim {left} = {written(right)}")).verdict == "supported"


@pytest.mark.parametrize("seed", range(24))
def test_its_mutants_are_refuted(seed):
    left, right = identity(seed)
    first = sp.Add.make_args(right)[0]
    mutants = [right - 2 * first, right.subs(Y, Y + 1), right * (1 + sp.Rational(1, 10**12)), right + Y / 10**15]
    with mpmath.workdps(50):
        at = {X: sp.Rational(7, 10), Y: sp.Rational(13, 10)}
        different = [mutant for mutant in mutants if abs((mutant - right).subs(at).evalf(50)) > 1e-30]
    assert different
    for mutant in different:
        assert judge(claim_of(f"assume x > 0, y > 0; claim {left} = {written(mutant)}")).verdict == "refuted"


def written(value):
    return str(value).replace("E", "exp(1)")


def test_every_false_claim_of_the_reference_set_is_refuted(shared):
    cases = map(json.loads, (shared / "cases/claims.jsonl").read_text("utf-8").splitlines())
    missed = [c["id"] for c in cases if not c["holds"] and not any(map(refute, read(c["text"]).claims))]
    assert missed == []
