"""Jobs shared among threads."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from typing import TypeVar

T = TypeVar("T")


def threads() -> int:
    """SYMDEMOG_THREADS, or else one for each processor that this process may use."""
    chosen = os.environ.get("SYMDEMOG_THREADS", "")
    if chosen.isdecimal() and int(chosen):
        return int(chosen)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(process: int, size: int) -> ThreadPoolExecutor:
    """A forked process has none of its parent's threads, so it gets a pool of its own."""
    return ThreadPoolExecutor(size, "symdemog")


def shared_out(job: Callable[[int], T], count: int) -> list[T]:
    """job(0) to job(count - 1). Each thread has one stretch, so that two do not fault in the same pages of a result;
    then it takes from the far ends of the others'."""
    available = threads() if count > 1 else 1
    workers = min(available, count)
    if workers <= 1:
        return list(map(job, range(count)))
    stretches = [deque(range(count * k // workers, count * (k + 1) // workers)) for k in range(workers)]
    done: dict[int, T] = {}

    def work(own: int) -> None:
        try:
            for take in (stretches[own].popleft, *(stretch.pop for stretch in stretches)):
                while True:
                    try:
                        number = take()
                    except IndexError:
                        break
                    done[number] = job(number)
        finally:
            for stretch in stretches:  # after an error or an interrupt, the others stop too
                stretch.clear()

    helpers = []
    with suppress(RuntimeError):  # no thread starts while the interpreter shuts down
        helpers = [_pool(os.getpid(), available - 1).submit(work, own) for own in range(1, workers)]
    work(0)
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return [done[number] for number in range(count)]
