"""Whether the processor has met an overflow, an underflow or a division by zero in this thread."""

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
        logarithm = ctypes.PYFUNCTYPE(ctypes.c_double, ctypes.c_double)(("log", library))
    except (OSError, AttributeError, TypeError):
        return None
    raised = []
    for x in (0.1, 1e-300, 1e300, 0.0):
        clear(_ALL)
        math.prod([x, x]) if x else logarithm(x)
        raised.append(test(_ALL))
    bits = [flags & ~raised[0] for flags in raised[1:]]  # less that of an inexact result
    return (clear, test, bits[0] | bits[1] | bits[2]) if all(bits) else None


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
