"""Populations whose rates change over time."""

from symdemog.models.changing.bridge import Bridge
from symdemog.models.changing.generation import ConstantGeneration, Cyclical
from symdemog.models.changing.mortality import ChangingMortality, ShiftingMortality
from symdemog.models.changing.periodic import Periodic
from symdemog.models.changing.renewal import ContinuousHyperstable, ContinuousMetastable
from symdemog.models.changing.shares import Hyperstable, Metastable
from symdemog.models.changing.tempo import ChangingFertility, TempoAdjustment
from symdemog.models.changing.transition import MetastableTransition

__all__ = [
    "Bridge",
    "ChangingFertility",
    "ChangingMortality",
    "ConstantGeneration",
    "ContinuousHyperstable",
    "ContinuousMetastable",
    "Cyclical",
    "Hyperstable",
    "Metastable",
    "MetastableTransition",
    "Periodic",
    "ShiftingMortality",
    "TempoAdjustment",
]
