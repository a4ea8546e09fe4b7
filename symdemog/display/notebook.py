"""What a notebook shows for a model, a derivation, a verdict or an entry."""

from __future__ import annotations

from typing import Any

from symdemog.catalogue.entry import Entry
from symdemog.checking.results import Result
from symdemog.display.pages import fragment
from symdemog.errors import SymdemogError
from symdemog.models.derivation import Derivation
from symdemog.models.model import Model


def html(shown: Any) -> str:
    if isinstance(shown, Entry):
        return fragment("entry", shown, shown.verify(), False)
    if isinstance(shown, Model):
        return fragment("model", shown, _defining(shown))
    return fragment("result" if isinstance(shown, Result) else "derivation", shown)


def _defining(model: Model) -> Derivation | None:
    """The quantity that says most about what a model is."""
    for name in ("projection_matrix", "hazard", *model.headline):
        try:
            if name in model.quantities():
                return getattr(model, name)()
        except (SymdemogError, TypeError):  # it does not exist, or it needs an argument
            continue
    return None
