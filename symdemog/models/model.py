"""What all models share: their quantities can be listed, and they can be made by name."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

from symdemog.notebook import Typeset

# By these names the command line and the formula language make models.
CONSTRUCTORS: dict[str, Callable[..., Model]] = {}

_Maker = TypeVar("_Maker", bound=Callable[..., Any])


class Model(Typeset):
    """A quantity is a public method that is annotated to return a Derivation."""

    # What `symdemog derive` shows unless asked for others, as typed there: "births(t)".
    headline: ClassVar[tuple[str, ...]] = ()

    # The names that stand for age or time in the schedules that the model is given.
    variables: ClassVar[tuple[str, ...]] = ("x",)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the inputs."""
        raise NotImplementedError

    def usage(self, quantity: str) -> str:
        """A quantity with its arguments, and the first line of what it is."""
        method = getattr(self, quantity)
        arguments = (
            p.name if p.default is p.empty else f"{p.name}={p.default}"
            for p in inspect.signature(method).parameters.values()
        )
        return f"{quantity}({', '.join(arguments)})\n    " + (inspect.getdoc(method) or "").partition("\n")[0]

    @classmethod
    def quantities(cls) -> tuple[str, ...]:
        methods = inspect.getmembers(cls, inspect.isfunction)
        return tuple(n for n, m in methods if n[0] != "_" and m.__annotations__.get("return") == "Derivation")


def constructor(name: str) -> Callable[[_Maker], _Maker]:
    """Register a class or function that makes a model from numbers, text, lists of these, and other models."""

    def register(maker: _Maker) -> _Maker:
        CONSTRUCTORS[name] = maker
        return maker

    return register
