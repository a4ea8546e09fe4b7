"""Reading, finding and verifying entries, on entries made to fail and on one from the catalogue."""

import json
import math

import pytest
from click.testing import CliRunner

import symdemog as sd
from symdemog.catalogue.entry import read_entry
from symdemog.catalogue.mutation import mutants
from symdemog.catalogue.verifying import compiling_faults, verify
from symdemog.cli import main

HEADING = "#: title: Survival\n#: kind: identity\n#: cites: pop502 (1.1)-(1.3)\n#: about: A constant hazard.\n"
SOUND = """#: formulas: l
assume mu > 0, x > 0
let l(x) = exp(-mu*x)
#: part: It solves the equation
claim Derivative(l(x), x) = -mu*l(x)
claim Integral(l(a), (a, 0, oo)) = 1/mu
"""


@pytest.fixture
def made(tmp_path):
    def entry(body, heading=HEADING):
        (tmp_path / "survival.demog").write_text(heading + body, "utf-8")
        return read_entry(tmp_path / "survival.demog")

    return entry


def run(*arguments):
    return CliRunner().invoke(main, arguments)


def test_a_range_of_equations_is_spelt_out(made):
    assert made(SOUND).record()["sources"] == [{"work": "pop502", "equations": ["1.1", "1.2", "1.3"]}]


@pytest.mark.parametrize(
    ("added", "verdict", "as_recorded"),
    [
        ("", "proved", True),
        ("claim l(x) = 1 - mu*x\n", "refuted", False),
        ("#: erratum pop502 (1.2): A lost sign.\nclaim l(x) = exp(mu*x)\n", "proved", True),
        ("#: erratum pop502 (1.2): It is right after all.\nclaim l(0) = 1\n", "proved", False),
        ("#: part: Nothing is claimed\nlet y = 1\n", "undecided", False),
    ],
)
def test_an_entry_is_held_to_its_record(made, added, verdict, as_recorded):
    report = verify(made(SOUND + added))
    assert (report.verdict, report.as_recorded) == (verdict, as_recorded)


def test_mutants_survive_in_an_entry_that_claims_its_own_definition(made):
    circular = made("#: formulas: l\nassume mu > 0\nlet l(x) = exp(-mu*x)\n#: part: Empty\nclaim l(x)*l(x) = l(x)**2\n")
    assert [m.fate for m in mutants(circular, 4) if m.line == 7] == ["survived"] * 4
    assert {m.fate for m in mutants(made(SOUND), 6)} == {"refuted"}


def test_a_slip_that_keeps_the_value_is_equivalent(made):
    even = made("#: formulas: y\nlet y = x**2\n#: part: A square\nclaim y = x*x\n")
    assert {m.change: m.fate for m in mutants(even, 50)}["sign: -x in place of x"] == "equivalent"


def test_printed_numbers_stand_beside_recomputed_ones(made):
    added = "#: numbers: A table\nclaim Abs(exp(-1) - 0.368) <= 0.0005\nclaim -0.1 <= [1/3, 2] - [0.3, 2.0] <= 0.1\n"
    found = [
        (f.printed, f.recomputed)
        for check in verify(made(SOUND + added), with_figures=True).checks
        for f in check.figures
    ]
    assert found == [("0.368", "0.36788"), *[("0.3", "0.333"), ("2.0", "2.000")] * 2]


def test_a_formula_without_an_example_is_a_fault(made):
    assert "no value at the example" in next(compiling_faults(made(SOUND)))
    assert list(compiling_faults(made(SOUND + "#: example:\nat mu = 0.1, x = 3\n"))) == []


@pytest.mark.parametrize(
    ("heading", "message"),
    [
        (HEADING.replace("identity", "lemma"), "the kind is one of"),
        (HEADING.replace("pop502", "lotka1939"), "expected one of"),
        (HEADING.replace("#: about", "#: abuot"), "line 4"),
    ],
)
def test_a_bad_heading_is_named(made, heading, message):
    with pytest.raises(sd.InputError, match=message):
        made(SOUND, heading)


@pytest.mark.parametrize("query", ["Schoen 2005 (37)", "schoen2005 37", "Schoen (2005), eq. 37", "SCHOEN 7.78"])
def test_citations_are_read_as_people_type_them(query):
    assert "idm-sinusoidal-growth" in [entry.id for entry in sd.catalogue.entries(query)]


@pytest.mark.parametrize(
    ("query", "near"), [("idm-sinusoidal-grwth", "idm-sinusoidal-growth"), ("keyfitz 13.1.99", "13.1.")]
)
def test_a_near_miss_is_suggested(query, near):
    done = run("show", query)
    assert done.exit_code == 2
    assert near in done.output.partition("near it")[2]


def test_an_equation_leads_to_the_entry_that_states_it():
    assert sd.catalogue.entry("Schoen 2005 (19)").id == "idm2-series"


def test_list_narrows_by_words_topic_and_work():
    listed = json.loads(
        run("list", "cycles", "--topic", "intrinsically-dynamic", "--work", "schoen2005", "--json").output
    )
    assert "idm-sinusoidal-growth" in [record["id"] for record in listed]
    assert all(record["topic"] == "intrinsically-dynamic" for record in listed)
    assert run("list", "zebra").output == "No entry matches.\n"


def test_verify_ends_with_the_errata_and_counts():
    done = run("verify", "idm-sinusoidal-growth", "--mutate")
    assert done.exit_code == 0
    assert all(words in done.output for words in ("Schoen 2005 (37): ", "1 entry: ", "mutants: "))
    (record,) = json.loads(run("verify", "idm-sinusoidal-growth", "--json").output)
    assert record["verdict"] in ("proved", "supported")
    assert record["errata"][0]["verdict"] == "refuted"


def test_an_entry_yields_a_function_and_its_definitions():
    growth = sd.lambdify(sd.catalogue.entry("idm-sinusoidal-growth").derivations()["Lambda"])
    assert growth(h=0.2, omega=1, t=2) == pytest.approx(math.exp(0.2 * (math.sin(1) + math.sin(2))), rel=1e-12)
    assert sd.check("import idm-sinusoidal-growth\nclaim Lambda(1) = exp(h*cos(omega))").verdict == "refuted"
