"""Rates by age: small tables worked by hand, and the real files against published figures or plain NumPy."""

import json
import math

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.optimize import brentq

import symdemog as sd
from symdemog.cli import main

TABLE = "age,population,mx,asfr\n0-9,120,0.02,0\n10-19,100,0.01,0.1\n20-29,90,0.01,0.2\n30+,200,0.05,0\n"
LIVED = [
    (1 - math.exp(-0.2)) / 0.02,
    *(math.exp(-k) * (1 - math.exp(-0.1)) / 0.01 for k in (0.2, 0.3)),
    math.exp(-0.4) / 0.05,
]


def rates(*arguments):
    done = CliRunner().invoke(main, ["rates", *map(str, arguments), "--json"])
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


@pytest.fixture
def saved(tmp_path):
    def path(content, name="rates.csv"):
        (tmp_path / name).write_text(content, "utf-8")
        return tmp_path / name

    return path


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        TABLE.upper().replace(",", ";").replace(".", ","),
        "Women, by age\n\n" + TABLE.replace(",", "\t").replace("-", "–") + "Total\t510\n",
        TABLE.replace(",", "   "),
        "\n".join([TABLE.splitlines()[0], *reversed(TABLE.splitlines()[1:])]),
        "Age,N,Deaths,Births\n0,120,2.4,0\n10,100,1,10\n20,90,0.9,18\n30,200,10,0\n",
        "x,women,nMx per 1000,ASFR (per 1000)\n0,120,20,0\n10,100,10,100\n20,90,10,200\n30,200,50,0\n",
    ],
)
def test_a_plain_table(saved, content):
    found = rates(saved(content), "--female-share", 0.5)
    assert found["life_expectancy"] == pytest.approx(sum(LIVED), rel=1e-12)
    assert found["net_reproductive_rate"] == pytest.approx(0.05 * LIVED[1] + 0.1 * LIVED[2], rel=1e-12)
    assert found["groups"]["population"] == [120, 100, 90, 200]


def test_the_default_share_of_daughters_is_stated(saved):
    found = sd.read_rates(saved(TABLE))
    assert found.daughters == pytest.approx([0, 0.1 / 2.05, 0.2 / 2.05, 0])
    assert any("0.4878" in note for note in found.notes)


def test_the_matrix_that_is_written_reads_back(saved, tmp_path):
    found = rates(saved(TABLE), "--matrix", tmp_path / "leslie.csv")
    assert sd.read_matrix(tmp_path / "leslie.csv").growth_rate().evaluate() == pytest.approx(found["growth_rate"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TABLE.replace("10-19", "Oct-19"), "line 3, column 1.*made a date of it"),
        (TABLE.replace("10-19,100,0.01,0.1\n", ""), "0-9 is followed by one that starts at 20"),
        (TABLE.replace("20-29", "10-19"), "also on line 3"),
        (TABLE.replace("0.05", "."), "line 5, column 3: the value of mx is missing"),
        (TABLE.replace("0.05", "-0.05"), "is negative"),
        (TABLE.replace("0.1\n", "100\n"), "per 1000"),
        ("age,lx,mx\n0,1,0\n1,0.5,2\n2,0.1,3\n", "looks like fertility"),
        ("0 0.1 0.3\n5 0.2 0.1\n10 0.3 0.2\n", "has no headings"),
        ("year,age,mx\n1990,0,0.1\n1990,1,0.2\n1991,0,0.1\n1991,1,0.2\n", "--year: 1990, 1991"),
    ],
)
def test_an_error_names_the_cell_or_the_cause(saved, content, message):
    with pytest.raises(sd.InputError, match=message):
        sd.read_rates(saved(content))


def test_one_schedule_in_two_files_is_refused(saved):
    with pytest.raises(sd.InputError, match="given twice"):
        sd.read_rates(saved(TABLE), saved(TABLE, "again.csv"))


def test_every_sample_loads_alone(shared):
    paths = [path for path in (shared / "data/files").iterdir() if path.suffix in (".txt", ".dat")]
    assert len(paths) == 10
    assert all(sd.read_rates(path, year=2010, country="Côte d’Ivoire").notes for path in paths)


def test_sweden_and_austria(shared):
    sweden = rates(shared / "data/files/sweden93.dat")
    assert (round(sweden["growth_rate"], 6), round(sweden["matrix_rate"], 10)) == (1.001113, 0.0002223831)
    assert round(rates(shared / "data/files/austria92.dat")["life_expectancy"], 3) == 72.889


def column(path, year, place):
    return np.array(
        [float(line.split()[place]) for line in path.read_text().splitlines() if line.split()[:1] == [year]]
    )


def test_the_usa_in_2010_against_its_printed_person_years(shared):
    files = [shared / "data/files" / name for name in ("USA.fltper_1x1.txt", "USAasfrRR.txt", "USA.Population.txt")]
    lived, women = column(files[0], "2010", 7) / 1e5, column(files[2], "2010", 2)
    births, ages = np.zeros(111), np.arange(111) + 0.5
    births[12:56] = column(files[1], "2010", 2) / 2.05 * lived[12:56]
    level = births / births.sum()
    to_come = np.cumsum(level[::-1])[::-1] - level / 2
    found = rates(*files, "--year", 2010)
    assert found["intrinsic_rate"] == pytest.approx(brentq(lambda r: births @ np.exp(-r * ages) - 1, -1, 1), abs=2e-6)
    assert found["momentum"] == pytest.approx(
        women @ (to_come / lived) / (level @ ages) * lived.sum() / women.sum(), abs=2e-4
    )
    abridged = rates(shared / "data/files/USA.fltper_5x1.txt", *files[1:], "--year", 2010)
    assert abridged["momentum"] == pytest.approx(found["momentum"], abs=0.005)


def test_wpp_fertility_sums_to_its_tfr(shared):
    found = sd.read_rates(*(shared / "data/files").glob("wpp*"), year=2010, country="niger", female_share=1)
    assert (5 * sum(found.daughters), found.ages[-1]) == (pytest.approx(7.35, abs=1e-4), 100)
