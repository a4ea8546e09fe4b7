"""A machine-checked handbook of mathematical demography."""

from symdemog.catalogue.entry import Entry
from symdemog.catalogue.finding import entries, entry

__all__ = ["Entry", "entries", "entry"]
