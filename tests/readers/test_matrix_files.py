"""One matrix, saved in each of the ways that people save it."""

import json
import warnings

import numpy as np
import openpyxl
import pytest
from click.testing import CliRunner

import symdemog as sd
from symdemog.cli import main

A = [[0, 1.5, 1200], [0.25, 0, 0], [0, 0.5, 0.125]]
NAMES = ("egg", "jeune né", "adult")
BARE = "0,1.5,1200\n0.25,0,0\n0,0.5,0.125\n"
NAMED = '"","egg","jeune né","adult"\n"egg",0,1.5,1200\n"jeune né",0.25,0,0\n"adult",0,0.5,0.125\n'
EUROPEAN = NAMED.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def model(content, name="matrix.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return sd.read_matrix(tmp_path / name, **options)

    return model


def numbers(model, **values):
    return model.projection_matrix().evaluate(values).tolist()


@pytest.mark.parametrize(
    "content",
    [
        NAMED,
        EUROPEAN,
        EUROPEAN.replace("1200", "1.200"),
        NAMED.replace("1200", '"1,200"').replace("0.25", "25%"),
        "sep=;\r\n" + EUROPEAN.replace("\n", "\r\n"),
        NAMED.replace(",", "\t").replace("\n", "\r"),
        NAMED.replace('"",', "").replace(",", " "),
        NAMED.replace('""', "stage").replace(",", ", "),
        "A life cycle, 2020\n\n" + NAMED + ",,,\nSource: a field study\n",
        "".join(f",{line},\n" for line in NAMED.splitlines()),
        NAMED + "Total,0.25,2,1200.125\n",
        NAMED.replace("\n", ",remark\n"),
        NAMED.replace('"jeune né",0', '"jeune ne\u0301",０'),
        "egg,jeune né,adult\n" + BARE,
        "egg,0,1.5,1200\njeune né,0.25,0,0\nadult,0,0.5,0.125",
        ",ADULT,EGG,JEUNE NÉ\negg,1200,0,1.5\njeune né,0,0.25,0\nadult,0.125,0,0.5\n",
        "From,To,Rate\negg,jeune né,.25\njeune né,egg,1.5\njeune né,adult,.5\nadult,adult,.125\nadult,Egg,1200\n",
        *(NAMED.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32")),
    ],
)
def test_with_stage_names(read, content):
    model = read(content)
    assert (numbers(model), model.stages) == (A, NAMES)
    assert model.stable_structure().labels == NAMES


@pytest.mark.parametrize(
    "content",
    [
        BARE,
        BARE.replace(",", " ").replace(".", ","),
        BARE.replace("0.125", "1/8").replace(",", "  "),
        '"","V1","V2","V3"\n"1",0,1.5,1200\n"2",0.25,0,0\n"3",0,0.5,0.125\n',
        ",0,1,2\n0,0,1.5,1200\n1,0.25,0,0\n2,0,0.5,0.125\n",
    ],
)
def test_without_stage_names(read, content):
    model = read(content)
    assert (numbers(model), model.stages) == (A, ("1", "2", "3"))


def test_a_code_page_is_read_with_a_warning(read):
    with pytest.warns(sd.SymdemogWarning, match="Windows-1252"):
        assert read(NAMED.encode("cp1252")).stages == NAMES


@pytest.mark.parametrize("content", ['0,f\n"Min(s, 1)",s×(1 − g)\n', "0;f\n0,5;s*(1-g)\n", "p,f\ns,s·(1 − g)\n"])
def test_cells_may_hold_formulas(read, content):
    model = read(content)
    values = {name: {"f": 2, "s": 0.5, "g": 0.2, "p": 0}[name] for name in model.parameters}
    assert numbers(model, **values) == [[0, 2], [0.5, 0.4]]


@pytest.mark.parametrize("text", ["[0 1.5 1200; 0.25 0 0; 0 0.5 0.125]", "[0 1.5 1200 0.25 0 0 0 0.5 0.125]", str(A)])
def test_strings(text):
    assert numbers(sd.read_matrix(text)) == A


def test_arrays_and_frames():
    frame = pytest.importorskip("pandas").DataFrame(A, index=NAMES, columns=NAMES)
    assert (numbers(sd.read_matrix(np.array(A))), numbers(sd.MatrixModel(frame)), sd.MatrixModel(frame).stages) == (
        A,
        A,
        NAMES,
    )
    with pytest.raises(sd.InputError, match="different orders"):
        sd.MatrixModel(frame[list(reversed(NAMES))])


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_workbooks(tmp_path):
    rows = [["Title"], [], [None, None, *NAMES], *([None, name, *row] for name, row in zip(NAMES, A, strict=True))]
    model = sd.read_matrix(workbook(tmp_path / "a.xlsx", notes=[["Read me"]], one=rows))
    assert (numbers(model), model.stages) == (A, NAMES)
    pair = workbook(tmp_path / "b.xlsx", U=[[0, 0], [0.5, 0.5]], F=[[0, 1], [0, 1]])
    assert sd.read_matrix(pair).net_reproductive_rate().evaluate() == 3
    several = workbook(tmp_path / "c.xlsx", wet=A, dry=[[0, 1.234], [-1, 0]], typed=[[0, "1.234"], [1, 0]])
    assert numbers(sd.read_matrix(several, sheet="Wet")) == A
    for sheet, message in ((None, "wet, dry"), ("dry", "cell A2 is negative"), ("typed", "cell B1: 1.234 may be")):
        with pytest.raises(sd.InputError, match=message):
            sd.read_matrix(several, sheet=sheet)


def test_arrows_with_kinds_give_births_apart(read):
    model = read("from,to,rate,kind\n1,2,0.5,growth\n2,2,0.5,survival\n2,2,1,birth\n2,1,1,birth\n")
    assert model.net_reproductive_rate().evaluate() == 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BARE.replace("0.25", ""), "line 2, column 1: the entry is empty"),
        (NAMED.replace("0.5", "NA"), "line 4, column 3: the entry is missing"),
        (NAMED.replace("0.5", "0..5"), "line 4, column 3"),
        (NAMED.replace("0.5", "=B2*2"), "spreadsheet's formula"),
        (NAMED.replace("0.5", "__import__('os')"), "line 4, column 3"),
        ("0;1,200\n1;0\n", "may be 1200 or 1.200"),
        ("0;1,5\n0,2;0.5\n", "line 2, column 2: 0.5 does not have the decimal mark"),
        ("0.5,1.5\n0.2,0\n0.1,0\n", "no square matrix"),
        ("from,to,rate\na,b,1\na,b,2\n", "line 2 has this arrow too"),
        ("\n\n", "is empty"),
        ("site,f,s\nnorth,1,2\nsouth,3,4\ncoast,5,6\n", "3 named rows, but 2 columns"),
        (NAMED.rpartition('"adult",0')[0], "adult has a column, but no row"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a table"),
    ],
)
def test_an_error_names_the_cell_or_the_cause(read, content, message):
    with warnings.catch_warnings(action="ignore"), pytest.raises(sd.InputError, match=message):
        read(content)


def test_a_transposed_matrix_draws_a_warning(read):
    with pytest.warns(sd.SymdemogWarning, match="transposed"):
        read("0,0.25,0\n1.5,0,0.5\n2,0,0.125\n")


def test_no_published_matrix_draws_that_warning(shared):
    records = json.loads((shared / "data/matrices.json").read_text("utf-8"))
    with warnings.catch_warnings(action="error"):
        assert len([sd.MatrixModel(record["A"]) for record in records if "A" in record]) > 190


def test_the_teasel_as_r_writes_it(shared):
    done = CliRunner().invoke(main, ["derive", str(shared / "data/files/teasel_write_csv.csv"), "lambda", "--json"])
    assert json.loads(done.output)["lambda"]["value"] == pytest.approx(2.334, abs=0.0005)


def test_rows_of_a_flat_database(read):
    table = (
        "SpeciesAccepted,MatrixClassAuthor,matA,matU,matF,matC\n"
        "Aus bus,[seed||plant],[0 1 0.5 1.5],[0 0 0.5 0.5],[0 1 0 0],[0 0 0 1]\n"
        "Cus dus,[a||b],[0 NA 1 0],[0 0 1 0],[0 NA 0 0],[0 0 0 0]\n"
    )
    model = read(table, row="aus_bus")
    assert (model.stages, model.net_reproductive_rate().evaluate()) == (("seed", "plant"), 3)
    for row, message in ((None, "has 2 matrices"), (2, "matA has no number in row 1, column 2"), ("Eus", "in no row")):
        with pytest.raises(sd.InputError, match=message):
            read(table, row=row)


@pytest.mark.filterwarnings("ignore::symdemog.SymdemogWarning")
def test_every_complete_row_of_comadre_loads(shared):
    refused = []
    for row in range(1, 121):
        try:
            sd.read_matrix(shared / "data/files/comadre_flat.csv", row=row)
        except sd.InputError as error:
            refused.append(str(error))
    assert ["has no number" in message for message in refused] == [True, True]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_model_file_in_another_encoding(tmp_path, encoding):
    (tmp_path / "m.demog").write_bytes("# Müller\r\nlet A = Matrix([[0, 4], [0.5, 1]])\r\n".encode(encoding))
    done = CliRunner().invoke(main, ["derive", str(tmp_path / "m.demog"), "lambda", "--json"])
    assert json.loads(done.output)["lambda"]["value"] == 2
