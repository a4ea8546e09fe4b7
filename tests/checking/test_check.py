"""sd.check, as a user meets it."""

from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

import symdemog as sd
from symdemog.checking import judging, supervision
from symdemog.language.document import read

ENDLESS = "claim " + " + ".join(f"Integral(sin({k}*x)/x, (x, 0, oo))" for k in range(1, 4)) + " = 3*pi/2"


@pytest.mark.parametrize(
    "text",
    [
        "assume t > 0\nclaim sqrt(exp(2*t) - 2*exp(t) + 1) = exp(t) - 1",
        "assume mu > 0\nclaim Sum(exp(-mu*k), (k, 0, oo)) = 1/(1 - exp(-mu))",
        "claim $\\frac{1}{1-s(1-g)}$ = 1/(1 - s + s*g)",
        "let D = 10\nlet E = 1000\nclaim D/E = 0.01",
        "claim (S + N + gamma + lambda)*f = S*f + N*f + gamma*f + lambda*f",
        "assume f1 > 0, f2 > 0, s > 0\nclaim growth_rate(leslie([f1, f2], [s])) = (f1 + sqrt(f1**2 + 4*f2*s))/2",
    ],
)
def test_claims_that_other_tools_get_wrong(text):
    assert sd.check(text).verdict in ("proved", "supported")


def test_a_proof_has_steps_and_names_the_pole():
    result = sd.check("claim (1 - s**2)/(1 - s) = 1 + s")
    assert (result.verdict, result.counterexample) == ("proved", None)
    assert result.steps
    assert result.exceptions


def test_a_chain_shows_the_link_that_fails():
    result = sd.check("claim (a + b)**2 = (a + b)*(a + b) = a**2 + b**2 = b**2 + a**2")
    assert [link.verdict for link in result.links] == ["proved", "refuted", "proved"]
    assert result.verdict == "refuted"
    assert result.counterexample["a"] * result.counterexample["b"] != 0


def test_added_assumptions_hold_for_every_claim():
    text = "claim sqrt(x**2) = x\nclaim Abs(x) = x"
    assert [link.verdict for link in sd.check(text).links] == ["refuted"] * 2
    assert sd.check(text, assume="x > 0").verdict == "proved"


def test_a_mistyped_function_shows():
    result = sd.check("exq(x)*exp(-x) = 1")
    assert result.functions == ("exq",)
    assert "function exq" in str(result)


def test_a_doubtful_reading_of_latex_is_shown():
    text = r"claim $a/bc = \frac{a}{bc}$"
    (remark,) = read(text).remarks
    assert remark in str(sd.check(text))


def test_the_same_input_gets_the_same_counterexample():
    text = "assume f(x) > 0\nclaim Integral(f(x), (x, 0, c)) <= c*Max(f(0), f(c))"
    first = sd.check(text).counterexample
    sd.check("claim g(y) = y")
    assert first is not None
    assert sd.check(text).counterexample.where == first.where


def test_the_time_limit_holds_in_a_thread_and_spares_later_claims():
    with ThreadPoolExecutor(1) as pool:
        slow = pool.submit(sd.check, ENDLESS, time_limit=0.05).result()
    assert slow.verdict == "undecided"
    assert "time limit of 0.05 s" in slow.reason
    assert sd.check("claim x + x = 2*x").verdict == "proved"


def test_a_prover_that_overruns_leaves_time_for_the_search(monkeypatch):
    stall = "import symdemog.checking.judging as j, time; j.prove = lambda claim: time.sleep(600); from symdemog"
    monkeypatch.setattr(supervision, "_START", supervision._START.replace("from symdemog", stall))
    monkeypatch.setattr(supervision, "_PROVER_SHARE", 0.005)
    monkeypatch.setattr(supervision, "_POOL", pool := supervision._Pool())
    try:
        result = sd.check("claim sin(2*x) = 2*sin(x)*cos(x)", time_limit=100)
    finally:
        pool.close()
    assert (result.verdict, result.notes) == ("supported", ("the search for a proof ran out of time",))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no claim"),
        ("x + 1", "no claim"),
        ("claim $f s (1 - g$ = 1", "column"),
        ("assume x > 1, x < 0\nclaim x = 1", "cannot all be met"),
        ("let a = b\nlet b = a\nclaim a = 1", "circular|itself"),
        ("let G(t) = 2*G(t - 1)\nclaim G(3) = 8", "base case"),
        ("claim eye(2) = eye(3)", "cannot compare"),
        ("claim 9**9**9**9 = 1", "bits"),
    ],
)
def test_bad_input_names_its_cause(text, cause):
    with pytest.raises(sd.InputError, match=cause):
        sd.check(text)


@pytest.mark.parametrize(
    "options", [{"time_limit": 0}, {"time_limit": "1"}, {"assume": 3}, {"assume": "x > 0\nlet x = 1"}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(sd.InputError):
        sd.check("x = x", **options)


def broken(*arguments, **options):
    raise KeyError("broken")


def judged(text):
    document = read(text)
    return judging.judge(document.claims[0], document)


def test_a_fault_in_the_prover_leaves_the_claim_unproved(monkeypatch):
    monkeypatch.setattr(judging, "prove", broken)
    result = judged("claim (x + 1)**2 = x**2 + 2*x + 1")
    assert result.verdict == "supported"
    assert "the prover stopped on a fault" in str(result)


def test_a_fault_in_the_search_leaves_the_claim_undecided(monkeypatch):
    monkeypatch.setattr(judging.Hunt, "glance", broken)
    result = judged("claim x = 1")
    assert result.verdict == "undecided"
    assert "the search stopped on a fault" in result.reason


def test_a_fault_in_the_repair_leaves_the_refutation(monkeypatch):
    monkeypatch.setattr(judging, "suggest", broken)
    assert judged("claim x = 1").verdict == "refuted"


def test_a_proof_of_a_false_claim_is_an_internal_error(monkeypatch):
    monkeypatch.setattr(judging, "prove", lambda claim, work: SimpleNamespace(steps=(), methods=(), exceptions=()))
    with pytest.raises(judging.InternalError, match="was proved, yet fails"):
        judged("claim x = 1")
