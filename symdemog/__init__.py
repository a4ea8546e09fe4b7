"""Verify, derive and compile the formulas of mathematical demography."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from symdemog.errors import (
    InputError,
    LimitError,
    ParseError,
    SymdemogError,
    SymdemogWarning,
    UndefinedError,
    UnsupportedError,
)

__version__ = "0.1.0"

# Loaded on first use, so that the command line starts without SymPy.
_HOMES = {
    "Derivation": "symdemog.models.derivation",
    "GroupedPopulation": "symdemog.models.stable",
    "IDM": "symdemog.models.idm",
    "Leslie": "symdemog.models.matrix",
    "LifeTable": "symdemog.models.mortality",
    "MatrixModel": "symdemog.models.matrix",
    "Mortality": "symdemog.models.mortality",
    "StablePopulation": "symdemog.models.stable",
    "check": "symdemog.checking",
    "export": "symdemog.compiling.export",
    "lambdify": "symdemog.compiling",
    "read_matrix": "symdemog.readers.matrices",
    "read_rates": "symdemog.readers.rates",
}
_NAMESPACES = {
    "catalogue": "symdemog.catalogue",
    "changing": "symdemog.models.changing",
    "methods": "symdemog.models.methods",
    "multistate": "symdemog.models.multistate",
    "plot": "symdemog.display.plots",
}

__all__ = [
    "InputError",
    "LimitError",
    "ParseError",
    "SymdemogError",
    "SymdemogWarning",
    "UndefinedError",
    "UnsupportedError",
    *_HOMES,
    *_NAMESPACES,
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES and name not in _NAMESPACES:
        raise AttributeError(f"module 'symdemog' has no attribute {name!r}")
    import_module("symdemog.models")  # registers the language's built-in models
    globals()[name] = getattr(import_module(_HOMES[name]), name) if name in _HOMES else import_module(_NAMESPACES[name])
    return globals()[name]


def __dir__() -> list[str]:
    return sorted(__all__)
