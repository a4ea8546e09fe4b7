"""Cut a text into statements: one a line, continued while a bracket is open."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from symdemog.errors import LimitError, ParseError
from symdemog.language import limits

# LaTeX and strings are taken whole, so that a bracket or a # inside them counts for nothing.
_PIECE = re.compile(
    r'\$\$[^$]*\$\$|\$[^$]*\$|"[^"\n]*"|\\(?:begin|end|[^\n])|#[^\n]*|[^$"\\#()\[\]{};\n]+|.', re.DOTALL
)
_CLOSING = {"(": ")", "[": "]", "{": "}", "\\begin": "\\end"}
# Copying from a PDF or a web page brings these along.
_INVISIBLE = dict.fromkeys((0xAD, 0x200B, 0x200C, 0x200D, 0x200E, 0x200F, 0x2060, 0x2061, 0xFEFF), " ")


@dataclass(frozen=True)
class Line:
    """The text of one statement, with its comments blanked, and where it starts."""

    text: str
    number: int
    column: int
    comment: str = ""

    @cached_property
    def _starts(self) -> list[int]:
        """For each of its lines, the offset of column 1."""
        return [1 - self.column, *(match.end() for match in re.finditer("\n", self.text))]

    def position(self, offset: int) -> tuple[int, int]:
        """The line and column of a character of the text."""
        breaks = bisect_right(self._starts, offset) - 1
        return self.number + breaks, offset - self._starts[breaks] + 1

    def offset(self, line: int, column: int) -> int:
        return self._starts[line - self.number] + column - 1


def split(text: str) -> Iterator[Line]:
    """The statements of a text. A semicolon outside brackets ends one too."""
    if len(text) > limits.TEXT_LENGTH:
        raise LimitError(f"the text has {len(text):,} characters; the limit is {limits.TEXT_LENGTH:,}")
    whole = Line(re.sub(r"\r\n?", "\n", text.removeprefix("\ufeff").translate(_INVISIBLE)), 1, 1)
    pieces: list[str] = []
    opened: list[re.Match[str]] = []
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
        elif piece == "$":
            raise ParseError("this '$' is never closed; expected '$'", *whole.position(match.start()))
        elif piece in _CLOSING:
            opened.append(match)
            if len(opened) > limits.NESTING:
                raise LimitError(f"brackets nest more than {limits.NESTING} deep", *whole.position(match.start()))
        elif piece in _CLOSING.values() and opened:
            opened.pop()
        pieces.append(piece)
    if opened:
        bracket, place = opened[-1].group(), whole.position(opened[-1].start())
        raise ParseError(f"this '{bracket}' is never closed; expected '{_CLOSING[bracket]}'", *place)
