"""Demography: each model derives its quantities. Importing this registers the language's built-in models."""

from symdemog.models import builtins, idm, matrix

__all__ = ["idm", "matrix"]

builtins.register()
