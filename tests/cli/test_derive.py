import json
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner
from pytest import approx

from symdemog.cli import main

WHALE = Path(__file__).resolve().parents[2] / "docs" / "examples" / "killer-whale.demog"


def derive(*words):
    return CliRunner().invoke(main, ["derive", *map(str, words)], catch_exceptions=False)


def values(*words):
    return {name: record["value"] for name, record in json.loads(derive(*words, "--json").output).items()}


def test_the_killer_whale_from_the_command_line():
    command = [sys.executable, "-m", "symdemog", "derive", str(WHALE)]
    output = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    for expected in ("F2*G1/(lambda*(lambda - P2))", "λ = 1.0254", "R0 = 2.0131", "mature, mature", "relative error"):
        assert expected in output
    assert "\x1b" not in output


@pytest.mark.parametrize(("style", "mark"), [("latex", r"\subsection*{Growth rate}"), ("markdown", "## Growth rate")])
def test_formats(style, mark):
    output = derive(WHALE, "--format", style).output
    assert mark in output
    assert r"\lambda = 1.0254" in output


@pytest.mark.parametrize(
    "words",
    [
        ["[0 f; s p]", "--at", "f=8", "--at", "s=1/2", "--at", "p=0"],
        ["[0, f; s * (1 - p), p]", "--at", "f=8", "s=0.5", "p=0"],
        ["[[0, f], [1 - s, 0]]", "--at", "f=8,s=0.5"],
        ["[0 8; 1 - 0.5 0]"],
        ["leslie:2", "--at", "f=0,8", "--at", "s=0.5"],
        ["leslie:n", "--at", "f=[0, 8]", "--at", "s=[0.5]"],
        ["Leslie(2)", "--at", "f1=0", "f2=8", "s1=0.5"],
        ["leslie(fertility=[0, 8], survival=[0.5])"],
    ],
)
def test_the_ways_to_give_a_model_and_its_values(words):
    assert values(words[0], "growth_rate", *words[1:]) == {"growth_rate": approx(2)}


def test_quantities_take_arguments_and_can_be_differentiated():
    found = values("[0 3; 0.5 0.5]", "generation-time:cohort", "generation_time(kind=parents)")
    assert list(found.values()) == approx([3, 2.5])
    assert values("[0 f; 1 0]", "lambda", "--by", "f", "--at", "f=4") == {"lambda": approx(0.25)}
    assert values("idm:[-0.4]", "births(1)", "--at", "growth=1.5", "start=1,1") == {"births(1)": approx(1.7)}


def test_without_values_there_are_formulas_and_a_seeded_check():
    record = json.loads(derive("idm:3", "births", "--json").output)["births"]
    assert record["value"] is None
    assert "Sum" in record["formula"]
    assert r"\sum" in record["latex"]
    assert record["cross_check"]["ok"]


def test_what_does_not_exist_is_explained_and_the_rest_is_given():
    result = derive("[0 1; 0.5 1]")
    assert result.exit_code == 0
    assert "λ = 1.366025" in result.output
    assert "Nobody leaves stage 2" in result.output
    assert derive("[0 1; 0.5 1]", "R0").exit_code == 1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["[0 f; s]"], "square"),
        (["[0 -1; 1 0]"], "negative"),
        (["[0 f; s p]", "--at", "f=2"], "no value is given for s, p"),
        (["[0 f; s p]", "--at", "z=2"], "z is not a parameter"),
        (["[0 f; 1 0]", "--at", "f=1,5"], "one value"),
        (["[0 f; 1 0]", "growthrate"], "did you mean growth_rate"),
        (["lesley:3"], "did you mean leslie"),
        (["absent.demog"], "no file absent.demog"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(words, message):
    result = derive(*words)
    assert result.exit_code == 2
    assert message in result.output


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows(tmp_path, encoding):
    path = tmp_path / "whale.demog"
    path.write_bytes(WHALE.read_text().replace("\n", "\r\n").encode(encoding))
    assert values(path, "growth_rate") == {"growth_rate": approx(1.0254, abs=5e-5)}


def test_stage_names_stay_text(tmp_path):
    path = tmp_path / "model.demog"
    path.write_text('stages "\\input{x} 5%", "<b>|$"\nlet A = Matrix([[0, 8], [0.5, 0]])')
    assert r"\textbackslash{}input\{x\} 5\%" in derive(path, "stable_structure", "--format", "latex").output
    assert r"\<b\>\|\$" in derive(path, "stable_structure", "--format", "markdown").output


@pytest.mark.parametrize(
    ("model", "quantity", "expected"),
    [
        ("constant_hazard:0.02", "life_expectancy", 50),
        ("life_table([0.1, 0.1], [0, 5])", "life_expectancy", 10),
        ("stable_population(constant_hazard(0.02), 0.05, (0, oo))", "intrinsic_rate", 0.03),
        ("grouped_population([4, 4], [0.1, 0.2])", "net_reproductive_rate", 1.2),
        ("tempo_adjustment(totals=[0.9], changes=[0.2])", "adjusted_total", 1.125),
        ("multistate([[0, 0.1], [0.2, 0]], [0.02, 0.02])", "life_expectancy", [50, 50]),
    ],
)
def test_every_family_is_reached_by_name(model, quantity, expected):
    assert values(model, quantity) == {quantity: approx(expected)}


def test_a_model_none_of_whose_quantities_exists_fails():
    result = derive("mortality(0.1 - x/100)")
    assert result.exit_code == 1
    assert "hazard is negative at age 10" in result.output
