"""What a check returns. It is plain data, so that it crosses between processes and needs no SymPy to be read."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from typing import Any, Literal

from symdemog.checking import report
from symdemog.notebook import Typeset

Verdict = Literal["proved", "supported", "undecided", "refuted"]
_BEST_FIRST = ("proved", "supported", "undecided", "refuted")


@dataclass(frozen=True, repr=False)
class Counterexample(Mapping[str, "Fraction | float"]):
    """A point that meets the assumptions and breaks the claim. It maps each symbol to its value.

    A value is exact unless an assumed equation fixes it at an irrational number. The kind is "differs" (both sides
    are given), "order" (the remainder is larger than its O() term) or "undefined".
    """

    symbols: dict[str, Fraction | float]
    functions: dict[str, str]
    kind: Literal["differs", "order", "undefined"]
    reason: str
    left: str = ""
    right: str = ""
    entry: tuple[int, int] | None = None  # of a matrix, counted from zero
    point: Any = field(default=None, compare=False)  # the search's own form of it, for repair

    def __getitem__(self, name: str) -> Fraction | float:
        return self.symbols[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.symbols)

    def __len__(self) -> int:
        return len(self.symbols)

    def __bool__(self) -> bool:
        return True

    @property
    def where(self) -> str:
        given = {name: report.number(value) for name, value in self.symbols.items()} | self.functions
        return ", ".join(f"{name} = {value}" for name, value in given.items())

    def __str__(self) -> str:
        outcome = f"left {self.left}, right {self.right}" if self.kind == "differs" else self.reason
        return f"{self.where}: {outcome}" if self.where else outcome

    def __repr__(self) -> str:
        return f"<Counterexample {self}>"


@dataclass(frozen=True)
class Evidence:
    """How hard the search tried. `digits` is the agreement at a typical point, and None if exact or not measured."""

    points: int = 0
    families: int = 0
    digits: int | None = None
    exact: bool = False
    untested: int = 0  # typical points that met the assumptions, and could not be evaluated


@dataclass(frozen=True, repr=False)
class Result(Typeset):
    """The verdict on one claim, or the worst verdict on several, each of which is then among `links`."""

    verdict: Verdict
    claim: str  # as it was read
    line: int = 0
    functions: tuple[str, ...] = ()  # the arbitrary ones
    steps: tuple[str, ...] = ()
    methods: tuple[str, ...] = ()
    exceptions: tuple[str, ...] = ()  # thin sets where a side is undefined
    evidence: Evidence = Evidence()
    counterexample: Counterexample | None = None
    repairs: tuple[str, ...] = ()  # claims that pass under the same assumptions and definitions
    changes: tuple[str, ...] = ()  # what each repair changed
    notes: tuple[str, ...] = ()
    reason: str = ""  # why it is undecided
    remarks: tuple[str, ...] = ()  # where its LaTeX could be read in another way
    parts: tuple[Result, ...] = ()

    @property
    def links(self) -> tuple[Result, ...]:
        """The result for each claim of the text, and for each link of a chain."""
        return self.parts or (self,)

    @classmethod
    def of_all(cls, links: Sequence[Result]) -> Result:
        if len(links) == 1:
            return links[0]
        worst = max(links, key=lambda link: _BEST_FIRST.index(link.verdict))
        functions = tuple(sorted({name for link in links for name in link.functions}))
        steps = tuple(step for link in links for step in link.steps) if worst.verdict == "proved" else ()
        return replace(worst, functions=functions, steps=steps, parts=tuple(links))

    def to_json(self) -> dict[str, Any]:
        """One link, as lists, dictionaries, strings and numbers."""
        data = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "parts"}
        data = {name: list(value) if isinstance(value, tuple) else value for name, value in data.items()}
        data["evidence"] = vars(self.evidence)
        if example := self.counterexample:
            data["counterexample"] = {name: value for name, value in vars(example).items() if name != "point"}
            data["counterexample"]["symbols"] = {name: str(value) for name, value in example.items()}
        return data

    def __str__(self) -> str:
        return report.text(self)

    def __repr__(self) -> str:
        several = f" ({report.tally(self)})" if self.parts else ""
        return f"<Result {self.verdict}: {self.claim}{several}>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))
