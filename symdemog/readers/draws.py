"""A table of parameter draws, read in batches."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from symdemog.errors import InputError
from symdemog.language.names import canonical
from symdemog.language.scope import Parameter
from symdemog.readers import numerals
from symdemog.readers.tables import Row, Table

_CELLS = 200_000  # in one batch


@dataclass(frozen=True)
class Batch:
    rows: list[Row]
    values: dict[str, Any]  # a column for each number, and a matrix for each vector; NaN where a cell is missing


class Draws:
    """A parameter's column has its name, in any case if that leaves no doubt. A vector f has f1, f2 and so on."""

    def __init__(self, table: Table, parameters: Sequence[Parameter]) -> None:
        self.table, self.vectors = table, {p.name for p in parameters if p.length is not None}
        found = [self._columns(row, parameters) for row in table.sample[:20]]
        start = max(range(len(found)), key=lambda k: (len(found[k]), table.sample[k].filled if found[k] else 0, -k))
        if not found[start]:
            raise InputError(
                f"{table.name} has no column headed by a parameter: {', '.join(p.name for p in parameters)}"
            )
        heading, below = table.sample[start], table.sample[start + 1 :]
        shift = bool(below) and all(len(row.cells) == len(heading.cells) + 1 for row in below)  # R's row names
        if shift and table.separator == ",":  # R leaves no corner out of a CSV file
            raise table.error(
                below[0], len(heading.cells), "there are more cells than headings; is a comma the decimal mark?"
            )
        self.headings = ("",) * shift + heading.cells
        self.batch_size = 1 + _CELLS // len(self.headings)
        self.columns = {name: [k + shift for k in columns] for name, columns in found[start].items()}
        self._rows = (row for row in islice(table, start + 1, None) if row.cells != heading.cells)

    def _columns(self, heading: Row, parameters: Sequence[Parameter]) -> dict[str, list[int]]:
        names = [canonical(re.sub(r"[\[(.](\d+)[\])]?$", r"\1", cell)) for cell in heading.cells]
        known = [parameter.name for parameter in parameters]

        def column(name: str, stem: str) -> int | None:
            places = [k for k, other in enumerate(names) if other == name]
            if not places and [other.lower() for other in known].count(stem.lower()) == 1:
                places = [k for k, other in enumerate(names) if other.lower() == name.lower()]
            if len(places) > 1:
                raise self.table.error(heading, places[1], f"{name} has two columns")
            return places[0] if places else None

        columns: dict[str, list[int]] = {}
        for name in known:
            wanted = [f"{name}{k}" for k in range(1, len(names) + 1)] if name in self.vectors else [name]
            places = [column(entry, name) for entry in wanted]
            given = [k for k in places if k is not None]
            if given != places[: len(given)]:
                raise InputError(f"{self.table.name} has no column {wanted[places.index(None)]}")
            columns |= {name: given} if given else {}
        return columns

    def __iter__(self) -> Iterator[Batch]:
        while rows := list(islice(self._rows, self.batch_size)):
            for row in rows:
                if len(row.cells) > len(self.headings) or (
                    self.table.separator == " " and len(row.cells) < len(self.headings)
                ):
                    raise self.table.error(
                        row, 0, f"there are {len(row.cells)} cells, but {len(self.headings)} headings"
                    )
            arrays = {
                name: np.array([self._numbers(rows, k) for k in columns]).T for name, columns in self.columns.items()
            }
            yield Batch(rows, {name: array if name in self.vectors else array[:, 0] for name, array in arrays.items()})

    def _numbers(self, rows: Sequence[Row], column: int) -> list[float]:
        what, table = self.headings[column], self.table
        return [
            math.nan if row[column].lower() in numerals.MISSING else table.number(row, column, what) for row in rows
        ]
