"""Typeset display in notebooks."""

from __future__ import annotations

from importlib import import_module


class Typeset:
    """The display layer stands above every class that uses this, so it is found by name, and only in a notebook."""

    def _repr_html_(self) -> str:
        return import_module("symdemog.display.notebook").html(self)
