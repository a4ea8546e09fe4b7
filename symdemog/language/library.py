"""The catalogue's files, as far as the language needs them: a text may import an entry's definitions.

An entry is `.demog` text. Its lines that start with `#:` are comments to the language, and give the entry its
heading and its sections. What stands before the first section is shared by all of them, and is what is imported.
"""

from __future__ import annotations

import difflib
import re
from functools import cache
from pathlib import Path

from symdemog.errors import InputError

SECTIONS = ("part", "beyond", "numbers", "erratum", "example")
_SECTION = re.compile(rf"^#: *({'|'.join(SECTIONS)})\b", re.MULTILINE)


def folder() -> Path:
    """Inside an installed package, or beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "derivations" if (package / "derivations").is_dir() else package.parent / "derivations"


def files() -> list[Path]:
    return sorted(folder().glob("*/*.demog"))


@cache
def _by_name() -> dict[str, Path]:
    found = {path.stem: path for path in files()}
    for path in list(found.values()):
        for listed in re.findall(r"^#: *aliases:(.*)$", path.read_text("utf-8"), re.MULTILINE):
            found |= {alias.strip(): path for alias in listed.split(",") if alias.strip() not in found}
    return found


def opening(text: str) -> str:
    """What stands before the first section."""
    section = _SECTION.search(text)
    return text[: section.start()] if section else text


def imported(name: str) -> str:
    """The assumptions and definitions of the entry with this id or alias."""
    path = _by_name().get(name)
    if path is None:
        near = difflib.get_close_matches(name, list(_by_name()), n=1)
        raise InputError(f"the catalogue has no entry {name!r:.60}" + (f"; did you mean {near[0]}?" if near else ""))
    return opening(path.read_text("utf-8"))
