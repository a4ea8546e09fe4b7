"""A table of text cells, from CSV, TSV, columns set apart by spaces, or a sheet of an xlsx file."""

from __future__ import annotations

import csv
import datetime
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any

from symdemog.errors import InputError, LimitError
from symdemog.readers import numerals
from symdemog.readers.text import read_lines

_SAMPLE = 1000  # the lines from which the layout is worked out
_MOST_CELLS = 20_000_000  # in a table that is read whole
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_PLAINER: dict[int, int | None] = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # full-width letters
_PLAINER |= dict.fromkeys((0xAD, 0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF))  # invisible ones


@dataclass(frozen=True)
class Row:
    """`line` counts from 1 in the file, and `first` is the column of the first cell, also from 1."""

    line: int
    cells: tuple[str, ...]
    first: int = 1

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def is_total(self) -> bool:
        return any(cell.lower().rstrip(":") in ("total", "totals", "sum", "all ages") for cell in self.cells[:3])

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))


class Table:
    """Blank rows and empty columns on the left are gone. The rows can be gone through once, or kept with `whole`."""

    def __init__(self, name: str, rows: Iterable[Row], separator: str = "") -> None:
        self.name, self.separator = name, separator
        rest = (row for row in rows if row.cells)
        sample = list(islice(rest, _SAMPLE))
        if not sample:
            raise InputError(f"{name} is empty")
        wide = [row for row in sample if row.filled > 1] or sample
        self._margin = min(next(k for k, cell in enumerate(row.cells) if cell) for row in wide)
        self.sample = list(map(self._shifted, sample))
        self._rest = map(self._shifted, rest)
        self.mark = "" if separator == "sheet" else numerals.decimal_mark(c for row in wide for c in row.cells)

    def _shifted(self, row: Row) -> Row:
        margin = self._margin if not any(row.cells[: self._margin]) else 0
        return Row(row.line, row.cells[margin:], margin + 1) if margin else row

    @property
    def is_prose(self) -> bool:
        """As a sheet of notes is."""
        return not any(row.filled > 1 and any(map(numerals.is_number, row.cells)) for row in self.sample)

    def __iter__(self) -> Iterator[Row]:
        return chain(self.sample, self._rest)

    def whole(self) -> list[Row]:
        cells = 0
        for row in self._rest:
            self.sample.append(row)
            if (cells := cells + len(row.cells)) > _MOST_CELLS:
                raise LimitError(f"{self.name} has more than {_MOST_CELLS:,} cells")
        return self.sample

    def place(self, row: Row, column: int) -> str:
        number = row.first + column
        if self.separator != "sheet":
            return f"{self.name}, line {row.line}, column {number}"
        from openpyxl.utils import get_column_letter

        return f"{self.name}, cell {get_column_letter(number)}{row.line}"

    def error(self, row: Row, column: int, message: str) -> InputError:
        return InputError(f"{self.place(row, column)}: {message}")

    def numeral(self, row: Row, column: int) -> str | None:
        """The cell as a plain numeral; None if it is no number."""
        cell = row[column]
        if self.mark and (found := numerals.reading(cell, self.mark)) is not None:
            return found
        point, comma = (numerals.reading(cell, mark) for mark in ".,")
        if self.mark and (point or comma):
            raise self.error(row, column, f"{cell} does not have the decimal mark '{self.mark}' of the other numbers")
        if point and comma and point != comma and ("," in cell or self.separator in (";", "sheet")):
            raise self.error(row, column, f"{cell} may be {point} or {comma}; write it with no separator of thousands")
        return point or comma

    def number(self, row: Row, column: int, what: str) -> float:
        numeral = self.numeral(row, column)
        if numeral is None or not abs(float(numeral)) < float("inf"):
            found = "missing" if row[column].lower() in numerals.MISSING else f"{row[column]!r:.40}, which is no number"
            raise self.error(row, column, f"{what} is {found}")
        return float(numeral)


def key(label: str) -> str:
    """A heading or a name without its case, accents, spaces and punctuation."""
    return "".join(letter for letter in unicodedata.normalize("NFKD", label).casefold() if letter.isalnum())


def _plainer(cell: str) -> str:
    return unicodedata.normalize("NFC", cell).translate(_PLAINER)


def _row(line: int, cells: Iterable[str]) -> Row:
    clean = [cell.strip() if cell.isascii() else " ".join(_plainer(cell).split()) for cell in cells]
    while clean and not clean[-1]:
        clean.pop()
    return Row(line, tuple(clean))


def read_table(path: str | Path, sheet: str | None = None) -> Table:
    """Of a workbook with several sheets that hold something, one must be named."""
    sheets = read_sheets(path)
    if sheet is None and len(sheets) == 1:
        return next(iter(sheets.values()))
    return pick_sheet(path, sheets, sheet)


def pick_sheet(path: str | Path, sheets: dict[str, Table], sheet: str | None) -> Table:
    if found := [table for name, table in sheets.items() if sheet is not None and key(name) == key(sheet)]:
        return found[0]
    if "" in sheets:
        raise InputError(f"{Path(path).name} is text, and has no sheets")
    raise InputError(f"choose a sheet of {Path(path).name} with --sheet; it has {', '.join(sheets)}")


def read_sheets(path: str | Path) -> dict[str, Table]:
    """By name. A text file is one sheet without a name."""
    if Path(path).suffix.lower() in (".xls", ".ods", ".rds", ".rda", ".rdata", ".mat"):
        raise InputError(f"{Path(path).suffix} files are not read; save {Path(path).name} as CSV or xlsx")
    if Path(path).suffix.lower() in (".xlsx", ".xlsm"):
        return _workbook(Path(path))
    return {"": _delimited(Path(path).name, read_lines(path))}


def _delimited(name: str, lines: Iterator[str]) -> Table:
    sample = list(islice(lines, _SAMPLE))
    if sample and (declared := re.fullmatch(r'"?sep=(.)"?', sample[0].rstrip("\r\n"), re.IGNORECASE)):
        separator, sample[0] = declared[1], "\n"
    else:
        separator = _separator(sample)
    return Table(name, _split(name, chain(sample, lines), separator), separator)


def _split(name: str, lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator == " ":
        yield from (_row(k, (a or b for a, b in _WORD.findall(line))) for k, line in enumerate(lines, 1))
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        yield from (_row(reader.line_num, cells) for cells in reader)
    except csv.Error as error:
        raise InputError(f"{name}, line {reader.line_num}: {error}; is a quotation mark never closed?") from None


def _separator(lines: Sequence[str]) -> str:
    """That which most lines hold equally often. A comma loses a tie, since it may be the decimal mark."""
    bare = re.sub(r'"[^"]*"|\([^()\n]*\)|\[[^][\n]*\]', "x", "".join(lines))
    data = [line for line in bare.splitlines() if re.search(r"\w", line)][-200:]

    def agreeing(separator: str) -> int:
        holding = [line for line in data if separator in line]
        counts = Counter(line.count(separator) for line in holding)
        return max(counts.values()) if holding and _is_sound(holding, separator) else 0

    best = max("\t;|,", key=agreeing)
    if agreeing(best) >= max(1, len(data) / 3):
        return best
    return "," if len(data) > 1 and all(len(line.split()) == 1 for line in data[1:]) else " "


def _is_sound(lines: Sequence[str], separator: str) -> bool:
    """Not if it leaves numbers side by side in a cell, as a decimal comma does in "0,5 0,25"."""
    cells = Counter(
        bool(re.search(r"\d\s+(?!\d{3}\b)\d|\d\s\s+\d", cell)) for line in lines for cell in line.split(separator)
    )
    return separator in ";|" or 4 * cells[True] < len(lines)


def _workbook(path: Path) -> dict[str, Table]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(path, read_only=True, data_only=True)
    except (OSError, zipfile.BadZipFile, KeyError, ValueError, SyntaxError) as error:
        raise InputError(
            f"cannot read {path} as an xlsx workbook: {getattr(error, 'strerror', None) or error}"
        ) from None
    tables = {}
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some writers state them wrongly
        rows = (_row(k, map(_written, cells)) for k, cells in enumerate(sheet.iter_rows(values_only=True), 1))
        if first := next((row for row in rows if row.cells), None):
            tables[sheet.title] = Table(f"{path.name}, sheet {sheet.title}", chain([first], rows), "sheet")
    if not tables:
        raise InputError(f"{path.name} is empty")
    return {name: table for name, table in tables.items() if not table.is_prose} or tables


def _written(value: Any) -> str:
    if isinstance(value, datetime.date):
        return value.strftime("%d-%b")
    if isinstance(value, float):  # 1.2340 cannot be taken for thousands, as the text 1.234 can
        return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(value))
    return "" if value is None else str(value)
