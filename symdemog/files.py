"""Writing files so that a failure never leaves half of one in place of an old one."""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from symdemog.errors import InputError


@contextmanager
def replacing(target: str | Path) -> Iterator[Path]:
    """A path to write to, with the target's suffix. It takes the target's place if the block ends well."""
    if Path(target).is_char_device() or Path(target).is_fifo():
        yield Path(target)
        return
    path = Path(target).resolve()
    draft = path.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        yield draft
        if path.is_file():
            shutil.copymode(path, draft)
        os.replace(draft, path)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None
    finally:
        if draft.exists():
            draft.unlink()
