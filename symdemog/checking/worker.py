"""The worker process: it reads texts and reports on their claims until its parent goes away."""

from __future__ import annotations

import os
import pickle
import queue
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module
from typing import Any

from symdemog.checking.judging import InternalError, stages, unjudged
from symdemog.checking.results import Result
from symdemog.checking.supervision import read_message, write_message
from symdemog.errors import InputError, SymdemogError, UnsupportedError
from symdemog.language.document import Document, build, setting_of
from symdemog.language.parser import parse
from symdemog.language.plain import plain
from symdemog.language.syntax import Statement


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then ends this process
    sys.set_int_max_str_digits(0)
    replies = os.fdopen(os.dup(1), "wb", buffering=0)
    sys.stdout = sys.stderr
    import_module("symdemog.models")
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    parse("claim 0 = 0")  # builds the parser
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    write_message(replies, ("ready", None))
    while True:
        try:
            for message in _answer(*pickle.loads(requests.get())):
                write_message(replies, message)
        except (SymdemogError, InternalError) as error:
            write_message(replies, ("error", error))
        except Exception as error:
            fault = InternalError(f"{type(error).__name__}: {error}")
            fault.add_note(traceback.format_exc())
            write_message(replies, ("error", fault))


def _listen(requests: queue.SimpleQueue[bytes]) -> None:
    with os.fdopen(0, "rb", buffering=0) as stream:
        while request := read_message(stream):
            requests.put(request)
    os._exit(0)


def _answer(text: str, assumptions: list[str], first: int, proving: bool) -> Iterator[tuple[str, Any]]:
    statements = _statements(text, assumptions)
    try:
        readings: list[Document | Result] = [build(statements)]
    except UnsupportedError:
        readings = list(_one_by_one(statements))
    links: list[Any] = []
    for reading in readings:
        links += [(claim, reading) for claim in reading.claims] if isinstance(reading, Document) else [reading]
    _require_claims(statements, readings)
    yield "read", [link if isinstance(link, Result) else unjudged(link[0]) for link in links]
    for place, link in enumerate(links[first:], first):
        if not isinstance(link, Result):
            for stage in stages(link[0], link[1], proving or place > first):
                yield ("result", stage) if isinstance(stage, Result) else (stage, None)
        yield "judged", None


def _statements(text: str, assumptions: list[str]) -> list[Statement]:
    """The added assumptions come last, where they hold for every claim and leave the line numbers alone."""
    lines = [f"assume {assumption.strip().removeprefix('assume ')}" for assumption in assumptions if assumption.strip()]
    for line in lines:
        try:
            if [statement.keyword for statement in parse(line)] != ["assume"] * (1 + line.count("\nassume")):
                raise InputError("expected comparisons such as x > 0, separated by commas")
        except InputError as error:
            raise type(error)(f"in '{line}': {error.message}") from None
    statements = list(parse(text))
    return list(parse("\n".join([text, *lines]))) if lines else statements


def _require_claims(statements: list[Statement], readings: list[Document | Result]) -> None:
    for document in (reading for reading in readings if isinstance(reading, Document)):
        for claim in (statement.parts[0] for statement in document.statements if statement.keyword == "claim"):
            if claim.kind != "relation":
                raise claim.error(f"{plain(claim)} is a formula and no claim; a claim has =, <, <=, > or >=")
    if not any(statement.keyword == "claim" for statement in statements):
        raise InputError("there is no claim to check; write one such as: claim (1 - s**2)/(1 - s) = 1 + s")


def _one_by_one(statements: list[Statement]) -> Iterator[Document | Result]:
    """So that a claim which cannot be read leaves only itself undecided."""
    for place, claim in ((place, s) for place, s in enumerate(statements) if s.keyword == "claim"):
        try:
            yield build([*setting_of(statements, place), claim])
        except UnsupportedError as error:
            yield replace(Result("undecided", plain(claim.parts[0]), claim.line), reason=str(error))
