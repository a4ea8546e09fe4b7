"""Cut a text into statements: one a line, continued while a bracket is open."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from symdemog.errors import LimitError, ParseError
from symdemog.language import limits

# LaTeX and strings are taken whole, so that a bracket or a # inside them counts for nothing.
_PIECE = re.compile(r'\$\$[^$]*\$\$|\$[^$]*\$|"[^"\n]*"|\\.|#[^\n]*|[^$"\\#()\[\];\n]+|.', re.DOTALL)


@dataclass(frozen=True)
class Line:
    """The text of one statement, with its comments blanked, and where it starts."""

    text: str
    number: int
    column: int
    comment: str = ""

    def position(self, offset: int) -> tuple[int, int]:
        """The line and column of a character of the text."""
        breaks = self.text.count("\n", 0, offset)
        return self.number + breaks, offset - self.text.rfind("\n", 0, offset) if breaks else self.column + offset


def split(text: str) -> Iterator[Line]:
    """The statements of a text. A semicolon outside brackets ends one too."""
    if len(text) > limits.TEXT_LENGTH:
        raise LimitError(f"the text has {len(text):,} characters; the limit is {limits.TEXT_LENGTH:,}")
    whole = Line(re.sub(r"\r\n?", "\n", text.removeprefix("\ufeff")), 1, 1)
    pieces: list[str] = []
    opened: list[int] = []
    start, comment = 0, ""
    for match in _PIECE.finditer(whole.text + "\n"):
        piece = match.group()
        if piece in ("\n", ";") and not opened:
            if "".join(pieces).strip():
                yield Line("".join(pieces), *whole.position(start), comment)
            pieces, start, comment = [], match.end(), ""
            continue
        if piece.startswith("#"):
            comment, piece = comment or piece[1:].strip(), " " * len(piece)
        elif piece in ("(", "["):
            opened.append(match.start())
            if len(opened) > limits.NESTING:
                raise LimitError(f"brackets nest more than {limits.NESTING} deep", *whole.position(match.start()))
        elif piece in (")", "]") and opened:
            opened.pop()
        pieces.append(piece)
    if opened:
        bracket = whole.text[opened[-1]]
        closing = ")" if bracket == "(" else "]"
        raise ParseError(f"this '{bracket}' is never closed; expected '{closing}'", *whole.position(opened[-1]))
    if pieces:
        yield Line("".join(pieces), *whole.position(start), comment)
