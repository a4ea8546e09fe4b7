"""Schedules from one or more files, put together as a life table and a stable population."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from symdemog.errors import InputError
from symdemog.models.mortality import LifeTable
from symdemog.models.stable import GroupedPopulation
from symdemog.readers.schedules import Choice, Schedule, read_schedules
from symdemog.readers.tables import read_table

FEMALE_SHARE = 1 / 2.05  # 105 boys to 100 girls


@dataclass(frozen=True)
class VitalRates:
    """Each part is None where the files do not give it. `notes` say what was read from where, and what was assumed.

    `table_ages` are the life table's groups. `ages` are those of `stable`, which have one `width`; `person_years`,
    `daughters` (for each woman and year) and `population` go with them.
    """

    life_table: LifeTable | None
    table_ages: tuple[int, ...]
    stable: GroupedPopulation | None
    ages: tuple[int, ...]
    width: int
    person_years: tuple[float, ...] | None
    daughters: tuple[float, ...] | None
    population: tuple[float, ...] | None
    notes: tuple[str, ...]


def read_rates(
    *files: str | Path,
    year: int | str | None = None,
    country: str | None = None,
    sex: str = "female",
    female_share: float = FEMALE_SHARE,
    columns: Sequence[str] | None = None,
    sheet: str | None = None,
) -> VitalRates:
    """Mortality, fertility and a population by age, in any order and in any number of files.

    Fertility counts births of both sexes, of which `female_share` are daughters. `columns` heads a bare table.
    """
    if not files:
        raise InputError("give at least one file of rates")
    if not 0 < female_share <= 1:
        raise InputError(f"the share of female births is above 0 and at most 1, not {female_share}")
    choice = Choice(None if year is None else str(year), country, sex.lower(), columns)
    found: dict[str, Schedule] = {}
    for schedule in (s for file in files for s in read_schedules(read_table(file, sheet), choice)):
        if found.setdefault(schedule.kind, schedule) is not schedule:
            raise InputError(
                f"{schedule.kind} is given twice: in {found[schedule.kind].origin}, and in {schedule.origin}"
            )
    notes: list[str] = []
    table, years = _mortality(found, notes)
    daughters, women = _fertility(found, female_share, notes), found.get("population")
    if daughters and choice.sex != "female":
        raise InputError(f"fertility goes with the mortality of women, not with the sex {sex}")
    notes += [f"population: {women.origin}"] if women else []
    given = [schedule for schedule in (years, women, daughters) if schedule]
    width = math.lcm(*(schedule.ages[-1] - schedule.ages[-2] for schedule in given))
    whole = [schedule for schedule in (years, women) if schedule] or given
    ages = range(max((s.ages[0] for s in whole), default=0), min((s.ages[-1] for s in whole), default=-1) + 1, width)
    lived, counts = (_gathered(schedule, ages) if schedule else None for schedule in (years, women))
    rates = _spread(daughters, ages, width) if daughters else None
    stable = None
    if years and lived and rates:
        stable = GroupedPopulation(lived, rates, width, first_age=ages[0], open_ended=years.last == "open")
    return VitalRates(
        table, years.ages if table and years else (), stable, tuple(ages), width, lived, rates, counts, tuple(notes)
    )


def _ratio(events: Schedule, exposed: Schedule, kind: str) -> Schedule:
    at_risk = dict(zip(exposed.ages, exposed.values, strict=True))
    if bare := [age for age in events.ages if not at_risk.get(age)]:
        raise InputError(
            f"{exposed.origin} has nobody in a group at age {bare[0]}, so {events.kind} give no rate there"
        )
    if [age for age in exposed.ages if events.ages[0] <= age <= events.ages[-1]] != list(events.ages):
        raise InputError(f"{events.origin} and {exposed.origin} do not have the same age groups")
    rates = tuple(count / at_risk[age] for age, count in zip(events.ages, events.values, strict=True))
    return replace(events, kind=kind, values=rates, origin=f"{events.origin}, over the population")


def _mortality(found: dict[str, Schedule], notes: list[str]) -> tuple[LifeTable | None, Schedule | None]:
    """The life table, unless only its person-years are given; and those, for one birth."""
    rates, given = found.get("mx"), found.get("Lx")
    if rates is None and {"deaths", "population"} <= found.keys() and not {"lx", "Lx", "qx"} & found.keys():
        rates = _ratio(found["deaths"], found["population"], "mx")
    if rates:
        if rates.values[0] == 0 and found.keys() & {"lx", "Lx"}:
            raise InputError(f"{rates.origin} starts at 0, and so looks like fertility; head it maternity, or asfr")
        if sorted(rates.values)[len(rates.values) // 2] > 2:
            raise InputError(f"{rates.origin} seems to be per 1000; say so in its heading, as in 'mx per 1000'")
        lived = found["ax"] if "ax" in found and found["ax"].ages == rates.ages else None
        table = LifeTable(rates.values, rates.ages, lived.values[:-1] if lived else "constant")
        notes.append(
            f"death rates: {rates.origin}, with " + ("its nax" if lived else "a constant hazard in each group")
        )
    elif given:
        radix = 10 ** math.ceil(math.log10(given.values[0] / (given.ages[1] - given.ages[0]) or 1))
        is_open = given.last == "open" or (not given.last and given.ages[-1] >= 65)
        notes.append(f"person-years: {given.origin}, for {radix:,} births" + "; the last is Tx" * is_open)
        return None, replace(
            given, values=tuple(value / radix for value in given.values), last="open" if is_open else "closed"
        )
    elif rates := found.get("lx") or found.get("qx"):
        alive = np.array(rates.values if rates.kind == "lx" else np.cumprod([1, *(1 - q for q in rates.values[:-1])]))
        if rates.kind == "qx" and max(rates.values) > 1:
            raise InputError(f"{rates.origin} has a probability above 1; if it is per 1000, say so in its heading")
        rates = replace(rates, ages=rates.ages[: np.count_nonzero(alive)])
        table = LifeTable.from_survivors(np.trim_zeros(alive, "b").tolist(), rates.ages)
        notes.append(f"survival: {rates.origin}, with a constant hazard in each group, and the last for ever")
    else:
        return None, None
    return table, replace(rates, kind="Lx", values=tuple(table.person_years().evaluate().tolist()), last="open")


def _fertility(found: dict[str, Schedule], share: float, notes: list[str]) -> Schedule | None:
    if "maternity" in found:
        notes.append(f"daughters: {found['maternity'].origin}")
        return found["maternity"]
    rates = found.get("asfr")
    if rates is None and {"percent", "tfr"} <= found.keys():
        shape, (level,) = found["percent"], found["tfr"].values
        values = tuple(level * percent / 100 / (shape.ages[1] - shape.ages[0]) for percent in shape.values)
        rates = replace(shape, values=values, origin=f"{shape.origin}, times {found['tfr'].origin}")
    elif rates is None and {"births", "population"} <= found.keys():
        rates = _ratio(found["births"], found["population"], "asfr")
    if rates is None:
        lacking = {"percent": "a TFR", "tfr": "its percentages by age", "births": "a population"}
        notes += [f"fertility: {found[kind].origin} needs {other}" for kind, other in lacking.items() if kind in found]
        return None
    if max(rates.values) > 1:
        raise InputError(f"{rates.origin} seems to be per 1000; say so in its heading, as in 'asfr per 1000'")
    notes.append(f"fertility: {rates.origin}; {share:.4g} of births are daughters")
    return replace(rates, values=tuple(share * rate for rate in rates.values))


def _gathered(schedule: Schedule, ages: range) -> tuple[float, ...]:
    """Sums over wider groups, of which the last takes all that is left."""
    if lacking := [age for age in ages if age not in schedule.ages]:
        raise InputError(f"{schedule.origin} has no group from age {lacking[0]}, as groups of {ages.step} years need")
    return tuple(np.add.reduceat(schedule.values, [schedule.ages.index(age) for age in ages]).tolist())


def _spread(rates: Schedule, ages: range, width: int) -> tuple[float, ...]:
    """Mean rates in the groups. The rates' own end groups, such as 12- and 55+, are no wider than the rest."""
    ends = [*rates.ages[1:], 2 * rates.ages[-1] - rates.ages[-2]]
    means = [0.0] * len(ages)
    for start, end, rate in zip(rates.ages, ends, rates.values, strict=True):
        group = (start - ages[0]) // width
        if rate and not (0 <= group < len(ages) and end <= ages[group] + width):
            raise InputError(f"{rates.origin} has births at ages {start} to {end}, which fit no group of the rest")
        if rate:
            means[group] += rate * (end - start) / width
    return tuple(means)
