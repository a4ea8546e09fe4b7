"""LaTeX to tokens. Fonts, spacing, bracket sizes and equation numbers go no further than this."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from symdemog.errors import LimitError
from symdemog.language import limits
from symdemog.language.latex import commands
from symdemog.language.latex.boxes import Box, Kind
from symdemog.language.lines import Line
from symdemog.language.names import RAISED, lowered

_PIECE = re.compile(
    r"""(?P<blank>\s+) | (?P<label>\\(?:tag\*?|label)\s*\{[^{}]*\}) | (?P<space>\\[hm]space\*?\{[^{}]*\})
    | (?P<begin>\\begin\s*\{(?:array\}\s*\{[^{}]*|\w+\*?)\}) | (?P<end>\\end\s*\{\w+\*?\})
    | (?P<connective>(?:(?<=[,;]\s)|(?<=quad\s))(?:and|where|for)(?=\s|\\[ ,;q]))
    | (?P<newline>\\\\(?:\[[\d.]+(?:pt|em|ex|mm|cm)\])?)
    | (?P<number>[0-9]+(?:\{,\}[0-9]{3})*(?:\.[0-9]+)?|\.[0-9]+) | (?P<lowered>[₀-₉]+)"""
    rf"| (?P<raised>[{RAISED}]+) | \\[a-zA-Z]+ | \\. | <= | >= | := | \.\.\. | (?<![{{^*])\*\* | .",
    re.VERBOSE | re.DOTALL,
)
_NUMBERED = r"\(\s*(?:[A-Z]\.?)?\d+(?:\.\d+)*[a-z]?'?\s*\)"
_EQUATION_NUMBER = re.compile(
    rf"(?:(?:\\q?quad|\\eqno|(?<!\\)[,;.](?=\s))\s*(?:{_NUMBERED}|\\text\{{\s*{_NUMBERED}\s*\}})|\(\d+(?:\.\d+){{2,}}\))"
    r"(?=[\s.,;]*(?:$|\\\\|\\end|\\\]))"
)
_WORDS = re.compile(r"\s*\{((?:[^{}\\]|\\[_ ,;])*)\}")
_WORD = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_SWITCHED_WORD = re.compile(r"\s*([A-Za-z]{3,})\s*(?=\})")
_CONNECTIVES = {"and", "or", "if", "for", "when", "where", "otherwise", "else", "with", "as", "so", "then", "thus"}

Token = tuple[str, Box]  # the terminal of layout.lark, and what stood in the text


@dataclass(frozen=True)
class _Opened:
    box: Box
    closer: str
    font: str  # to go back to


def tokens(source: Line) -> list[Token]:
    return _Lexer(source).run()


class _Lexer:
    def __init__(self, source: Line) -> None:
        self.source, self.text, self.at = source, source.text, 0
        self.found: list[Token] = []
        self.opened: list[_Opened] = []
        self.lefts: list[int] = []  # for each \left, where its tokens start
        self.font, self.next_font = "", ""
        self.space, self.start = 0, 0
        self.size = ""  # \left or \right, when one comes just before

    def run(self) -> list[Token]:
        while self.at < len(self.text):
            self.start = self.at
            match = _EQUATION_NUMBER.match(self.text, self.at)
            if match is None:
                match = _PIECE.match(self.text, self.at)
                assert match is not None
                self.at = match.end()
                getattr(self, f"_{match.lastgroup or 'piece'}")(match.group())
            else:
                self.at = match.end()
        if self.opened:
            last = self.opened[-1]
            raise last.box.error(f"this '{last.box.text}' is never closed; expected '{last.closer}'")
        return self.found

    def box(self, kind: Kind, text: str) -> Box:
        return Box(kind, text, *self.source.position(self.start), self.space, self.next_font or self.font)

    def emit(self, terminal: str, kind: Kind, text: str, font: str = "") -> Box:
        box = self.box(kind, text)
        self.found.append((terminal, replace(box, font=font) if font and box.font != "bold" else box))
        self.space, self.size = 0, ""
        self.next_font = self.next_font if terminal == "ACCENT" else ""
        return box

    @property
    def last(self) -> str:
        return self.found[-1][0] if self.found else ""

    @property
    def follows_operand(self) -> bool:
        if self.last == "LEAF":
            return self.found[-1][1].kind not in ("sign", "gap") or self.found[-1][1].text in ("!", "*", "%")
        return self.last in ("CLOSE", "_END", "PRIME")

    @property
    def in_table(self) -> bool:
        return bool(self.opened) and self.opened[-1].box.kind == "table"

    def _blank(self, text: str) -> None:
        self.space = max(self.space, 1)

    _label = _blank

    def _space(self, text: str) -> None:
        self.space = 2

    def _connective(self, text: str) -> None:
        self.emit("LEAF", "sign" if text == "and" else "prose", text)

    def _number(self, text: str) -> None:
        pair = [terminal for terminal, _ in self.found[-2:]]
        if self.last == "PAIR" or pair == ["PAIR", "LEAF"]:  # \frac12
            text, self.at = text[0], self.start + 1
        elif len(text) > 1 and self.last in ("SUB", "SUP", "ROOT", "ACCENT"):
            raise self.box("number", text).error(f"LaTeX takes only the first character of {text:.20} here; use braces")
        if text == ".":
            raise self.box("number", text).error("expected '{'")
        self.emit("LEAF", "number", text.replace("{,}", ""))

    def _lowered(self, text: str) -> None:
        self.emit("SUB", "sign", "_")
        self.emit("LEAF", "number", lowered(text))

    def _raised(self, text: str) -> None:
        self.emit("SUP", "sign", "^")
        self.emit("OPEN", "fence", "{")
        for piece in re.findall(r"\d+|.", lowered(text)):
            self._number(piece) if piece.isdigit() else self._piece(piece)
        self.emit("CLOSE", "fence", "}")

    def _begin(self, text: str) -> None:
        environment = re.findall(r"\w+", text)[1]
        if environment in (*commands.MATRICES, "cases", "dcases"):
            self._open(self.emit("BEGIN", "table", environment), rf"\end{{{environment}}}")
        elif environment not in commands.DISPLAYS:
            raise self.box("table", text).error(f"the environment {environment:.30} is not understood")

    def _end(self, text: str) -> None:
        environment = re.findall(r"\w+", text)[1]
        if environment not in commands.DISPLAYS:
            self._close("_END", rf"\end{{{environment}}}")

    def _newline(self, text: str) -> None:
        if self.font == "stack":  # the lines under a sum
            self.emit("LEAF", "sign", ",")
        else:
            self.emit("_NEXT_LINE" if self.in_table else "LEAF", "gap", "\\\\")

    def _open(self, box: Box, closer: str) -> None:
        self.opened.append(_Opened(box, closer, self.font))
        self.font = box.font
        if len(self.opened) > limits.NESTING:
            raise LimitError(f"brackets nest more than {limits.NESTING} deep", box.line, box.column)

    def _close(self, terminal: str, text: str) -> None:
        if self.opened and self.opened[-1].closer == "|" != text:
            raise self.opened[-1].box.error("this '|' is never closed; a bar is read only as an absolute value")
        if not self.opened or self.opened[-1].closer != text:
            expected = f"expected '{self.opened[-1].closer}', but found" if self.opened else "nothing opens this"
            raise self.box("fence", text).error(f"{expected} '{text}'")
        self.font = self.opened.pop().font
        self.emit(terminal, "fence", text)

    def _piece(self, text: str) -> None:
        text = commands.SYNONYMS.get(text, text)
        if text == r"\|":
            closes = self.opened and self.opened[-1].closer == r"\rVert" and self.size != r"\left"
            text = r"\rVert" if closes else r"\lVert"
        if text in (r"\left", r"\right"):
            self.size = text
        elif text in commands.IGNORED or text in commands.SPACES:
            self.space = 2 if text in commands.SPACES else self.space
        elif self.size or text == "|" or text in commands.BRACKETS or text in commands.BRACKETS.values():
            self._bracket(text)
        elif text in commands.FONTS or text in commands.SWITCHES:
            self._font(text)
        elif text in ("_", "^"):
            scripted = self.follows_operand and self.space < 2
            if not scripted and not (self.last == "LEAF" and self.found[-1][1].text in ("|", "top", "prime", "circ")):
                self.emit("OPEN", "fence", "{")  # a script with nothing before it belongs to what follows
                self.emit("CLOSE", "fence", "}")
            self.emit("SUB" if text == "_" else "SUP", "sign", text)
        else:
            self._symbol(text)

    def _symbol(self, text: str) -> None:
        if text.isascii() and text.isalpha():
            self.emit("LEAF", "letter", text)
        elif text in commands.LETTERS:
            self.emit("LEAF", "letter", *commands.LETTERS[text])
        elif text in commands.SIGNS:
            self.emit("LEAF", "sign", commands.SIGNS[text])
        elif text[0] == "\\" and text[1:] in commands.FUNCTIONS:
            self.emit("LEAF", "function", text[1:])
        elif text in commands.OPERATORS:
            self.emit("LEAF", "operator", commands.OPERATORS[text])
        elif text in commands.PAIRS or text in commands.ACCENTS:
            self.emit(
                "PAIR" if text in commands.PAIRS else "ACCENT", "accent", (commands.PAIRS | commands.ACCENTS)[text]
            )
        elif text == r"\sqrt":
            self.emit("ROOT", "root", text)
        elif text == "'":
            self.emit("PRIME", "sign", "prime") if self.follows_operand else self.emit("LEAF", "sign", "prime")
        elif text in ("&", r"\quad", r"\qquad"):
            self.emit("_NEXT_CELL" if text == "&" and self.in_table else "LEAF", "gap", text.replace("qq", "q"))
        else:
            advice = f": {commands.ADVICE[text]}" if text in commands.ADVICE else ""
            raise self.box("sign", text).error(f"cannot read '{text:.30}'{advice}")

    def _bracket(self, text: str) -> None:
        size, is_open = self.size, bool(self.opened) and self.opened[-1].closer == "|"
        if size == r"\left":
            self.lefts.append(len(self.found))
        left = self.lefts.pop() if size == r"\right" and self.lefts else None
        if text == ".":
            self.size = ""
        elif text == "|" and is_open and size != r"\left" and (size or self.follows_operand):
            self._close("CLOSE", text)
        elif text == "|" and size != r"\left" and self.text[self.at : self.at + 20].lstrip().startswith(("_", "^")):
            if left is not None and left < len(self.found):  # \left. ... \right|_{x=0} marks off what is evaluated
                self.found.insert(left, ("OPEN", replace(self.found[left][1], kind="fence", text="(", font="")))
                self.emit("CLOSE", "fence", ")")
                self.emit("LEAF", "gap", "")
            self.emit("LEAF", "sign", "|")
        elif text == "|" and not size and self.follows_operand and self._is_given():
            self.emit("LEAF", "sign", ",")
        elif text in commands.BRACKETS or text == "|":
            terminal = "_DEGREE" if text == "[" and self.last == "ROOT" else "OPEN"
            self._open(self.emit(terminal, "fence", text), commands.BRACKETS.get(text, text))
        elif text in commands.BRACKETS.values():
            self._close("CLOSE", text)
        else:
            raise self.box("fence", text).error(f"expected a bracket after {size}, but found '{text:.30}'")

    def _is_given(self) -> bool:
        """Whether this is the one bar in round brackets, as in l(x|z), where it sets apart another argument."""
        rest = re.match(r"([^|()]{1,200})\)", self.text[self.at : self.at + 201])
        return bool(self.opened and self.opened[-1].closer == ")" and rest and "vert" not in rest[1])

    def _font(self, command: str) -> None:
        font = (commands.FONTS | commands.SWITCHES)[command]
        match = (_SWITCHED_WORD if command in commands.SWITCHES else _WORDS).match(self.text, self.at)
        written = match[1] if match else ""
        if font == "upright" and re.fullmatch(r"[a-z]{2,}(\\ [A-Za-z]+)+", written):  # a phrase is one name
            written = written.replace("\\ ", "_")
        written = re.sub(r"\\[ ,;]", " ", written).replace("\\_", "_")
        word = written.strip() if font == "text" else written.replace(" ", "")
        is_name = _WORD.fullmatch(word) and (font == "text" or "_" not in re.sub(r"\\_", "", match[1] if match else ""))
        if (
            match
            and font == "text"
            and (not is_name or word in _CONNECTIVES or (word != written and not word.isupper()))
        ):
            self.at = match.end()
            if word in ("", ".", ",", ";", "and", "or"):
                self.emit("LEAF", "sign", word) if word else self._space(word)
            else:
                self.emit("LEAF", "prose", word)
        elif match and is_name and font in ("text", "upright", "") and not re.fullmatch("d[a-z]|.", word):
            self.at = match.end()
            self.emit("LEAF", "function" if word in commands.FUNCTIONS else "word", word, font)
        elif command in commands.SWITCHES:
            self.font = font
        elif (brace := re.compile(r"\s*\{").match(self.text, self.at)) is not None:
            self.at, self.next_font = brace.end(), "upright" if font == "text" else font
            self._open(self.emit("OPEN", "fence", "font"), "}")
        else:
            self.next_font = font
