"""One result of the catalogue, read from its file."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from symdemog.catalogue.citations import Source, read_source
from symdemog.errors import InputError
from symdemog.language.library import SECTIONS
from symdemog.notebook import Typeset

if TYPE_CHECKING:
    from symdemog.catalogue.reports import Report
    from symdemog.models.derivation import Derivation

KINDS = ("identity", "definition", "approximation", "limit", "inequality", "algorithm")
_FIELDS = ("title", "kind", "aliases", "cites", "about", "formulas", "unverifiable", "symbol", "notation")
_DIRECTIVE = re.compile(r"#: ?([a-z]+)(?: ([^:]*))?:(.*)")


@dataclass(frozen=True)
class Section:
    """Claims with their own assumptions and definitions, on top of the entry's opening.

    Those of an erratum must be refuted; all others must hold. An example has no claims.
    """

    kind: str
    title: str
    text: str  # with blank lines in front, so that line numbers are the file's
    source: Source | None = None  # where an erratum stands

    @property
    def heading(self) -> str:
        kinds = {"beyond": "Beyond the works", "numbers": "Printed numbers", "erratum": f"Erratum in {self.source}"}
        return f"{kinds[self.kind]}: {self.title}" if self.kind in kinds else self.title


@dataclass(frozen=True)
class Entry(Typeset):
    id: str
    topic: str
    title: str
    kind: str
    about: str
    aliases: tuple[str, ...]
    sources: tuple[Source, ...]
    symbols: dict[str, str] = field(hash=False)
    notation: str  # where the works' symbols differ from ours
    formulas: tuple[str, ...]  # the names of the definitions that are the result
    unverifiable: str  # why, for a result that the work does not give enough to check
    opening: str = field(repr=False)
    sections: tuple[Section, ...] = field(repr=False)

    @property
    def errata(self) -> tuple[Section, ...]:
        return tuple(section for section in self.sections if section.kind == "erratum")

    @property
    def has_schedules(self) -> bool:
        """Whether its example defines functions that the entry leaves arbitrary."""
        return any(s.kind == "example" and re.search(r"^(let|solve) ", s.text, re.MULTILINE) for s in self.sections)

    @property
    def prose(self) -> str:
        """What a search by words looks through."""
        sources = (f"{source.work} {source} {' '.join(source.equations)}" for source in self.sources)
        titles = (section.title for section in self.sections)
        heading = (self.id, *self.aliases, self.topic, self.title, self.kind, self.about)
        return " ".join([*heading, *sources, *titles]).lower()

    def text(self, section: Section) -> str:
        """A section under the opening, each line in its own place: a text that `check` takes."""
        return self.opening + section.text[self.opening.count("\n") :]

    def derivations(self, given: str | None = None) -> dict[str, Derivation]:
        """The entry's formulas by name, ready for `lambdify`.

        `given` defines the schedules that the entry leaves arbitrary, as in "let mu(x) = a*exp(b*x)".
        Without it they are those of the entry's example.
        """
        from symdemog.catalogue.formulas import derivations

        return derivations(self, given)

    def verify(self) -> Report:
        """Check every claim afresh."""
        from symdemog.catalogue.workers import reports

        (report,) = reports([self], figures=True)
        return report

    def description(self) -> dict[str, Any]:
        prose = {"about": self.about, "symbols": self.symbols, "notation": self.notation}
        return prose | {"formulas": list(self.formulas), "unverifiable": self.unverifiable}

    def record(self) -> dict[str, Any]:
        sources = [{"work": source.work, "equations": list(source.equations)} for source in self.sources]
        listed = {"id": self.id, "aliases": list(self.aliases), "title": self.title, "kind": self.kind}
        return listed | {"topic": self.topic, "sources": sources}


def read_entry(path: Path) -> Entry:
    try:
        return _entry(path, path.read_text("utf-8").splitlines())
    except InputError as error:
        raise InputError(f"{path.parent.name}/{path.name}: {error}") from None


def _directives(lines: Sequence[str]) -> list[tuple[int, str, str, str]]:
    """Each `#: key subject: text` with its line, joined with the indented `#:` lines that continue it."""
    found: list[tuple[int, str, str, str]] = []
    for number, line in enumerate(lines):
        match = _DIRECTIVE.match(line)
        if line.startswith("#:  ") and found:
            found[-1] = (*found[-1][:3], f"{found[-1][3]} {line[2:].strip()}".strip())
        elif match and match[1] in _FIELDS + SECTIONS:
            found.append((number, match[1], (match[2] or "").strip(), match[3].strip()))
        elif line.startswith("#:"):
            raise InputError(f"expected '#: key: text' with a key among {', '.join(_FIELDS + SECTIONS)}", number + 1, 1)
    return found


def _entry(path: Path, lines: list[str]) -> Entry:
    directives = _directives(lines)
    heads = [directive for directive in directives if directive[1] in SECTIONS]
    starts = [number for number, *_ in heads] + [len(lines)]
    sections = tuple(
        Section(
            kind, title, "\n" * start + "\n".join(lines[start:end]), read_source(where) if kind == "erratum" else None
        )
        for (start, kind, where, title), end in zip(heads, starts[1:], strict=True)
    )

    def every(key: str) -> list[str]:
        return [text for _, name, _, text in directives if name == key]

    def names(key: str) -> tuple[str, ...]:
        return tuple(name.strip() for text in every(key) for name in text.split(",") if name.strip())

    for key in ("title", "kind", "about"):
        if len(every(key)) != 1:
            raise InputError(f"an entry needs one line '#: {key}: ...'")
    if every("kind")[0] not in KINDS:
        raise InputError(f"the kind is one of {', '.join(KINDS)}")
    if not every("unverifiable") and not any(section.kind in ("part", "beyond", "numbers") for section in sections):
        raise InputError("an entry needs a '#: part:' with claims, or a reason why it is '#: unverifiable:'")
    return Entry(
        id=path.stem,
        topic=path.parent.name,
        title=every("title")[0],
        kind=every("kind")[0],
        about=every("about")[0],
        aliases=names("aliases"),
        sources=tuple(map(read_source, every("cites"))),
        symbols={subject: text for _, key, subject, text in directives if key == "symbol"},
        notation=" ".join(every("notation")),
        formulas=names("formulas"),
        unverifiable=" ".join(every("unverifiable")),
        opening="\n".join(lines[: starts[0]]) + "\n",
        sections=sections,
    )
