"""Schoen's intrinsically dynamic model."""

from symdemog.models.idm.model import IDM

__all__ = ["IDM"]
