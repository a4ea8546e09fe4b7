"""The text of a user's file, however their editor saved it."""

from __future__ import annotations

import codecs
from pathlib import Path

from symdemog.errors import InputError, LimitError
from symdemog.language import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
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


def decode(data: bytes, source: str) -> str:
    """UTF-8, or UTF-16 or UTF-32 with a byte-order mark. A code page is not guessed: it could change a symbol."""
    if len(data) > _MOST_BYTES:
        raise LimitError(f"{source} is longer than the limit of {limits.TEXT_LENGTH:,} characters")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} of {source} is not UTF-8 text; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{source} is not UTF-8 text; save the file as UTF-8")
    return text.removesuffix("\x1a")
