"""What verifying an entry found. It is plain data, which crosses between processes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

from symdemog.catalogue.entry import Section
from symdemog.checking.results import Result

Fate = Literal["refuted", "equivalent", "weaker", "survived"]


@dataclass(frozen=True)
class Figure:
    """A number as a work prints it, and as it is recomputed."""

    quantity: str
    printed: str
    recomputed: str


@dataclass(frozen=True)
class Check:
    """The verdict on one claim of a section. A symbolic claim rests on a free symbol or an arbitrary function."""

    section: Section
    result: Result
    symbolic: bool
    seconds: float
    figures: tuple[Figure, ...] = ()
    reason: str = ""  # the comment on the claim, for its first link

    @property
    def is_erratum(self) -> bool:
        return self.section.kind == "erratum"

    @property
    def as_recorded(self) -> bool:
        return self.result.verdict in (("refuted",) if self.is_erratum else ("proved", "supported"))


@dataclass(frozen=True)
class Mutant:
    """A formula with one slip. It is weaker if the slip only loosens an inequality, which then stays true."""

    line: int
    change: str
    fate: Fate


@dataclass(frozen=True)
class Report:
    """`problems` are faults that belong to no one claim, such as a formula that does not compile."""

    id: str
    checks: tuple[Check, ...] = ()
    problems: tuple[str, ...] = ()
    mutants: tuple[Mutant, ...] = ()

    @property
    def verdict(self) -> str:
        """The worst among the claims that must hold."""
        verdicts = {check.result.verdict for check in self.checks if not check.is_erratum}
        if self.problems:
            verdicts.add("undecided")
        return next((v for v in ("refuted", "undecided", "supported", "proved") if v in verdicts), "unverifiable")

    @property
    def as_recorded(self) -> bool:
        return not self.problems and all(check.as_recorded for check in self.checks)

    @property
    def errata(self) -> tuple[Check, ...]:
        return tuple(check for check in self.checks if check.is_erratum)

    def to_json(self) -> dict[str, Any]:
        def claim(check: Check) -> dict[str, Any]:
            return {"section": check.section.kind, "title": check.section.title, "symbolic": check.symbolic}

        return {
            "id": self.id,
            "verdict": self.verdict,
            "as_recorded": self.as_recorded,
            "problems": list(self.problems),
            "errata": [
                {"source": str(check.section.source), "fault": check.section.title} | check.result.to_json()
                for check in self.errata
            ],
            "claims": [claim(check) | check.result.to_json() for check in self.checks if not check.is_erratum],
            "mutants": [vars(mutant) for mutant in self.mutants],
        }
