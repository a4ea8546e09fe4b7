"""What is offered after a refutation."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Repair:
    text: str  # a claim that passes under the same assumptions and definitions
    description: str


@dataclass
class Advice:
    repairs: list[Repair] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, other: Advice) -> None:
        self.repairs += [repair for repair in other.repairs if all(repair.text != own.text for own in self.repairs)]
        self.notes += other.notes
