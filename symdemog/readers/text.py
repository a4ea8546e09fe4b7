"""The text of a user's file, however their editor saved it."""

from __future__ import annotations

import codecs
import io
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

from symdemog.errors import InputError, LimitError, SymdemogWarning
from symdemog.language import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNDECODED = re.compile("[\udc80-\udcff]")
_MOST_BYTES = 4 * limits.TEXT_LENGTH


def is_file(argument: str) -> bool:
    try:
        return Path(argument).is_file()
    except (OSError, ValueError):  # a formula may be no valid file name
        return False


def read_text(path: str | Path) -> str:
    try:
        with open(path, "rb") as file:
            return decode(file.read(_MOST_BYTES + 1), str(path))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _encoding(start: bytes) -> str:
    """By the byte-order mark or, for UTF-16 without one, by where the zero bytes are."""
    zeros = [start[k:200:2].count(0) for k in (0, 1)]
    unmarked = (
        "utf-8-sig" if 4 * max(zeros) <= len(start[:200]) else "utf-16-be" if zeros[0] > zeros[1] else "utf-16-le"
    )
    return next((name for mark, name in _MARKS if start.startswith(mark)), unmarked)


def _legacy(line: str) -> str:
    """The bytes that were not UTF-8 are read as Western European Windows text."""
    return _UNDECODED.sub(lambda byte: byte[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace"), line)


def decode(data: bytes, source: str) -> str:
    """A code page is not guessed where it could change a symbol, and so only within comments."""
    if len(data) > _MOST_BYTES:
        raise LimitError(f"{source} is longer than the limit of {limits.TEXT_LENGTH:,} characters")
    encoding = _encoding(data)
    lines = data.decode(encoding, "surrogateescape" if encoding == "utf-8-sig" else "replace").splitlines(keepends=True)
    for number, line in enumerate(lines, 1):
        if "\0" in line or _UNDECODED.search(line.partition("#")[0]):
            raise InputError(f"line {number} of {source} is not UTF-8 text; save the file as UTF-8")
    return "".join(_legacy(line) if _UNDECODED.search(line) else line for line in lines).removesuffix("\x1a")


def read_lines(path: str | Path) -> Iterator[str]:
    """Of a table, as they are needed. A code page could change only its labels, so one is assumed, with a warning."""
    try:
        with open(path, "rb") as file:
            encoding, warned = _encoding(file.peek(200)), False
            text = io.TextIOWrapper(file, encoding, "surrogateescape" if encoding == "utf-8-sig" else "replace")
            for line in iter(lambda: text.readline(_MOST_BYTES), ""):
                if "\0" in line or len(line) == _MOST_BYTES:
                    raise InputError(f"{path} is not a table of text; save it as CSV or xlsx")
                if not line.isascii() and _UNDECODED.search(line):
                    if not warned:
                        warnings.warn(
                            f"{path} is not UTF-8, and is read as Windows-1252", SymdemogWarning, stacklevel=2
                        )
                    line, warned = _legacy(line), True
                yield line.removesuffix("\x1a")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
