"""The works, and citations of them as people type them."""

from __future__ import annotations

import re
from dataclasses import dataclass

from symdemog.errors import InputError

WORKS = {
    "schoen2001": "Schoen 2001",
    "schoen2005": "Schoen 2005",
    "schoen2006": "Schoen 2006",
    "keyfitz2005": "Keyfitz and Caswell 2005",
    "pop502": "Rodríguez, POP 502",
}
AUTHORS = {
    r"schoen": ("schoen2001", "schoen2005", "schoen2006"),
    r"keyfitz(?:\s*(?:and|&|,|-)?\s*caswell)?|caswell|k\s*&\s*c": ("keyfitz2005",),
    r"(?:rodr[ií]guez\W*)?pop\s*502(?:\s*notes)?|rodr[ií]guez": ("pop502",),
}
_WORDS = {"ex": "exercise", "exercises": "exercise", "§": "section", "sec": "section", "tables": "table"}


@dataclass(frozen=True)
class Source:
    """`equations` holds equation numbers one by one, and other places by name: "19", "13.1.8", "Table 2"."""

    work: str
    equations: tuple[str, ...]
    written: str

    @property
    def rank(self) -> tuple[int, list[int]]:
        """For setting places in the order of the works."""
        return list(WORKS).index(self.work), [int(number) for number in re.findall(r"\d+", self.equations[0])]

    def __str__(self) -> str:
        return f"{WORKS[self.work]} {self.written}"


def read_source(text: str) -> Source:
    """From `schoen2005 (1)-(9), (12), Table 1`."""
    work, _, written = text.strip().partition(" ")
    if work not in WORKS or not written.strip():
        raise InputError(f"expected one of {', '.join(WORKS)} and then its equations, but found {text!r:.60}")
    places = [place for item in written.split(",") for place in _expand(item.strip())]
    return Source(work, tuple(dict.fromkeys(places)), written.strip())


def _expand(item: str) -> list[str]:
    if span := re.fullmatch(r"\(((?:\w+\.)*)(\d+)\) *[-–] *\(((?:\w+\.)*)(\d+)\)", item):
        if span[1] != span[3] or not 0 < int(span[4]) - int(span[2]) < 100:
            raise InputError(f"{item} is not a range of equations within one section")
        return [f"{span[1]}{number}" for number in range(int(span[2]), int(span[4]) + 1)]
    return [item[1:-1] if re.fullmatch(r"\([\w.]+\)", item) else item]


def normal(place: str) -> str:
    """One spelling of a place: "Eq. (19)" is "19", and "Ex. 7.3" is "exercise 7.3"."""
    words = re.findall(r"§|\w+(?:\.\w+)*", re.sub(r"(?i)\b(eqs?|eqn|equations?|formula)\b\.?", " ", place).lower())
    return " ".join(_WORDS.get(word, word) for word in words)


def read_citation(text: str) -> tuple[tuple[str, ...], str] | None:
    """The works that a citation may mean, and the place in them; None if it names no work."""
    for pattern, works in AUTHORS.items():
        if match := re.match(rf"\s*(?:{pattern})(?![a-z-])[\s,]*(?:\(?((?:19|20)\d\d)\b\)?)?", text, re.IGNORECASE):
            dated = tuple(work for work in works if not match[1] or match[1] in work or work == "pop502")
            return dated, normal(text[match.end() :])
    return None
