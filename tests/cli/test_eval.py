"""symdemog eval"""

import csv

import numpy as np
import pytest
from click.testing import CliRunner

from symdemog.cli import main
from symdemog.readers import draws

DRAWS = "site,f,s\nnorth,4,0.5\nsouth,12,0.5\n"  # with p = 1, λ is 2 and 3


@pytest.fixture
def run(tmp_path):
    def evaluated(subject, content, *arguments):
        (tmp_path / "draws.csv").write_text(content, "utf-8")
        return CliRunner().invoke(main, ["eval", subject, str(tmp_path / "draws.csv"), *map(str, arguments)])

    return evaluated


def rows(done):
    assert done.exit_code == 0, done.output
    return list(csv.DictReader(done.stdout.splitlines()))


@pytest.mark.parametrize(
    "content",
    [
        DRAWS,
        DRAWS.replace(",", ";").replace(".", ","),
        "Draws of f\n\n" + DRAWS.replace("f,s", "F,S"),
        DRAWS.replace(",", " "),
    ],
)
def test_results_stand_beside_the_draws(run, content):
    found = rows(run("[0 f; s p]", content, "growth_rate", "stable_structure", "--at", "p=1"))
    assert [row["site"] for row in found] == ["north", "south"]
    assert [float(row["growth_rate"]) for row in found] == pytest.approx([2, 3])
    assert [float(row["stable_structure[1]"]) for row in found] == pytest.approx([2 / 3, 0.8])


def test_vectors_formulas_and_entries(run):
    assert float(rows(run("leslie:2", "f1,f2,s1\n1,4,0.5\n", "lambda"))[0]["lambda"]) == pytest.approx(2)
    assert float(rows(run("(1 - exp(-5*m))/m", "m\n0\n1e-3\n"))[0]["formula"]) == 5
    (row,) = rows(run("idm-sinusoidal-growth", "h,omega,t\n0.2,1,1\n"))
    assert float(row["Lambda"]) == pytest.approx(np.exp(0.2 * np.sin(1)))


def test_rows_without_a_value_are_counted_across_batches(run, monkeypatch):
    monkeypatch.setattr(draws, "_CELLS", 4)
    done = run("[0 f; s 1]", DRAWS * 2 + "east,NA,0.5\nwest,4,-1\n", "growth_rate")
    assert [row["growth_rate"] for row in rows(done)][-2:] == ["NA", "NA"]
    assert done.stderr.startswith("warning: 2 of 6 rows have no finite value; the first is on line 7")


def test_a_cell_that_looks_like_a_formula_stays_text(run):
    assert [row["site"] for row in rows(run("f*s", DRAWS.replace("north", "=1+1").replace("south", "-2")))] == [
        "'=1+1",
        "-2",
    ]


def test_a_late_error_leaves_the_old_file_whole(run, tmp_path, monkeypatch):
    monkeypatch.setattr(draws, "_CELLS", 2)
    (tmp_path / "out.csv").write_text("old")
    done = run("f*s", DRAWS + "east,four,0.5\n", "-o", tmp_path / "out.csv")
    assert (done.exit_code, "line 4, column 2" in done.output) == (2, True)
    assert {path.name: path.read_text()[:3] for path in tmp_path.iterdir()} == {"out.csv": "old", "draws.csv": "sit"}


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        (DRAWS, [], "has no column p"),
        (DRAWS, ["--at", "p=1", "f=2"], "both by --at and by a column"),
        ("f,s,p\n", [], "no rows"),
        ("f,s,p\n4,0,5,1\n", [], "is a comma the decimal mark"),
        ("f,s,p,p\n1,1,1,1\n", [], "p has two columns"),
    ],
)
def test_bad_tables(run, content, arguments, message):
    done = run("f*s*p", content, *arguments)
    assert (done.exit_code, message in done.output) == (2, True), done.output
