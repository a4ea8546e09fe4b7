"""A table of draws with the values of formulas beside it, written as it is computed."""

from __future__ import annotations

import csv
import math
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TextIO

import numpy as np

from symdemog.compiling import lambdify
from symdemog.errors import InputError, SymdemogWarning
from symdemog.readers import numerals
from symdemog.readers.draws import Batch, Draws
from symdemog.readers.tables import Row


def as_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@")) and not numerals.is_number(cell) else cell


class ResultWriter:
    def __init__(self, formulas: Mapping[str, Any], draws: Draws, fixed: Mapping[str, Any]) -> None:
        self.formulas, self.draws = formulas, draws
        self.fixed = {name: np.array(value, float, ndmin=name in draws.vectors) for name, value in fixed.items()}
        self.function = lambdify(*formulas.values())
        self.rows = self.failures = 0
        self.first_failure = ""

    def write(self, batches: Iterable[Batch], stream: TextIO, separator: str) -> None:
        writer, shapes = csv.writer(stream, delimiter=separator, lineterminator="\n"), None
        for batch in batches:
            results = self._computed(batch)
            if shapes is None:
                shapes = [result.shape[1:] for result in results]
                writer.writerow(map(as_text, [*self.draws.headings, *self._headings(shapes)]))
            elif shapes != [result.shape[1:] for result in results]:
                raise InputError(f"{self.draws.table.name}: the results do not have the same size in every row")
            numbers = np.hstack([result.reshape(len(batch.rows), -1) for result in results]).tolist()
            writer.writerows(
                [*self._kept(row), *map(_numeral, values)] for row, values in zip(batch.rows, numbers, strict=True)
            )
        if not self.rows:
            raise InputError(f"{self.draws.table.name} has no rows below its headings")
        if self.failures:
            message = (
                f"{self.failures:,} of {self.rows:,} rows have no finite value; the first is on {self.first_failure}"
            )
            warnings.warn(message, SymdemogWarning, stacklevel=2)

    def _computed(self, batch: Batch) -> list[Any]:
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = self.function({**self.fixed, **batch.values})
        results = list(found) if len(self.formulas) > 1 else [found]
        failed = np.flatnonzero(~np.all([np.isfinite(r).reshape(len(r), -1).all(axis=1) for r in results], axis=0))
        if len(failed) and not self.failures:
            reasons = (re.sub(r".*? index \d+", "", str(w.message)) for w in caught if w.category is SymdemogWarning)
            self.first_failure = f"line {batch.rows[failed[0]].line}{next(reasons, '')}"
        self.rows, self.failures = self.rows + len(batch.rows), self.failures + len(failed)
        return results

    def _headings(self, shapes: Sequence[tuple[int, ...]]) -> Iterator[str]:
        for (name, formula), shape in zip(self.formulas.items(), shapes, strict=True):
            labels = getattr(formula, "labels", ())
            for place in np.ndindex(shape):
                parts = [labels[k] if size == len(labels) else str(k + 1) for k, size in zip(place, shape, strict=True)]
                heading = f"{name}[{','.join(parts)}]" if parts else name
                yield f"{heading}_result" if heading in self.draws.headings else heading

    def _kept(self, row: Row) -> Iterator[str]:
        """The table's own cells, with decimal points."""
        mark = self.draws.table.mark or "."
        cells = map(row.__getitem__, range(len(self.draws.headings)))
        return (numerals.reading(cell, mark) or as_text(cell) for cell in cells)


def _numeral(value: float) -> str:
    """As R and pandas both read it."""
    return repr(value) if math.isfinite(value) else "NA" if math.isnan(value) else "Inf" if value > 0 else "-Inf"
