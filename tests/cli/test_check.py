import json

import pytest
from click.testing import CliRunner

from symdemog.cli import main

GEOMETRIC = "Sum(s**k, (k, 0, oo)) = 1/(1 - s)"


def check(*arguments, **options):
    return CliRunner().invoke(main, ["check", *arguments], catch_exceptions=False, **options)


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ([GEOMETRIC, "--assume", "0 < s < 1"], 0, "Sum(s**k"),
        ([GEOMETRIC], 1, "diverges"),
        (["-x = 0 - x"], 0, "proved"),
        (["x = = 1"], 2, "column"),
        (["absent.demog"], 2, "there is no file absent.demog"),
        (["x = x", "--assume", "x >"], 2, "in 'assume x >'"),
        (["x = x", "--time-limit", "-1"], 2, "positive"),
        (["Sum(1/(k*log(k)), (k, 2, oo)) < 10"], 3, "may diverge"),
    ],
)
def test_exit_status(arguments, status, words):
    result = check(*arguments)
    assert result.exit_code == status
    assert words in result.output


def test_a_file_gives_a_verdict_for_each_claim(tmp_path):
    path = tmp_path / "draft.demog"
    path.write_text("assume 0 < λ < 1\nclaim λ**2 < λ\nclaim λ**2 > λ\n", "utf-8")
    result = check(str(path), "--json")
    holds, fails = json.loads(result.stdout)
    assert result.exit_code == 1
    assert (holds["line"], holds["counterexample"]) == (2, None)
    assert (fails["line"], fails["verdict"]) == (3, "refuted")
    assert list(fails["counterexample"]["symbols"].values()) == ["1/2"]
    assert (fails["counterexample"]["left"], fails["counterexample"]["right"]) == ("1/4", "1/2")


def test_standard_input():
    result = check("-", input="claim x + x = 2*x = x*x")
    assert result.output.endswith("2 claims: 1 proved, 1 refuted\n")


def test_html():
    result = check("x < x + 1", "--format", "html")
    assert result.exit_code == 0
    assert "<html" in result.stdout
    assert "proved" in result.stdout
