"""Scripts that belong to a name: a superscript that is no power, and a subscript that leads the next letter."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

from symdemog.language.latex.boxes import Box, Row, is_lone, squashed, texts

if TYPE_CHECKING:
    from symdemog.language.latex.reader import Reader

_LABEL_LETTERS = frozenset("cfmsuABFLMSU")  # as in the l_x^s of a standard, or the male rate mu_x^m
_WIDTHS = (("n",), ("5",), ("10",))  # of an age group


def with_prescripts(reader: Reader, row: Row) -> Row:
    """In 5_5M_x or n_nM_x the subscript can only lead the next letter, though it lacks its empty braces."""
    boxes = list(row)
    for i, (box, following) in enumerate(pairwise(row)):
        if following.kind != "letter" or following.pre or not following.sub:
            continue
        by_age = following.sub[0].text in ("x", "a")
        is_log = box.kind == "function" and box.text in ("log", "ln") and by_age
        if texts(box.sub) in _WIDTHS and (box.kind in ("number", "fence", "frac") or is_log or box.text == "n"):
            if box.kind != "letter" or (texts(box.sub) == ("n",) and by_age and "n" not in reader.local):
                instead = ", and not as a base" if is_log else ""
                reader.remark(f"the subscript {box.sub[0].text} is read as leading {following.text}{instead}")
                boxes[i : i + 2] = replace(boxes[i], sub=()), replace(following, pre=box.sub, space=1)
        elif (box.text,) in _WIDTHS and box.is_bare and by_age and box.text not in reader.names.values:
            written = f"{{}}_{{{box.text}}}{following.text}"
            reader.remark(f"{box.text} before {following.text} is read as a factor; an age group is written {written}")
    return tuple(boxes)


def _is_in_scope(reader: Reader, box: Box) -> bool:
    """Whether the scope has the name with its subscript, or as a function."""
    spelling = squashed(box.text + "".join(part.text for part in box.sub))
    return box.text in reader.names.functions or spelling in reader.spellings


def _labelled(reader: Reader, box: Box, written: str, label: str) -> Box:
    reader.remark(f"the superscript {written} on {box.text} is read as part of its name")
    return replace(box, sup=(), marks=(*box.marks, label))


def with_labels(reader: Reader, box: Box, bracket: Box) -> Box:
    """A superscript that is no power joins the name, or counts derivatives."""
    raised, marks = box.sup[0] if len(box.sup) == 1 and box.sup[0].is_bare else None, box.marks
    if box.text == "e" and box.sub and texts(box.sup) in (("o",), ("0",)):
        return replace(box, sup=())
    is_function = reader.names.functions.get(box.text) == 1 and not box.sub and bracket.is_fence("(")
    if marks in (("dot",), ("ddot",)) and not reader.is_known(f"{box.text}_{marks[0]}"):
        if is_function or (is_lone(bracket) and texts(bracket.rows[0]) == ("t",)):
            return replace(box, marks=(), primes=len(marks[0]) - 2)
        reader.remark(f"the dot on {box.text} is read as part of its name, and not as a derivative")
    if "star" in marks and box.font == bracket.font == "bold" and not reader.is_known(f"{box.text}_star"):
        reader.remark(f"the star on {box.text} is read as part of its name; the transpose is written ^\\top")
    if len(box.sup) > 1 and box.text != "e" and is_lone(box.sup[0]) and box.sup[1].kind in ("letter", "number"):
        label = box.sup[0].rows[0][0]  # l^{(i)k} is a power of l^{(i)}
        if label.kind == "letter" and len(box.sup[0].rows[0]) == 1 and label.text not in reader.local:
            return replace(_labelled(reader, box, f"({label.text})", label.text), sup=box.sup[1:])
    if box.pre and box.pre[0].text in reader.local:
        reader.remark(f"the {box.pre[0].text} that leads {box.text} is read as part of its name, so it does not vary")
    if box.pre and box.sup and not _is_in_scope(reader, box) and (date := _date(reader, box.sup)):
        return _labelled(reader, box, date.replace("_plus_", "+"), date)
    if box.pre and len(box.sup) > 1:
        reader.remark(f"the superscript on {box.text} is read as a power")
    if raised is None or (box.text == "e" and not box.sub and not marks and raised.font != "text"):
        return box
    if raised.kind in ("word", "function") and not reader.is_known(raised.text):
        return replace(box, sup=(), marks=(*marks, raised.text))
    if raised.is_fence("("):
        return _bracketed(reader, box, bracket, is_function)
    is_free = box.font != "bold" and not _is_in_scope(reader, box)
    if box.text.startswith("Delta_") and raised.text == "2" and is_free:
        if box.text == "Delta_sigma":
            return _labelled(reader, box, "2", "squared")
        reader.remark(f"the square is read as that of {box.text}, and not as a change in a square")
    if raised.kind == "number" and is_free and box.sub and len(raised.text) == 1:
        # A first power is idle, so l_x^1 belongs to population 1, and l_x^2 beside it to population 2.
        reader.found.numbered |= raised.text == "1" and box.sub[0].is_name and box.sub[0].text not in reader.local
        if reader.evidence.numbered:
            return _labelled(reader, box, raised.text, raised.text)
    is_unused = raised.kind == "letter" and not (reader.is_value(raised.text) or reader.is_known(raised.text))
    if is_unused and is_free and (box.pre or (box.sub and raised.text in _LABEL_LETTERS) or _is_argument(bracket)):
        return _labelled(reader, box, raised.text, raised.text)
    if raised.text == "1":
        reader.remark(f"the superscript on {box.text} is read as a power")
    elif raised.kind == "letter" and (
        box.sub or bracket.is_fence("(") or raised.text in _LABEL_LETTERS or raised.text.isupper()
    ):
        is_label = not reader.is_value(raised.text, in_scope=True) or (not box.sub and is_lone(bracket))
        if is_label and (raised.text, box.font) != ("T", "bold"):
            reader.remark(f"the superscript {raised.text} on {box.text} is read as a power")
    return box


def _date(reader: Reader, sup: Row) -> str | None:
    """The t or t + 5 on the numbers in an age group, which are not raised to such powers."""
    row = sup[0].rows[0] if len(sup) == 1 and sup[0].is_fence("(") and sup[0].is_bare else sup
    if texts(row[:2]) not in (("t",), ("t", "+")) or reader.is_value("t") or not all(box.is_bare for box in row):
        return None
    return "t" if len(row) == 1 else f"t_plus_{row[2].text}" if len(row) == 3 and row[2].text.isalnum() else None


def _is_argument(bracket: Box) -> bool:
    return is_lone(bracket) and not any("." in box.text for box in bracket.rows[0])


def _bracketed(reader: Reader, box: Box, bracket: Box, is_function: bool) -> Box:
    raised = box.sup[0]
    inside = raised.rows[0]
    if len(inside) == 1 and inside[0].is_bare and (inside[0].is_name or inside[0].text.isdigit()):
        label = inside[0].text
        if is_function and label.isdigit() and len(label) < 3:
            return replace(box, sup=(), primes=int(label))
        if label in reader.local and (reader.local[label] != "index" or reader.is_known(box.text)):
            raise raised.error(f"^{{({label})}} may be a power, a derivative or a label; write the one that is meant")
        if label in reader.local or "_".join((box.text, *box.marks, "sup")) in reader.evidence.sequences:
            reader.remark(f"the superscript ({label}) on {box.text} is read as an index")
            comma = (Box("sign", ",", raised.line, raised.column),) if box.sub else ()
            return replace(box, sup=(), sub=(*box.sub, *comma, *inside), marks=(*box.marks, "sup"))
        return _labelled(reader, box, f"({label})", label)
    if len(inside) == 2 and inside[0].is_sign("-") and inside[1].is_name and inside[1].is_bare:
        label = inside[1].text  # all causes but this one
        if (box.sub or is_lone(bracket)) and not reader.is_value(label):
            return _labelled(reader, box, f"(-{label})", f"minus_{label}")
    reader.remark(f"the superscript on {box.text} is read as a power")
    return box
