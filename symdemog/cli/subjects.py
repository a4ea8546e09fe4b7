"""The formulas that a command line names: a model's quantities, a catalogue entry's, or the user's own."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from symdemog.errors import InputError

if TYPE_CHECKING:
    from symdemog.models.derivation import Derivation

_ALIASES = {"lambda": "growth_rate", "λ": "growth_rate", "r0": "net_reproductive_rate"}


def quantity(model: Any, word: str) -> Derivation:
    """From a name, perhaps with arguments: "generation_time(cohort)"."""
    from symdemog.models.builtins import call_with
    from symdemog.readers.models import read_call

    name, arguments, named = read_call(_ALIASES.get(word.lower(), word), model.quantities(), "quantity")
    return call_with(getattr(model, name), name, arguments, named)


def formulas(subject: str, words: Sequence[str]) -> tuple[dict[str, Any], str]:
    """Each formula under a name, and where they are from. A model needs `words`, the quantities that are wanted."""
    from symdemog.catalogue import entries
    from symdemog.catalogue.citations import read_citation
    from symdemog.models.model import CONSTRUCTORS
    from symdemog.readers.models import read_model
    from symdemog.readers.text import is_file, read_text

    in_file, key = is_file(subject), subject.strip().lower()
    head = re.match(r"([\w-]+)\s*([:(]|$)", key)
    is_model = bool(head) and head[1].replace("-", "_") in map(str.lower, CONSTRUCTORS)  # type: ignore[index]
    is_entry = read_citation(subject) or (head and any(key in (entry.id, *entry.aliases) for entry in entries()))
    if is_entry and not in_file and not (is_model and words):
        return _of_entry(subject, words)
    origin = Path(subject).name if in_file else subject
    if words:
        model = read_model(subject)
        return {re.sub(r"\W+", "_", word).strip("_"): quantity(model, word) for word in words}, f"the model {origin}"
    text = read_text(subject) if in_file and Path(subject).suffix.lower() in (".demog", ".txt", "") else subject
    is_matrix = re.search(r"^\s*let\s+[AUF]\s*=\s*(Matrix|\[)", text, re.MULTILINE) or re.fullmatch(r"\[[^,]*\]", key)
    if is_matrix or (in_file and text is subject) or (is_model and head and head[2] != "("):
        raise InputError(f"name the quantities that you want, among {', '.join(read_model(subject).quantities())}")
    if not in_file and re.fullmatch(r"[^(*]*\.(demog|txt|csv|xlsx)", key):
        raise InputError(f"there is no file {subject}")
    return {_name(text): text}, origin if in_file else ""


def _name(text: str) -> str:
    """That of the last definition, if it is the result."""
    from symdemog.language.parser import parse

    statements = parse(text)
    defined = [statement.parts[0].text for statement in statements if statement.keyword in ("let", "solve")]
    return defined[-1] if defined and all(statement.keyword != "claim" for statement in statements) else "formula"


def _of_entry(query: str, words: Sequence[str]) -> tuple[dict[str, Any], str]:
    from symdemog.catalogue import entry

    found = entry(query)
    derivations = found.derivations()
    if unknown := [word for word in words if word not in derivations]:
        raise InputError(f"{found.id} has no formula {unknown[0]}; it has {', '.join(derivations) or 'none'}")
    if not derivations:
        raise InputError(f"{found.id} states a property, and has no formula to compute")
    example = "; arbitrary schedules are those of the entry's example" * found.has_schedules
    source = f"{'; '.join(map(str, found.sources))} (catalogue entry {found.id}{example})"
    return {name: derivations[name] for name in words or derivations}, source
