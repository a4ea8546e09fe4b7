"""Columns of rates and counts by age, from HMD and HFD text, WPP tables and plain age tables."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from symdemog.errors import InputError
from symdemog.readers import numerals
from symdemog.readers.tables import Row, Table, key

# Headings without their case. So lx and Lx, and n and N, are told apart by their values.
_HEADINGS = {
    "age": "age ages x agegroup agegrp agestart agegrpstart",
    "year": "year years period time",
    "country": "country name location region area popname",
    "sex": "sex",
    "mx": "m mx nmx deathrate mortality mortalityrate",
    "qx": "q qx nqx",
    "ax": "a ax nax",
    "lx": "l lx nlx survivors survivorship personyears",
    "population": "n nx nnx p px pop population women exposure exposures",
    "deaths": "d dx ndx deaths",
    "asfr": "f fx nfx asfr fertility fertilityrate",
    "maternity": "maternity daughters",
    "births": "b births",
    "female": "female females",
    "male": "male males",
    "total": "total both",
}
_KINDS = {heading: kind for kind, headings in _HEADINGS.items() for heading in headings.split()}
_SEXES = ("female", "male", "total")
_MEASURES = ("mx", "qx", "ax", "lx", "population", "deaths", "asfr", "maternity", "births")
_YEAR = re.compile(r"[Xx]?(\d{4})(?:[-–./_ ]+(\d{4})|[.,]0+)?([-+]?)")
_AGE = re.compile(r"'?(<\s*1|\d{1,3})(?:[.,]0+)?\s*(?:(\+|and over)|(?:[-–−]|to)\s*(\d{1,3})?)?", re.IGNORECASE)


@dataclass(frozen=True)
class Choice:
    """What to take from a table that holds several populations."""

    year: str | None = None
    country: str | None = None
    sex: str = "female"
    columns: Sequence[str] | None = None  # headings for a table that has none


@dataclass(frozen=True)
class Schedule:
    """`ages` are where the groups start. `last` is "open" for 85+, "closed" for 45-49, and empty if it is not said."""

    kind: str
    ages: tuple[int, ...]
    values: tuple[float, ...]
    origin: str
    last: str = ""


def has_ages(table: Table) -> bool:
    """Whether a table is one of rates, and so no matrix."""
    if any(_is_heading(row) for row in table.sample[:20]):
        return True
    rows = [row for row in table.sample if row.filled > 1]
    return len(rows) > max(len(row.cells) for row in table.sample) + 2 and all(
        _AGE.fullmatch(row[0]) for row in rows[1:]
    )


def _kind(heading: str) -> str:
    return _KINDS.get(key(re.sub(r"(?i)\(?per ?1[, ]?000.*|^\d(?=[a-z]x)", "", heading)), "")


def _is_heading(row: Row) -> bool:
    kinds = set(map(_kind, row.cells))
    is_wide = any(map(_YEAR.fullmatch, row.cells)) and row.filled > 2 and kinds & {"age", "country"} and len(kinds) < 5
    return (
        bool(is_wide or ("age" in kinds and kinds & {*_MEASURES, *_SEXES}))
        and len(max(row.cells, key=len)) < 40
        and not any(cell.endswith((",", ":")) for cell in row.cells)
    )


def read_schedules(table: Table, choice: Choice) -> list[Schedule]:
    rows = table.whole()
    place = next((k for k, row in enumerate(rows[:20]) if _is_heading(row)), None)
    title = " ".join(cell for row in rows[: place or 0] for cell in row.cells).lower()
    rows = rows if place is None else rows[place:]
    body = [row for row in rows[place is not None :] if row.cells != rows[0].cells or place is None]
    body = [row for row in body if any(map(numerals.is_number, row.cells[1:])) and not (row[0].startswith("#"))]
    if place is None:
        body = body[next((k for k, row in enumerate(body) if _AGE.fullmatch(row[0])), len(body)) :]
    if not body:
        raise InputError(f"{table.name} has no rows of rates by age")
    headings = list(rows[0].cells if place is not None else choice.columns or _inferred(table, body))
    if place is not None and all(len(row.cells) == len(headings) + 1 for row in body):
        headings.insert(0, "")  # R's row names
    if longer := next((row for row in body if len(row.cells) > len(headings)), None):
        raise table.error(longer, len(headings), f"there are more cells than the {len(headings)} headings")
    if table.separator == " " and (short := next((row for row in body if len(row.cells) < len(headings)), None)):
        raise table.error(short, len(short.cells), f"there are fewer cells than the {len(headings)} headings")
    kinds = list(map(_kind, headings))
    body = body if "sex" in kinds else [row for row in body if not row.is_total]
    body, label = _select(table, kinds, body, choice)
    ages, last, body = _ages(table, body, kinds.index("age")) if "age" in kinds else ((), "", body)
    origin = ", ".join([table.name, *label])

    def column(k: int, kind: str) -> Schedule:
        scale = 1000 if re.search(r"(?i)per ?1[, ]?000", headings[k]) else 1
        values = tuple(table.number(row, k, f"the value of {headings[k]}") / scale for row in body)
        if (negative := next((row for row, value in zip(body, values, strict=True) if value < 0), None)) is not None:
            raise table.error(negative, k, f"the value of {headings[k]} is negative")
        inferred = "" if place is not None or choice.columns else " (no heading; told by its values)"
        return Schedule(kind, ages, values, f"{origin}, column {k + 1 if inferred else headings[k]}{inferred}", last)

    if periods := [heading for heading in headings if _YEAR.fullmatch(heading)]:
        wide = column(headings.index(_period(table, periods, choice.year)), "")
        return [replace(wide, kind=_measure(wide, any(_YEAR.fullmatch(p)[2] for p in periods)))]  # type: ignore[index]
    if not ages:
        raise InputError(f"{table.name} has no column of ages")
    if not set(kinds) & set(_MEASURES):
        if choice.sex not in kinds:
            raise InputError(f"{table.name} has no column for the sex {choice.sex}")
        counts = column(kinds.index(choice.sex), "")
        is_rate = "death rate" in title or max(counts.values) < 7
        return [replace(counts, kind="mx" if is_rate else "deaths" if "deaths" in title else "population")]
    if "life table" in title and (said := re.search(r"\b(females|males|total)\b", title)):
        if _KINDS[said[1]] != choice.sex:
            raise InputError(
                f"{table.name} is a life table for {said[1]}; add --sex {_KINDS[said[1]]} if that is meant"
            )
    wanted = [
        k for k, kind in enumerate(kinds) if kind in _MEASURES and (kind not in ("qx", "deaths") or "mx" not in kinds)
    ]
    return list(_told_apart([column(k, kinds[k]) for k in wanted if kinds[k] != "ax" or _is_given(table, body, k)]))


def _is_given(table: Table, rows: Sequence[Row], column: int) -> bool:
    return any(table.numeral(row, column) for row in rows)


def _told_apart(found: Sequence[Schedule]) -> Iterator[Schedule]:
    for schedule in found:
        first, widths = schedule.values[0], [later - age for age, later in pairwise(schedule.ages)]
        if schedule.kind == "lx" and not (first and math.log10(first).is_integer()):
            yield replace(schedule, kind="Lx")
        elif schedule.kind != "population" or (list(schedule.values[:-1]) != widths and max(schedule.values) > 1):
            yield schedule  # and not the widths n, or the chances of survival p


def _measure(wide: Schedule, by_period: bool) -> str:
    """What a WPP table holds, which only the name of its file says."""
    if not wide.ages:
        if len(wide.values) != 1 or not 0.5 < wide.values[0] < 12:
            raise InputError(f"{wide.origin} has no ages, and is no total fertility rate")
        return "tfr"
    if wide.ages[0] >= 10:
        return "percent" if abs(sum(wide.values) - 100) < 0.5 else "asfr"
    if max(wide.values) < 7:
        return "mx"
    if by_period:
        raise InputError(f"{wide.origin} holds counts over a period; expected death rates, or a population at one date")
    return "population"


def _select(table: Table, kinds: Sequence[str], rows: list[Row], choice: Choice) -> tuple[list[Row], list[str]]:
    """The rows of one population, and the words that say which."""
    label = []
    for kind in (kind for kind in ("country", "sex", "year") if kind in kinds):
        k = kinds.index(kind)
        if kind == "year":
            if odd := next((row for row in rows if not _YEAR.fullmatch(row[k])), None):
                raise table.error(odd, k, f"{odd[k]!r:.40} is no year")
            label.append(_period(table, list(dict.fromkeys(row[k] for row in rows)), choice.year))
        else:
            label.append(_named(table, kind, list(dict.fromkeys(row[k] for row in rows)), getattr(choice, kind)))
        rows = [row for row in rows if key(row[k]) == key(label[-1]) and (kind != "year" or row[k] == label[-1])]
    return rows, label


def _named(table: Table, kind: str, names: Sequence[str], wanted: str | None) -> str:
    known = {key(name)[: 1 if kind == "sex" else None]: name for name in reversed(names)}
    if wanted is None and len(known) == 1:
        return names[0]
    if found := known.get(key(wanted or "")[: 1 if kind == "sex" else None]):
        return found
    near = [known[name] for name in difflib.get_close_matches(key(wanted or ""), known)] or names
    listed = ", ".join(near[:8]) + ", ..." * (len(near) > 8)
    raise InputError(
        f"{table.name} has {f'no {wanted!r:.60}' if wanted else 'several populations'}; choose with --{kind}: {listed}"
    )


def _period(table: Table, labels: Sequence[str], year: str | None) -> str:
    """The latest that holds the year. Of 1959- and 1959+, before and after a change of territory, the second."""
    if year is None and len(labels) == 1:
        return labels[0]
    if year and year in labels:
        return year
    asked = _YEAR.fullmatch(year or "")
    spans = {label: match for label in labels if (match := _YEAR.fullmatch(label))}
    holding = [label for label, m in spans.items() if asked and m[1] <= asked[1] <= (m[2] or m[1])]
    if not holding:
        listed = ", ".join(labels) if len(labels) <= 16 else f"{labels[0]}, {labels[1]}, ..., {labels[-1]}"
        raise InputError(
            f"{table.name} has {f'no year {year}' if year else 'several years'}; choose with --year: {listed}"
        )
    return max(holding, key=lambda label: (spans[label][1], spans[label][3] != "-"))


def _ages(table: Table, rows: Sequence[Row], column: int) -> tuple[tuple[int, ...], str, list[Row]]:
    groups: dict[int, tuple[Row, re.Match[str]]] = {}
    for row in (row for row in rows if key(row[column]) not in ("total", "all", "allages", "sum")):
        if not (match := _AGE.fullmatch(row[column])):
            dated = re.search(r"\d+[-./ ][A-Za-z]{3}|[A-Za-z]{3}[-. ]\d|\d+[-./]\d+[-./]\d", row[column])
            advice = "; a spreadsheet has made a date of it" if dated else ""
            raise table.error(row, column, f"{row[column]!r:.40} is no age such as 5, 5-9 or 85+{advice}")
        age = 0 if match[1][0] == "<" else int(match[1])
        if age in groups:
            raise table.error(row, column, f"age {age} is also on line {groups[age][0].line}")
        groups[age] = row, match
    ages = sorted(groups)
    if len(ages) < 2:
        raise InputError(f"{table.name} has fewer than two age groups")
    for place, (age, later) in enumerate(pairwise(ages)):
        row, match = groups[age]
        if (
            match[2]
            or (match[3] and later - int(match[3]) not in (0, 1))
            or (age >= 5 and not match[3] and _is_gap(ages, place))
        ):
            raise table.error(row, column, f"the age group {row[column]} is followed by one that starts at {later}")
    final = groups[ages[-1]][1]
    return tuple(ages), "open" if final[2] else "closed" if final[3] else "", [groups[age][0] for age in ages]


def _is_gap(ages: Sequence[int], place: int) -> bool:
    """A group that is wider than the one after it has most likely swallowed a lost row."""
    return place + 2 < len(ages) and ages[place + 1] - ages[place] > ages[place + 2] - ages[place + 1]


def _inferred(table: Table, rows: Sequence[Row]) -> list[str]:
    """Headings for bare columns, if each can be only one thing."""
    columns = [
        [table.number(row, k, "the value") for row in rows] for k in range(1, max(len(row.cells) for row in rows))
    ]
    headings = ["age"]
    for values in columns:
        if max(values) < 1 and values[0] == 0 == values[-1]:
            headings.append("asfr")
        elif min(values) > 0 and all(a >= b for a, b in pairwise(values[2:-1])) and max(values) > 1:
            headings.append("Lx")
        else:
            headings.append("population" if max(values) > 7 else "")
    if "" in headings or len(set(headings)) < len(headings) or "asfr" not in headings:
        raise InputError(f"{table.name} has no headings; add a line such as age,population,Lx,asfr, or give --columns")
    return headings
