"""What follows from a set of vital rates: the life table, the Leslie matrix, r and momentum."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import click
import numpy as np

from symdemog.errors import InputError, UndefinedError
from symdemog.readers.rates import VitalRates

_COLUMNS = {
    "qx": "death_probability",
    "ax": "years_of_the_dying",
    "lx": "survivorship",
    "dx": "deaths",
    "Lx": "person_years",
}
_MEANINGS = {
    "life_expectancy": "life expectancy at the first age",
    "net_reproductive_rate": "net reproductive rate R0",
    "growth_rate": "λ of the Leslie matrix, for each step",
    "matrix_rate": "log(λ) for each year",
    "intrinsic_rate": "Lotka's r, with births at midpoints",
    "generation_time": "mean age of mothers when stable",
    "momentum": "momentum (Preston and Guillot)",
}


def record(rates: VitalRates) -> dict[str, Any]:
    """Lists and numbers. What the rates do not give is left out, with a note if it might have been expected."""
    found: dict[str, Any] = {"notes": list(rates.notes)}
    if table := rates.life_table:
        columns = {name: getattr(table, quantity)().evaluate().tolist() for name, quantity in _COLUMNS.items()}
        found["life_table"] = {
            "age": list(rates.table_ages),
            **columns,
            "ex": table.life_expectancy(None).evaluate().tolist(),
        }
        found["life_expectancy"] = found["life_table"]["ex"][0]
    groups = {"Lx": rates.person_years, "daughters": rates.daughters, "population": rates.population}
    if rates.daughters or rates.population or (rates.person_years and not table):
        found["groups"] = {"age": list(rates.ages)} | {name: list(column) for name, column in groups.items() if column}
    if stable := rates.stable:
        for name in ("net_reproductive_rate", "intrinsic_rate", "generation_time", "momentum", "leslie_matrix"):
            try:
                if name != "momentum" or rates.population:
                    arguments = [rates.population] if name == "momentum" else []
                    found[name] = np.asarray(getattr(stable, name)(*arguments).evaluate()).tolist()
            except (UndefinedError, InputError) as error:
                found["notes"].append(f"no {name.replace('_', ' ')}: {error}")
    if stable and "leslie_matrix" in found and found["net_reproductive_rate"]:
        found["growth_rate"] = stable.leslie().growth_rate().evaluate()
        found["matrix_rate"] = math.log(found["growth_rate"]) / rates.width
    needs = {"mortality": rates.person_years, "fertility": rates.daughters, "a population": rates.population}
    if lacking := [name for name, column in needs.items() if not column]:
        found["notes"].append(
            f"{'momentum needs' if stable else 'r and momentum need'} {' and '.join(lacking)} as well"
        )
    return found


def _table(title: str, columns: Mapping[str, Sequence[float]]) -> Iterator[str]:
    yield "\n" + click.style(title, bold=True)
    cells = [
        [name, *(f"{value:.7g}" if value < 1e6 else f"{value:.0f}" for value in column)]
        for name, column in columns.items()
    ]
    for row in zip(*cells, strict=True):
        yield "  ".join(cell.rjust(max(map(len, column))) for cell, column in zip(row, cells, strict=True))


def text(found: Mapping[str, Any]) -> Iterator[str]:
    if "life_table" in found:
        yield from _table("Life table, for one birth", found["life_table"])
    if "leslie_matrix" in found:
        matrix = np.array(found["leslie_matrix"])
        entries = {"fertility": matrix[0], "survival": [*np.diag(matrix, -1), matrix[-1, -1]]}
        yield from _table("Age groups, with the Leslie matrix's first row and survival", found["groups"] | entries)
    elif "groups" in found:
        yield from _table("Age groups", found["groups"])
    yield ""
    yield from (
        click.style(note[0].upper() + note[1:] if note[1] != " " else note, dim=True) for note in found["notes"]
    )
    yield from (f"{meaning:<40}{found[name]:.7g}" for name, meaning in _MEANINGS.items() if name in found)
