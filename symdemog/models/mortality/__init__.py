"""Mortality: from a hazard in continuous age, and from rates by age group."""

from symdemog.models.mortality.model import Mortality
from symdemog.models.mortality.table import LifeTable

__all__ = ["LifeTable", "Mortality"]
