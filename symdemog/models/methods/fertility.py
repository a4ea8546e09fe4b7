"""Fertility: model schedules, proximate determinants, tempo, and Brass's P/F ratios."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from symdemog.errors import InputError, UndefinedError
from symdemog.models.methods.data import Array, line, number, numbers, positive

# Coale and Trussell's natural fertility, and the departure from it under control, at ages 20-24 to 45-49.
NATURAL = (0.460, 0.431, 0.395, 0.322, 0.167, 0.024)
DEPARTURE = (0, 0.279, 0.667, 1.042, 1.414, 1.671)


@dataclass(frozen=True)
class Determinants:
    """Bongaarts' four indices. `potential` is the TFR that there would be if each were 1; 15.3 is typical."""

    marriage: float
    contraception: float
    abortion: float
    infecundity: float
    potential: float


@dataclass(frozen=True)
class CohortAverage:
    """By year; NaN where a cohort that bears children in that year is not complete."""

    tfr: Array
    timing_index: Array
    acf: Array


@dataclass(frozen=True)
class ParityRatios:
    cumulated: Array
    ratios: Array
    adjusted: Array  # the rates, scaled by the chosen ratio
    tfr: float  # of the adjusted rates


def _standards(natural: Any, departure: Any) -> tuple[Array, Array]:
    n = numbers(natural, "natural fertility")
    return n, numbers(departure, "the departure from natural fertility", like=n)


def coale_trussell(
    level: float, control: float, married: Any = None, *, natural: Any = NATURAL, departure: Any = DEPARTURE
) -> Array:
    """Marital rates M n(a) exp(-m v(a)), at ages 20-24 to 45-49; with the shares `married`, the rates of all women."""
    n, v = _standards(natural, departure)
    exposed = 1 if married is None else numbers(married, "the shares married", like=n, most=1)
    return exposed * number(level, "the level") * n * np.exp(-number(control, "the control", -np.inf) * v)


def fit_coale_trussell(rates: Any, *, natural: Any = NATURAL, departure: Any = DEPARTURE) -> tuple[float, float]:
    """The level M and the control m, by least squares on the logarithms of the marital rates that are not 0."""
    n, v = _standards(natural, departure)
    marital = numbers(rates, "the marital rates", like=n)
    usable = (marital > 0) & (n > 0)
    intercept, slope = line(v[usable], np.log(marital[usable] / n[usable]), "there are births")
    return float(np.exp(intercept)), -slope


def proximate_determinants(
    tfr: float, marital_tfr: float, use: float, effectiveness: float, infecundable: float, abortions: float = 0
) -> Determinants:
    """`use` is the share of married women on contraception, `infecundable` the months after a birth, and
    `abortions` the total abortion rate."""
    births, u = positive(tfr, "the TFR"), number(use, "the use of contraception", most=1)
    marriage = births / number(marital_tfr, "the marital TFR", births, 100)
    contraception = 1 - 1.18 * u * number(effectiveness, "the effectiveness", most=1)
    if contraception <= 0:
        raise UndefinedError(
            "use times effectiveness is at least 1/1.18, where the index of contraception has no meaning"
        )
    abortion = births / (births + 0.4 * (1 + u) * number(abortions, "the total abortion rate"))
    infecundity = 20 / (18.5 + number(infecundable, "the infecundable months"))
    return Determinants(
        marriage, contraception, abortion, infecundity, births / (marriage * contraception * abortion * infecundity)
    )


def bongaarts_feeney(rates: Any, width: float = 1) -> Array:
    """The tempo-adjusted TFR of each year, from rates by year and age, or by year, age and birth order.

    The change in mean age is a centred difference (Schoen 2006, 6.3), so the first and last year are NaN.
    """
    f, width = numbers(rates, "the rates", None), positive(width, "the width")
    if f.ndim not in (2, 3) or len(f) < 3:
        raise InputError("the rates are by year and age, and perhaps by birth order, for at least three years")
    f = np.atleast_3d(f)
    totals = f.sum(axis=1)
    if not totals.all():
        raise UndefinedError("a year has no births of some order, and so no mean age; merge the highest orders")
    means = width * np.einsum("a,tao->to", np.arange(f.shape[1]), f) / totals
    change = (means[2:] - means[:-2]) / 2
    if (change >= 1).any():
        raise UndefinedError("a mean age rises by a year or more in a year, where the adjustment has no meaning")
    return np.pad((width * totals[1:-1] / (1 - change)).sum(axis=1), 1, constant_values=np.nan)


def average_cohort_fertility(rates: Any, width: float = 1) -> CohortAverage:
    """From rates by period and age, in periods as long as the age groups are wide (Schoen 2006, 6.6 to 6.9)."""
    f = numbers(rates, "the rates", 2) * positive(width, "the width")
    periods, groups = f.shape
    if periods < 2 * groups - 1:
        raise InputError(
            f"with {groups} age groups, {2 * groups - 1} periods are needed for any to have complete cohorts"
        )
    completed = np.array([np.trace(f, -start) for start in range(periods - groups + 1)])
    if not completed.all():
        raise UndefinedError("a cohort has no births, and so no timing")
    by_start = np.pad(completed, groups - 1, constant_values=np.nan)
    timing = (f / by_start[np.arange(periods)[:, None] - np.arange(groups) + groups - 1]).sum(axis=1)
    return CohortAverage(f.sum(axis=1), timing, f.sum(axis=1) / timing)


def p_over_f(rates: Any, parities: Any, multipliers: Any = None, *, width: float = 5, anchor: int = 1) -> ParityRatios:
    """Mean parities against cumulated current fertility, whose level is then set by the group `anchor`, from 0.

    `multipliers` are the years of its own rate that a group has lived on average: half the width unless given.
    """
    f, width = numbers(rates, "the rates"), positive(width, "the width")
    own = width / 2 if multipliers is None else numbers(multipliers, "the multipliers", like=f)
    cumulated = width * (np.cumsum(f) - f) + own * f
    if not isinstance(anchor, int) or not 0 <= anchor < len(f):
        raise InputError(f"the anchor is the place of an age group, from 0 to {len(f) - 1}")
    if not cumulated[anchor]:
        raise UndefinedError("there are no births up to the anchor's age group, so it has no ratio")
    ratios = numbers(parities, "the parities", like=f) / np.where(cumulated > 0, cumulated, np.nan)
    return ParityRatios(cumulated, ratios, f * ratios[anchor], float(width * f.sum() * ratios[anchor]))
