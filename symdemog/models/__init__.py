"""Demography: each model derives its quantities. Importing this registers the language's built-in models."""

from symdemog.models import builtins, changing, idm, matrix, mortality, multistate, stable

__all__ = ["changing", "idm", "matrix", "mortality", "multistate", "stable"]

builtins.register()
