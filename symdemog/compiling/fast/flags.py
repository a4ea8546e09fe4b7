"""Whether the processor has met an overflow or an underflow in this thread. Its flags cost nothing to keep."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Callable
from functools import cache
from typing import Any

_ALL = 0x3FF


@cache
def _access() -> tuple[Any, Any, int] | None:
    """The C library's two functions and the bits that matter, which are found by trying."""
    try:
        library = ctypes.PyDLL(None)
        clear, test = library.feclearexcept, library.fetestexcept
    except (OSError, AttributeError, TypeError):
        return None
    raised = []
    for factor in (0.1, 1e-300, 1e300):
        clear(_ALL)
        math.prod([factor, factor])
        raised.append(test(_ALL))
    inexact, under, over = raised
    return (clear, test, (under | over) & ~inexact) if under & ~inexact and over & ~inexact else None


def available() -> bool:
    return _access() is not None


def out_of_range(function: Callable[..., Any], *arguments: Any) -> bool:
    """Make a call, and say whether it may have left the range of doubles."""
    access = _access()
    if access is None:
        function(*arguments)
        return True
    clear, test, mask = access
    clear(mask)
    function(*arguments)
    return bool(test(mask))
