"""Stable populations: in continuous age, and from data by age group."""

from symdemog.models.stable.grouped import GroupedPopulation
from symdemog.models.stable.model import StablePopulation

__all__ = ["GroupedPopulation", "StablePopulation"]
