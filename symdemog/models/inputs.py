"""What users pass to a model besides its rates: assumptions, values, counts and vectors."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from symdemog.errors import InputError, LimitError
from symdemog.language.document import read
from symdemog.language.draft import Draft
from symdemog.language.foreign import exact, to_expression
from symdemog.language.names import canonical
from symdemog.language.nodes import Call, Local, is_array
from symdemog.language.scope import Condition, Parameter, Range
from symdemog.language.traversal import names_in


def assume(draft: Draft, assumptions: str | Sequence[str] | None) -> None:
    """Add assumptions such as "0 < s < 1" about the draft's parameters."""
    for text in [assumptions] if isinstance(assumptions, str) else assumptions or []:
        if not isinstance(text, str):
            raise InputError('an assumption is text, such as "0 < s < 1"')
        try:
            document = read(text if text.lstrip().startswith("assume ") else f"assume {text}", draft.scope())
        except InputError as error:
            raise type(error)(f"in the assumption {text!r:.80}: {error.message}") from None
        known = {parameter.name for parameter in draft.parameters}
        for condition in document.scope.assumptions[len(draft.scope().assumptions) :]:
            if strange := sorted(document.scope.inputs(*condition.expressions) - known):
                raise InputError(f"the assumption {condition} is about {strange[0]}, which is not in the model")
            draft.assumptions.append(condition)
        for definition in document.scope.definitions.values():
            draft.add(definition)


def with_values(parameters: Iterable[Parameter], values: Mapping[str, Any] | None) -> tuple[Parameter, ...]:
    """The parameters, each with the value that is used when no other is given."""
    known = {parameter.name: parameter for parameter in parameters}
    for name, value in (values or {}).items():
        parameter = known.get(canonical(str(name)))
        if parameter is None:
            raise InputError(f"{name} is given a value, but the parameters are {', '.join(known) or 'none'}")
        vector = parameter.length is not None
        if vector != hasattr(value, "__len__"):
            raise InputError(f"the value of {name} must be {'a list of numbers' if vector else 'one number'}")
        numbers = [x if isinstance(x, sp.Expr) and not x.is_Float else exact(x) for x in (value if vector else [value])]
        if not all(number.is_number and number.is_real for number in numbers):
            raise InputError(f"the value of {name} must be real and finite, not {value}")
        known[parameter.name] = replace(parameter, default=sp.ImmutableMatrix(numbers) if vector else numbers[0])
    return tuple(known.values())


def count(value: Any, what: str, draft: Draft, least: int = 0, most: int = 1_000_000) -> sp.Expr:
    """A whole number, or the name of one. A name becomes a parameter."""
    number = to_expression(value, draft)
    if is_array(number) or not (number.is_Symbol or (number.is_Integer and number >= least)):
        raise InputError(f"{what} must be a name, or a whole number of at least {least}, not {value!r:.60}")
    if number.is_Symbol:
        if any(p.name == number.name and p.length is not None for p in draft.parameters):
            raise InputError(f"{what} cannot be called {number}, which is the name of a vector")
        draft.assumptions += [
            Condition(number, "integer", meaning=f"{what} is a whole number"),
            Condition(sp.Integer(least), "<=", number, meaning=f"{what} is at least {least}"),
        ]
    elif number > most:
        raise LimitError(f"{what} may be at most {most:,}")
    return number


def vector(draft: Draft, parameter: Parameter, sign: Any = None, meaning: str = "") -> None:
    """Declare a vector input. With sign "<" or "<=", each entry stands in that relation to zero."""
    draft.declare([parameter])
    if sign:
        j = Local("j")
        every = Range(j, sp.S.One, sp.S(parameter.length), integer=True)
        draft.assumptions.append(Condition(sp.S.Zero, sign, Call.of(parameter.name, j), (every,), meaning))


def items(values: Any, what: str, draft: Draft) -> list[Any]:
    """The items of a list, or of text for one."""
    found = to_expression(values, draft) if isinstance(values, str) else values
    if not hasattr(found, "__len__") or isinstance(found, Mapping):
        raise InputError(f"{what} must be a list")
    return list(found)


def formulas(values: Any, what: str, draft: Draft) -> list[sp.Expr]:
    """A list of finite numbers or formulas."""
    entries = [to_expression(item, draft) for item in items(values, what, draft)]
    if any(is_array(entry) or entry.has(sp.nan, sp.zoo) or entry.is_infinite for entry in entries):
        raise InputError(f"each entry of {what} must be one finite number or formula")
    return entries


def declare_symbols(draft: Draft, *expressions: sp.Expr) -> None:
    """Make parameters of the free symbols that are not yet."""
    known = {parameter.name for parameter in draft.parameters} | draft.definitions.keys()
    draft.declare(Parameter(name) for part in expressions for name in sorted(names_in(part) - known))


def choice(given: Any, what: str, choices: Collection[str]) -> str:
    wanted = given.lower().replace(" ", "_") if isinstance(given, str) else None
    found = next((option for option in choices if option.lower() == wanted), None)
    if found is None:
        raise InputError(f"{what} is one of {', '.join(choices)}; not {given!r:.60}")
    return found
