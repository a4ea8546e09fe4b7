"""The search for counterexamples."""

from symdemog.checking.results import Counterexample
from symdemog.checking.search.hunt import Finding, Hunt, search
from symdemog.checking.search.points import Point
from symdemog.checking.search.probing import Probe, holds_at, sample_points, sides_at

__all__ = ["Counterexample", "Finding", "Hunt", "Point", "Probe", "holds_at", "sample_points", "search", "sides_at"]
