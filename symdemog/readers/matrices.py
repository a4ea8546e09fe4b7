"""A projection matrix from a table, a MATLAB or COMPADRE string, an array or a frame."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from symdemog.errors import InputError, LimitError, SymdemogWarning
from symdemog.language import limits
from symdemog.language.draft import Draft
from symdemog.models.matrix import MatrixModel
from symdemog.models.matrix.lifecycle import read_rate
from symdemog.readers import numerals
from symdemog.readers.tables import Row, Table, key, pick_sheet, read_sheets
from symdemog.readers.text import is_file

Cells = list[list[str]]
_EDGE = {
    "from": ("from", "source", "origin"),
    "to": ("to", "target", "destination"),
    "kind": ("kind", "type", "matrix"),
}
_BIRTHS = ("f", "c", "birth", "births", "fertility", "fecundity", "reproduction", "clonal")
_MOVES = ("u", "p", "g", "t", "survival", "growth", "stasis", "transition", "shrinkage", "retrogression")


def read_matrix(source: Any, *, row: int | str | None = None, sheet: str | None = None) -> MatrixModel:
    """From a file, a string such as "[0 f; s p]", a NumPy array or a pandas frame.

    `row` chooses from a flat COMPADRE table, by its number from 1 or by species. Sheets called U and F are a pair.
    """
    if not isinstance(source, str | Path):
        return MatrixModel(source)
    if isinstance(source, str) and source.strip().startswith("[") and not is_file(source):
        return MatrixModel(source if re.match(r"\s*\[\s*\[", source) else inline_matrix(source.strip()))
    return from_sheets(source, read_sheets(source), row, sheet)


def from_sheets(path: str | Path, sheets: dict[str, Table], row: int | str | None, sheet: str | None) -> MatrixModel:
    named = {key(name).removeprefix("mat"): table for name, table in sheets.items()}
    if sheet is None and row is None and {"u", "f"} <= named.keys():
        (survival, names), *births = (_square(named[part]) for part in "ufc" if part in named)
        if any(len(cells) != len(survival) or (own and names and own != names) for cells, own in births):
            raise InputError(f"the sheets of {Path(path).name} do not have the same stages")
        return MatrixModel(U=survival, F=_added(*(cells for cells, _ in births)), stages=names)
    table = next(iter(sheets.values())) if sheet is None and len(sheets) == 1 else pick_sheet(path, sheets, sheet)
    rows = table.whole()
    for place, heading in enumerate(rows[:20]):
        columns = {key(cell): k for k, cell in enumerate(heading.cells)}
        if "mata" in columns or {"matu", "matf"} <= columns.keys():
            return _of_database(table, columns, rows[place + 1 :], row)
        roles = {role: columns[name] for role, names in _EDGE.items() for name in names if name in columns}
        if row is None and {"from", "to"} <= roles.keys():
            return _of_edges(table, heading, roles, rows[place + 1 :])
    if row is not None:
        raise InputError(
            f"{table.name} is no COMPADRE table, since it has no column matA; so there is no row to choose"
        )
    cells, names = _square(table)
    return MatrixModel(cells, stages=names)


def inline_matrix(text: str) -> Cells:
    """Rows end in semicolons. Entries are parted by commas or, in a row without any, by spaces.

    One row of 4, 9, 16 or more entries is a whole matrix, row by row, as COMPADRE writes it.
    """
    if not text.endswith("]"):
        raise InputError("the matrix is never closed; expected ']'")
    rows = []
    for row in filter(str.strip, re.split(r"[;\n]", text[1:-1])):
        cells = _split(row, ",")
        if len(cells) == 1:  # as in MATLAB, "a - b" is one entry and "a -b" is two
            cells = [cell for cell in _split(re.sub(r"\s*([*/^])\s*|\s*([-+−])\s+", r"\1\2", row), r"\s") if cell]
        rows.append([cell.strip() for cell in cells])
    if len(rows) == 1 and (order := math.isqrt(len(rows[0]))) ** 2 == len(rows[0]):
        return [rows[0][k : k + order] for k in range(0, order**2, order)]
    return rows


def _split(row: str, separator: str) -> list[str]:
    cells, depth = [""], 0
    for character in row:
        depth += (character == "(") - (character == ")")
        if depth == 0 and re.match(separator, character):
            cells.append("")
        else:
            cells[-1] += character
    return cells


def _added(*matrices: Cells) -> Cells:
    def total(*cells: str) -> str:
        return " + ".join(f"({cell})" for cell in cells if cell != "0") or "0"

    return [list(map(total, *rows)) for rows in zip(*matrices, strict=True)]


def _entry(table: Table, row: Row, column: int) -> str:
    """Read here once, so that an error names the cell."""
    cell = table.numeral(row, column) or row[column]
    if cell.lower() in numerals.MISSING:
        raise table.error(row, column, f"the entry is {'missing' if cell else 'empty'}; write 0 where there is no flow")
    if cell.startswith(("=", "#")):
        raise table.error(row, column, f"{cell!r:.40} is a spreadsheet's formula or error; save its value")
    if table.mark == ",":
        cell = re.sub(r"(?<=\d),(?=\d)", ".", cell)
    if cell != "0":
        read_rate(cell, f"the entry at {table.place(row, column)}", Draft())
    return cell


def _square(table: Table) -> tuple[Cells, list[str] | None]:
    """The entries and the stages. Titles above and notes below are rows that are much shorter than the rest."""
    rows = [row for place, row in enumerate(table.whole()) if not (place and row.is_total and row[0])]
    if len(rows) > limits.MATRIX_ORDER + 20:
        raise LimitError(f"{table.name} has {len(rows)} rows; a matrix may have {limits.MATRIX_ORDER} stages")
    while len(rows) > 1 and _is_prose(rows[0], table):
        rows = rows[1:]
    while len(rows) > 1 and _is_prose(rows[-1], table):
        rows = rows[:-1]
    if matched := _by_name(table, rows):
        return matched
    width = max(len(row.cells) for row in rows)
    heading, has_names = _layout(table, rows, width)
    body = rows[1:] if heading else rows
    cells = [[_entry(table, row, column) for column in range(has_names, width)] for row in body]
    down = [row[0] for row in body] if has_names else []
    return cells, next((names for names in (down, heading) if names and all(names) and not _is_count(names)), None)


def _by_name(table: Table, rows: Sequence[Row]) -> tuple[Cells, list[str]] | None:
    """If each row's name heads a column, the order of the columns does not matter, nor do further ones."""
    top, down = [cell.casefold() for cell in rows[0].cells], [row[0] for row in rows[1:]]
    top = ["", *top] if len(top) == len(down) and all(len(row.cells) > len(top) for row in rows[1:]) else top
    if len(down) < 2 or len(set(down)) < len(down) or any(map(numerals.is_number, down)) or 0 < len(top[0]) < 3:
        return None
    if not all(name and top[1:].count(name.casefold()) == 1 for name in down):
        return None
    columns = [top.index(name.casefold(), 1) for name in down]
    for k in set(range(1, len(top))) - set(columns):
        if top[k] not in ("total", "sum") and all(numerals.is_number(row[k]) for row in rows[1:]):
            raise table.error(rows[0], k, f"the stage {top[k]} has a column, but no row")
    return [[_entry(table, row, k) for k in columns] for row in rows[1:]], down


def _is_prose(row: Row, table: Table) -> bool:
    words = [cell for cell in row.cells if cell]
    if numerals.is_number(words[0]) or (len(table.sample) < 3 and all(other.filled == 1 for other in table.sample)):
        return False
    usual = sorted(len(other.cells) for other in table.sample)[len(table.sample) // 2]
    if table.separator == " ":
        return len(words) not in (usual, usual - 1) or len(words) == 1 or words[0][0] == "#"
    return len(words) == 1 or words[0][0] == "#" or (len(row.cells) < usual and words[0].count(" ") > 1)


def _is_count(names: Sequence[str]) -> bool:
    """Whether they only number the stages, as R's V1, V2 and pandas' 0, 1 do."""
    found = [re.fullmatch(r"(?:[VX]|\[,?)?(\d+),?\]?", name, re.IGNORECASE) for name in names]
    numbers = [int(match[1]) for match in found if match]
    return numbers in (list(range(len(names))), list(range(1, len(names) + 1)))


def _layout(table: Table, rows: Sequence[Row], width: int) -> tuple[list[str], bool]:
    """The names in the top row, if it has names, and whether the first column has."""
    top, side = list(rows[0].cells), [row[0] for row in rows]

    def are_names(cells: Sequence[str]) -> bool:
        if any(map(numerals.is_number, cells)) and _is_count(cells):
            warnings.warn(
                f"{table.name}: {', '.join(cells[:3])} are taken to number the stages",
                SymdemogWarning,
                stacklevel=2,
            )
        return _is_count(cells) or (all(cells) and not any(map(numerals.is_number, cells)))

    if len(rows) == width:
        if len(top) == width - 1 and (_is_count(top) or list(map(key, top)) == list(map(key, side[1:]))):
            return top, True  # R's write.table leaves the corner out
        alike = sorted(map(key, top[1:])) == sorted(map(key, side[1:]))
        wordy = not any(map(numerals.is_number, top[1:] + side[1:])) and any(" " in name for name in top)
        is_label = len(top[0]) > 2 and top[0][0].isalpha() and (alike or _is_count(side[1:]) or wordy)
        return (top[1:], True) if width > 1 and (is_label or not top[0]) else ([], False)
    if len(rows) == width + 1 and len(top) == width and are_names(top):
        if len(side) > 2 and all(len(cell) > 2 and cell.isalpha() for cell in side[1:]):
            raise InputError(f"{table.name} has {width} named rows, but {width - 1} columns beside the names")
        return top, False
    if len(rows) == width - 1 and are_names(side) and all(len(row.cells) == width for row in rows):
        return [], True
    if short := next((row for row in rows[1:] if len(row.cells) < width), None):
        raise table.error(short, len(short.cells), f"the row has {len(short.cells)} cells, but another has {width}")
    raise InputError(
        f"{table.name} has {len(rows)} rows of {width} cells, which is no square matrix with or without stage names;"
        " a list of arrows needs the headings from, to and rate"
    )


def _of_edges(table: Table, heading: Row, roles: dict[str, int], rows: Sequence[Row]) -> MatrixModel:
    others = [k for k, cell in enumerate(heading.cells) if k not in roles.values() and cell]
    rates = [
        k for k in others if len(others) == 1 or key(heading[k]) in ("rate", "value", "weight", "entry", "formula")
    ]
    if len(rates) != 1:
        raise InputError(f"{table.name}: a list of arrows needs one column headed rate")
    rows = [row for row in rows if row.filled > 1 and not row.is_total]
    if not rows:
        raise InputError(f"{table.name} has no arrows below its headings")
    names: dict[str, str] = {}
    for row, column in ((row, roles[end]) for end in ("from", "to") for row in rows):
        if not row[column]:
            raise table.error(row, column, "the stage is missing")
        names.setdefault(row[column].casefold().rstrip("."), row[column])
    if len(names) > limits.MATRIX_ORDER:
        raise LimitError(f"{table.name} has {len(names)} stages; the limit is {limits.MATRIX_ORDER}")
    stages = sorted(names, key=int) if all(name.isdecimal() for name in names) else list(names)
    parts = {part: [["0"] * len(stages) for _ in stages] for part in ("UF" if "kind" in roles else "A")}
    seen: dict[tuple[str, int, int], int] = {}
    for row in rows:
        kind = key(row[roles["kind"]]) if "kind" in roles else None
        if kind is not None and kind not in _BIRTHS + _MOVES:
            raise table.error(row, roles["kind"], f"the kind is survival or birth, not {row[roles['kind']]!r:.40}")
        part = "A" if kind is None else "UF"[kind in _BIRTHS]
        entered, left = (stages.index(row[roles[end]].casefold().rstrip(".")) for end in ("to", "from"))
        if (earlier := seen.setdefault((part, entered, left), row.line)) != row.line:
            raise table.error(row, rates[0], f"line {earlier} has this arrow too; add the two, or give each a kind")
        parts[part][entered][left] = _entry(table, row, rates[0])
    return MatrixModel(parts.get("A"), U=parts.get("U"), F=parts.get("F"), stages=[names[stage] for stage in stages])


def _chosen(table: Table, columns: dict[str, int], rows: Sequence[Row], wanted: int | str | None) -> Row:
    if wanted is None and len(rows) == 1:
        return rows[0]
    if wanted is None or (str(wanted).isdecimal() and not 1 <= int(wanted) <= len(rows)):
        raise InputError(f"{table.name} has {len(rows)} matrices; choose one with --row, by its number or its species")
    if str(wanted).isdecimal():
        return rows[int(wanted) - 1]
    named = [columns[name] for name in ("speciesauthor", "speciesaccepted", "commonname") if name in columns]
    found = [k for k, row in enumerate(rows, 1) if key(str(wanted)) in (key(row[column]) for column in named)]
    if len(found) != 1:
        which = f"is in rows {', '.join(map(str, found[:20]))}; choose one by its number" if found else "is in no row"
        raise InputError(f"in {table.name}, {wanted!r:.60} {which}")
    return rows[found[0] - 1]


def _of_database(table: Table, columns: dict[str, int], rows: Sequence[Row], wanted: int | str | None) -> MatrixModel:
    """Clonal births count among F. Where the parts are incomplete or do not add up, the whole matrix is taken."""
    row = _chosen(table, columns, [row for row in rows if any(cell[:1] == "[" for cell in row.cells)], wanted)
    parts, gaps = {}, {}
    for part in (part for part in "aufc" if f"mat{part}" in columns):
        cells = inline_matrix(row[columns[f"mat{part}"]]) if row[columns[f"mat{part}"]].startswith("[") else [[""]]
        absent = (
            (i, j)
            for i, line in enumerate(cells, 1)
            for j, cell in enumerate(line, 1)
            if not numerals.reading(cell, ".")
        )
        if gap := next(absent, None):
            gaps[part] = table.error(
                row, columns[f"mat{part}"], f"mat{part.upper()} has no number in row {gap[0]}, column {gap[1]}"
            )
        else:
            parts[part] = cells
    stages = row[columns.get("matrixclassauthor", len(row.cells))].removeprefix("[").removesuffix("]").split("||")
    names = [name.strip() for name in stages] if parts and len(stages) == len(next(iter(parts.values()))) else None
    split = [parts[part] for part in "ufc" if part in parts]
    if {"u", "f"} <= parts.keys() and (
        ("a" not in parts and "c" not in gaps) or ("a" in parts and _adds_up(parts["a"], split))
    ):
        return MatrixModel(U=split[0], F=_added(*split[1:]), stages=names)
    if "a" not in parts:
        raise next(iter(gaps.values()))
    if "matu" in columns:
        message = f"{table.name}, line {row.line}: matU, matF and matC do not add up to matA, so only matA is used"
        warnings.warn(message, SymdemogWarning, stacklevel=2)
    return MatrixModel(parts["a"], stages=names)


def _adds_up(whole: Cells, parts: Sequence[Cells]) -> bool:
    flat = [[float(cell) for row in matrix for cell in row] for matrix in (whole, *parts)]
    same_size = len(set(map(len, flat))) == 1
    return same_size and all(
        math.isclose(a, sum(rest), rel_tol=1e-9, abs_tol=1e-12) for a, *rest in zip(*flat, strict=True)
    )
