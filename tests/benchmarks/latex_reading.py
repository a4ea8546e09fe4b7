"""Draw display equations at random from the reference works, and show how each is read with no names in scope.

    python tests/benchmarks/latex_reading.py SEED [COUNT]

Whether a reading is the one a person would give has to be judged by reading the output.
"""

from __future__ import annotations

import random
import re
import sys
from collections import Counter
from pathlib import Path

from symdemog.errors import SymdemogError
from symdemog.language.document import build
from symdemog.language.latex import transcribe
from symdemog.language.plain import plain
from symdemog.language.syntax import Node, Statement

SOURCES = Path(__file__).resolve().parents[3] / "shared" / "sources"


def displays() -> list[str]:
    texts = (path.read_text("utf-8") for path in sorted(SOURCES.glob("*.txt")))
    return [" ".join(display.split()) for text in texts for display in re.findall(r"\$\$(.+?)\$\$", text, re.DOTALL)]


def outcome(display: str) -> tuple[str, list[str]]:
    statements = [Statement("claim", (Node("latex", display, line=1, column=1),), 1)]
    try:
        read, _ = transcribe(statements)
    except SymdemogError as error:
        return "refused", [str(error)]
    lines = [*map(plain, read), *(f"note: {remark}" for remark in read[-1].remarks)]
    try:
        build(statements)
    except SymdemogError as error:
        return "read, but needs more before it can be checked", [*lines, f"needs: {error}"]
    return "read", lines


def main(seed: int, count: int = 100) -> None:
    counts: Counter[str] = Counter()
    for number, display in enumerate(random.Random(seed).sample(displays(), count), 1):
        kind, lines = outcome(display)
        counts[kind] += 1
        print(f"{number}. {display}", *lines, sep="\n    ")
    print(dict(counts))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
