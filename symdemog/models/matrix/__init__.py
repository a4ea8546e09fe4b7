"""Constant projection matrices: any life cycle, and the Leslie model."""

from symdemog.models.matrix.leslie import Leslie
from symdemog.models.matrix.model import MatrixModel

__all__ = ["Leslie", "MatrixModel"]
