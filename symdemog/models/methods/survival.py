"""Survival curves: Brass's relational logit, and the product-limit estimate."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from symdemog.errors import InputError
from symdemog.models.methods.data import Array, line, number, numbers, positive


@dataclass(frozen=True)
class SurvivalCurve:
    """At each time with an event. Greenwood's standard error is NaN once nobody is left."""

    times: Array
    at_risk: Array
    events: Array
    survival: Array
    standard_error: Array


def _survivorship(given: Any, what: str, like: Array | None = None) -> Array:
    alive = numbers(given, f"{what}, as a share of births,", like=like, most=1)
    if (np.diff(alive) > 0).any():
        raise InputError(f"{what} rises with age")
    return alive


def _logit(alive: Array) -> Array:
    """Half the usual one, with the sign reversed."""
    with np.errstate(divide="ignore"):
        return (np.log1p(-alive) - np.log(alive)) / 2


def brass_logit(standard: Any, alpha: float, beta: float) -> Array:
    """The survivorship whose logit is alpha + beta times the standard's."""
    logit = number(alpha, "alpha", -np.inf) + positive(beta, "beta") * _logit(_survivorship(standard, "the standard"))
    return np.exp(-np.logaddexp(0, 2 * logit))


def fit_brass_logit(survivorship: Any, standard: Any) -> tuple[float, float]:
    """Alpha and beta, by least squares on the logits at the ages where both are finite."""
    alive = _survivorship(survivorship, "survivorship")
    y, x = _logit(alive), _logit(_survivorship(standard, "the standard", alive))
    usable = np.isfinite(x) & np.isfinite(y)
    return line(x[usable], y[usable], "both curves lie between 0 and 1")


def kaplan_meier(times: Any, events: Any = None) -> SurvivalCurve:
    """`events` is 1 where the time ends in an event and 0 where it is censored. In a tie, events come first."""
    ends = numbers(times, "the times")
    observed = np.ones_like(ends) if events is None else numbers(events, "the events", like=ends)
    if not np.isin(observed, (0, 1)).all():
        raise InputError("each of the events is 1, or 0 for a censored time")
    distinct, counts = np.unique(ends[observed == 1], return_counts=True)
    at_risk = (len(ends) - np.searchsorted(np.sort(ends), distinct)).astype(float)
    survival = np.cumprod(1 - counts / at_risk)
    with np.errstate(divide="ignore", invalid="ignore"):
        error = survival * np.sqrt(np.cumsum(counts / (at_risk * (at_risk - counts))))
    return SurvivalCurve(distinct, at_risk, counts.astype(float), survival, error)
