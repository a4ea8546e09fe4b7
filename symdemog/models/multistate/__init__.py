"""Populations that move between states."""

from symdemog.models.multistate.ages import MASH, MASM
from symdemog.models.multistate.chains import Exchange, Progression
from symdemog.models.multistate.constant import Multistate, ProportionalRates
from symdemog.models.multistate.eigenvectors import AdditiveEigenvector, ProportionalEigenvector
from symdemog.models.multistate.latent import Hierarchical, LatentRates

__all__ = [
    "MASH",
    "MASM",
    "AdditiveEigenvector",
    "Exchange",
    "Hierarchical",
    "LatentRates",
    "Multistate",
    "Progression",
    "ProportionalEigenvector",
    "ProportionalRates",
]
