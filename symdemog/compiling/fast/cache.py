"""Numba's machine code, kept on disk.

An entry is one file with its own checksum, and is put in place by renaming. So processes may share the folder, and
an entry that is damaged or cannot be written costs only the time to compile.
"""

from __future__ import annotations

import hashlib
import os
import pickle
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import compiler, serialize
from numba.core.compiler_lock import global_compiler_lock

_MOST_ENTRIES = 500


def folder() -> Path | None:
    """SYMDEMOG_CACHE names it, or is empty for none."""
    chosen = os.environ.get("SYMDEMOG_CACHE")
    if chosen is not None:
        return Path(chosen) if chosen else None
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "symdemog"


@cache
def _library() -> bytes:
    """What the machine code rests on beside the kernel's source."""
    here = Path(__file__).parent
    sources = b"".join(
        (here / f"{name}.py").read_bytes() for name in ("lanes", "vectors", "pairs", "solvers", "arrays")
    )
    return sources + f"{sys.version} {numba.__version__} {llvmlite.__version__}".encode()


def compile_or_load(function: Any, signature: tuple[Any, ...], source: str) -> None:
    home, context = folder(), function.targetctx
    key = hashlib.sha256(_library() + f"{context.codegen().magic_tuple()} {signature} {source}".encode()).digest()
    # Machine code from different processes meets in one linker, so each kernel needs a name of its own.
    function.py_func.__qualname__ = function.py_func.__name__ = f"kernel_{key.hex()[:24]}"
    path = home and home / f"{key.hex()[:40]}.kernel"
    with global_compiler_lock:
        payload = path and _read(path, key)
        if payload:
            with suppress(Exception):  # this is Numba's own format, which it does not promise to keep
                context.refresh()
                function.add_overload(compiler.CompileResult._rebuild(context, *pickle.loads(payload)))
                return
        function.compile(signature)
        if path:
            with suppress(Exception):
                _write(path, key, serialize.dumps(function.overloads[signature]._reduce()))


def _read(path: Path, key: bytes) -> bytes | None:
    try:
        with path.open("rb") as file:
            if hasattr(os, "getuid") and os.fstat(file.fileno()).st_uid != os.getuid():
                return None  # it is code, so it must be the user's own
            checksum, payload = file.read(32), file.read()
    except OSError:
        return None
    return payload if hashlib.sha256(key + payload).digest() == checksum else None


def _write(path: Path, key: bytes, payload: bytes) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    handle, temporary = tempfile.mkstemp(dir=path.parent, suffix=".kernel")
    with os.fdopen(handle, "wb") as file:
        file.write(hashlib.sha256(key + payload).digest() + payload)
    os.replace(temporary, path)
    entries = sorted(path.parent.glob("*.kernel"), key=lambda entry: entry.stat().st_mtime)
    for entry in entries[:-_MOST_ENTRIES]:
        entry.unlink()
