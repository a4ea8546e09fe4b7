"""Formulas as MathML, which browsers typeset themselves, so that a page needs no script and no network."""

from __future__ import annotations

import html
import re
from collections.abc import Collection
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element
from markupsafe import Markup, escape

from symdemog.errors import SymdemogError
from symdemog.language.parser import parse
from symdemog.language.syntax import Node, Statement
from symdemog.language.typesetting import typeset

_BREAKS = set("=<>≤≥≠+−")  # a long formula may go on to a new line before these
_TALL = {"mfrac", "mtable", "munderover", "munder", "msqrt"}
_LARGE = set("∫∑∏")
_KEPT = {"stretchy", "fence", "form", "width", "linethickness", "accent", "lspace", "rspace"}


def mathml(formula: Node | Statement, sequences: Collection[str] = ()) -> Markup:
    """Browsers do not break a formula, so it is set in pieces that wrap like words."""
    row = convert_to_element(typeset(formula, sequences), display="block")[0]
    pieces: list[list[Element]] = [[]]
    for part in row:
        if part.tag == "mo" and _text(part) in _BREAKS and pieces[-1] and pieces[-1][-1].tag != "mo":
            part.set("form", "infix")
            pieces.append([])
        pieces[-1].append(part)
    written = (f'<math displaystyle="true">{"".join(map(_written, piece))}</math>' for piece in pieces)
    return Markup(f'<span class="formula">{"".join(written)}</span>')


def mathml_of_text(text: str) -> Markup:
    """A formula of the language, or several with commas. What is neither is shown as it is."""
    try:
        (statement,) = parse(f"assume {text}")
    except (SymdemogError, ValueError):
        return Markup("<code>{}</code>").format(text)
    return mathml(statement)


def _text(element: Element) -> str:
    return html.unescape(element.text or "")


def _is_tall(element: Element) -> bool:
    return any(part.tag in _TALL or _text(part) in _LARGE for part in element.iter())


def _written(element: Element, may_stretch: bool = True) -> str:
    """The converter's own serialiser leaves text unescaped, and so is not used."""
    marks = {name: value for name, value in element.attrib.items() if name in _KEPT}
    if element.get("mathvariant") == "normal":
        marks["mathvariant"] = "normal"
    if element.tag == "mo" and _text(element) in "()[]|" and not (may_stretch or element.get("minsize")):
        marks["stretchy"] = "false"
    opening = element.tag + "".join(f' {name}="{escape(value)}"' for name, value in marks.items())
    text = re.sub(r"\\([#$%&_{}])", r"\1", _text(element)) if element.tag == "mtext" else _text(element)
    tall = _is_tall(element)
    return f"<{opening}>{escape(text)}{''.join(_written(child, tall) for child in element)}</{element.tag}>"
