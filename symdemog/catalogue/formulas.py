"""An entry's formulas as Derivations."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import sympy as sp

import symdemog.models  # noqa: F401  (registers the built-in models)
from symdemog.catalogue.entry import Entry
from symdemog.errors import InputError
from symdemog.language import matrices
from symdemog.language.document import build, read
from symdemog.language.formula import Formula
from symdemog.language.nodes import is_matrix
from symdemog.language.parser import parse
from symdemog.language.scope import Condition, Parameter
from symdemog.language.syntax import Statement
from symdemog.models.derivation import Derivation


def _example(entry: Entry) -> str:
    return "\n".join(section.text.strip() for section in entry.sections if section.kind == "example")


def example_values(entry: Entry) -> dict[str, Any]:
    """Typical values of the parameters."""
    return read(entry.opening + _example(entry)).values


def derivations(entry: Entry, given: str | None) -> dict[str, Derivation]:
    schedules = [s for s in parse(_example(entry) if given is None else given) if s.keyword in ("let", "solve")]
    texts = [entry.opening, *(entry.text(section) for section in entry.sections if section.kind != "erratum")]
    homes = [[s for s in parse(text) if s.keyword != "claim"] for text in texts]
    return {name: _derivation(entry, name, homes, schedules) for name in entry.formulas}


def _derivation(entry: Entry, name: str, homes: list[list[Statement]], schedules: list[Statement]) -> Derivation:
    for statements in homes:
        own = {s.parts[0].text for s in statements if s.keyword in ("let", "solve")}
        if name in own:
            break
    else:
        raise InputError(f"the entry {entry.id} lists the formula {name}, but does not define it")
    # What is assumed of an arbitrary schedule is assumed for every argument, so it is read before any is defined.
    general = build(statements).scope
    scope = build(
        [*(s for s in statements if s.keyword != "assume"), *(s for s in schedules if s.parts[0].text not in own)]
    ).scope
    definition = scope.definitions[name]
    taken = scope.inputs(*definition.expressions) | scope.definitions.keys()
    arguments = [sp.Symbol(p.name if p.name not in taken else f"{p.name}_arg") for p in definition.parameters]
    result = definition(*arguments)
    result = matrices.entries(matrices.named(result, definition.body.shape)) if is_matrix(definition.body) else result
    inputs = scope.inputs(result)

    def applies(condition: Condition) -> bool:
        return (
            not condition.over
            and general.inputs(*condition.expressions) <= inputs
            and not general.needed_by(*condition.expressions)
        )

    parameters = tuple(map(Parameter, (argument.name for argument in arguments)))
    scope = replace(scope, assumptions=tuple(filter(applies, general.assumptions)), parameters=parameters)
    meaning = next((text for symbol, text in entry.symbols.items() if symbol.partition("(")[0] == name), name)
    return Derivation(Formula(scope, result), name, meaning.removeprefix("the "))
