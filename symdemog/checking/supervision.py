"""Checks run in a worker process, since only ending a process stops work inside SymPy or flint on every system.

The worker is started with subprocess and not multiprocessing, which would import the user's script again.
"""

from __future__ import annotations

import atexit
import contextlib
import math
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from symdemog.checking.results import Result

_START = "import sys; sys.path[:] = sys.argv[1:]; from symdemog.checking.worker import serve; serve()"
_STARTING_TIME = 300  # seconds, not counted against a claim
_IDLE_KEPT = 4
_PROVER_SHARE = 0.5


class _Stopped(Exception):
    """The worker ran out of time, or died."""


class _Worker:
    def __init__(self) -> None:
        paths = [os.path.abspath(path) for path in sys.path] + [str(Path(__file__).parents[2])]
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, *paths],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,  # a buffer has a lock, which a fork could inherit while it is held
            env={**os.environ, "PYTHONHASHSEED": "0", "OPENBLAS_NUM_THREADS": "1"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self.inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.is_ready = False
        threading.Thread(target=self._listen, daemon=True, name="symdemog-check").start()

    def _listen(self) -> None:
        with self.process.stdout as stream:  # type: ignore[union-attr]
            while message := read_message(stream):
                self.inbox.put(message)
        self.inbox.put(None)

    def send(self, request: Any, deadline: float) -> None:
        if not self.is_ready:
            try:
                self.receive(min(deadline, time.monotonic() + _STARTING_TIME))
            except _Stopped:
                if time.monotonic() >= deadline:
                    raise
                raise RuntimeError("the process that checks claims could not be started") from None
            self.is_ready = True
        with contextlib.suppress(OSError):  # a dead worker shows at the next receive
            write_message(self.process.stdin, request)

    def receive(self, deadline: float) -> Any:
        while (left := deadline - time.monotonic()) > 0:
            with contextlib.suppress(queue.Empty):
                message = self.inbox.get(timeout=min(left, 0.5))  # in short waits, which Ctrl-C ends on Windows too
                if message is None:
                    raise _Stopped("the check ended abruptly, perhaps for want of memory")
                return pickle.loads(message)
        raise _Stopped("")

    def end(self) -> None:
        self.process.kill()
        self.process.wait()
        self.process.stdin.close()  # type: ignore[union-attr]


def write_message(stream: Any, message: Any) -> None:
    data = pickle.dumps(message)
    rest = memoryview(len(data).to_bytes(8, "big") + data)
    while rest:
        rest = rest[stream.write(rest) :]


def read_message(stream: Any) -> bytes:
    """Empty at the end of the stream."""

    def exactly(count: int) -> bytes:
        data = b""
        while len(data) < count and (piece := stream.read(count - len(data))):
            data += piece
        return data if len(data) == count else b""

    return exactly(int.from_bytes(exactly(8), "big"))


class _Pool:
    """Each check has a worker to itself, so threads do not wait for one another."""

    def __init__(self) -> None:
        self.inherited: list[_Worker] = []
        self.workers: set[_Worker] = set()
        self.forget()

    def forget(self) -> None:
        """After a fork, the workers are still the parent's."""
        for worker in self.workers:
            worker.process.stdin.close()  # type: ignore[union-attr]
        self.inherited += self.workers
        self.lock, self.workers = threading.Lock(), set()
        self.idle: list[_Worker] = []

    def take(self) -> _Worker:
        with self.lock:
            worker = self.idle.pop() if self.idle else _Worker()
            self.workers.add(worker)
        if worker.process.poll() is None or not worker.is_ready:
            return worker
        self.release(worker, reusable=False)
        return self.take()

    def release(self, worker: _Worker, reusable: bool) -> None:
        with self.lock:
            if reusable and len(self.idle) < _IDLE_KEPT:
                self.idle.append(worker)
                return
            self.workers.discard(worker)
        worker.end()

    def close(self) -> None:
        for worker in list(self.workers):
            worker.end()


_POOL = _Pool()
atexit.register(_POOL.close)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_POOL.forget)


def supervise(text: str, assumptions: list[str], time_limit: float) -> list[Result]:
    """A result for each link. After a link that ran out of time, a new worker takes the rest.

    The prover gets a share of a link's time. If it overruns, a new worker spends the rest on the search.
    """
    links = [Result("undecided", " ".join(text.split())[:200])]
    place, overran = 0, -1  # the link in hand, and the last one on which the prover overran
    deadline = turn = math.inf
    while place < len(links):
        worker, reusable = _POOL.take(), False
        try:
            turn = deadline = deadline if place == overran else math.inf
            worker.send((text, assumptions, place, place != overran), deadline)
            turn = deadline = min(deadline, time.monotonic() + time_limit)
            while not reusable:
                kind, content = worker.receive(turn)
                turn = deadline
                if kind == "read":
                    links = links[:place] + content[place:]
                elif kind == "result":
                    links[place] = _noted(content, "the search for a proof ran out of time" * (place == overran))
                elif kind == "proving" and links[place].verdict == "undecided":
                    turn = deadline - (deadline - time.monotonic()) * (1 - _PROVER_SHARE)
                elif kind == "judged":
                    place += 1
                    turn = deadline = time.monotonic() + time_limit
                reusable = kind == "error" or place == len(links)
                if kind == "error":
                    raise content
        except _Stopped as stop:
            if turn < deadline:
                overran = place
            else:
                links[place] = _cut_short(links[place], str(stop) or f"the time limit of {time_limit:g} s ran out")
                place += 1
        finally:
            _POOL.release(worker, reusable)
    return links


def _noted(result: Result, note: str) -> Result:
    return replace(result, notes=(*result.notes, note)) if note and result.verdict != "refuted" else result


def _cut_short(result: Result, why: str) -> Result:
    if result.verdict == "undecided":
        advice = "allow more time, or check the claim in smaller steps"
        return replace(result, reason=f"{result.reason}; then {why}" if result.reason else f"{why}; {advice}")
    unfinished = "a repair" if result.verdict == "refuted" else "a proof"
    return replace(result, notes=(*result.notes, f"{why} during the search for {unfinished}"))
