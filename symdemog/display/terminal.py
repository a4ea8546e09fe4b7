"""Colours and progress bars. Neither reaches a pipe."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeVar

import click

Item = TypeVar("Item")
_COLOURS = {"proved": "green", "supported": "cyan", "refuted": "red", "undecided": "yellow"}


def styled(piece: str, role: str) -> str:
    """The role is a verdict, or anything else for words that stand back."""
    return click.style(piece, fg=_COLOURS[role], bold=True) if role in _COLOURS else click.style(piece, dim=True)


def progress(items: Iterable[Item], description: str, total: float | None) -> Iterable[Item]:
    from rich.console import Console
    from rich.progress import track

    console = Console(stderr=True)
    return track(items, description, total, console=console, transient=True, disable=not console.is_terminal)
