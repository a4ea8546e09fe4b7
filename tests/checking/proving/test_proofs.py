"""What `prove` promises of every proof."""

import random

import sympy as sp

from symdemog.checking.proving import prove
from symdemog.language.document import read

MOMENT = """
assume phi(a) > 0
solve r from Integral(exp(-r*a)*phi(a), (a, 0, 50)) = 1
claim r*Integral(exp(-r*x)*Integral(phi(a), (a, x, 50)), (x, 0, 50)) = Integral(phi(a), (a, 0, 50)) - 1
"""


def claim_of(text):
    return read(text).claims[0]


def test_a_proof_names_its_methods_and_is_the_same_each_time():
    first, second = (prove(claim_of(MOMENT)) for _ in range(2))
    assert {"integration by parts", "root equations"} <= set(first.methods)
    assert list(map(str, first.steps)) == list(map(str, second.steps))


def test_induction_shows_its_base_and_its_step(proof):
    found = proof("assume n integer, n >= 1; claim Sum(1/j, (j, 1, n)) > log(n + 1)")
    reasons = [step.reason for step in found.steps]
    assert reasons[0] == "Use induction on n"
    assert reasons[1].startswith("For n = 1,")
    assert reasons[-1].startswith("For n >= 2, supposing the claim at n - 1,")


def test_too_little_work_gives_no_proof():
    assert prove(claim_of(MOMENT), work=100) is None


def test_a_recurrence_that_never_ends_gives_no_proof():
    assert prove(claim_of("let x(0) = 1\nlet x(t) = x(t + 1)\nclaim x(1) = 1")) is None


def test_derivatives_by_sympy_are_proved_and_their_mutants_are_not(proof):
    rng, (x, a) = random.Random(7), sp.symbols("x a")
    parts = [x, a * x + 1, sp.exp(a * x), sp.log(x + 1), sp.sin(x), 1 / (x + 1)]
    for _ in range(8):
        value = sp.Add(*(rng.randint(1, 5) * rng.choice(parts) * rng.choice(parts) for _ in range(2)))
        start = f"assume a > 0, w > 0; claim Integral({value.diff(x)}, (x, 0, w)) = {value.subs(x, sp.Symbol('w'))}"
        assert proof(f"{start} - ({value.subs(x, 0)})") is not None, value
        assert proof(f"{start} - ({value.subs(x, 0)}) + w/10**30") is None, value


def test_sums_by_direct_addition_are_proved_and_their_mutants_are_not(proof):
    rng, (j, n, s) = random.Random(11), sp.symbols("j n s")
    parts = [j, j**2 + 1, s**j, 1 / (j + 1), sp.Function("f")(j), 2**j, sp.factorial(j)]
    for _ in range(8):
        value = rng.choice(parts) * rng.choice(parts) + rng.choice(parts)
        term, total = value.subs(j, j + 1) - value, value.subs(j, n + 1) - value.subs(j, 2)
        claim = f"claim Sum({term}, (j, 2, n)) = {total}"
        assert proof(f"assume n integer, n >= 1, s > 0; {claim}") is not None, value
        assert proof(f"assume n integer, n >= 0, s > 0; {claim}") is None, value
