"""Finding entries by id, citation, work, topic or words."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable
from functools import cache

from symdemog.catalogue.citations import WORKS, normal, read_citation
from symdemog.catalogue.entry import Entry, read_entry
from symdemog.errors import InputError
from symdemog.language import library


@cache
def _all() -> tuple[Entry, ...]:
    return tuple(map(read_entry, library.files()))


def entries(words: str = "", *, topic: str | None = None, work: str | None = None) -> list[Entry]:
    """The entries that hold all the words, or that a citation points to; those with them in the title first."""
    found = list(_all())
    if topic is not None:
        topics = sorted({item.topic for item in found})
        if topic.lower() not in topics:
            raise InputError(f"there is no topic {topic!r:.60}; there are {', '.join(topics)}")
        found = [item for item in found if item.topic == topic.lower()]
    if work is not None:
        works, place = read_citation(work) or ((), "")
        if not works or place:
            raise InputError(f"there is no work {work!r:.60}; there are {', '.join(WORKS)}")
        found = _citing(found, works, "")
    citation = read_citation(words)
    if citation and (cited := _citing(found, *citation)):
        return cited
    wanted = re.findall(r"\w+(?:\.\w+)*", words.lower())
    found = [item for item in found if all(word in item.prose for word in wanted)]
    return sorted(found, key=lambda item: -sum(word in f"{item.id} {item.title}".lower() for word in wanted))


def _citing(among: Iterable[Entry], works: tuple[str, ...], place: str) -> list[Entry]:
    def cites(item: Entry) -> bool:
        return any(s.work in works and (not place or place in map(normal, s.equations)) for s in item.sources)

    return list(filter(cites, among))


def named(query: str) -> list[Entry]:
    """The entry with an id or alias, or all that a citation, a work or a topic covers. Never none."""
    key = query.strip().lower()
    if own := [read_entry(path) for path in library.files() if path.stem == key]:
        return own
    citation = read_citation(query)
    found = (
        [item for item in _all() if key in item.aliases]
        or (_citing(_all(), *citation) if citation else [])
        or [item for item in _all() if key == item.topic]
    )
    if not found:
        near = _near(key, citation)
        raise InputError(
            f"the catalogue has nothing for {query!r:.80}" + (f"; near it: {', '.join(near)}" if near else "")
        )
    return found


def chosen(queries: Iterable[str]) -> list[Entry]:
    """All that the queries name, or with none the whole catalogue."""
    return list({item.id: item for query in queries for item in named(query)}.values()) or entries()


def entry(query: str) -> Entry:
    """The one entry with this id or alias, or for a citation such as "Schoen 2005 (19)"."""
    first, *others = named(query)
    if others:
        listed = ", ".join(item.id for item in [first, *others[:7]])
        raise InputError(f"{query!r:.80} is in {len(others) + 1} entries; choose among {listed}")
    return first


def _near(key: str, citation: tuple[tuple[str, ...], str] | None) -> list[str]:
    if citation and re.search(r"\d", citation[1]):
        wanted = [int(number) for number in re.findall(r"\d{1,9}", citation[1])]

        def distance(place: str) -> list[int]:
            numbers = [int(number) for number in re.findall(r"\d+", place)]
            return [abs(len(numbers) - len(wanted)), *(abs(a - b) for a, b in zip(numbers, wanted, strict=False))]

        places = [
            (distance(place), f"{WORKS[source.work]} ({place}) in {item.id}")
            for item in _all()
            for source in item.sources
            for place in source.equations
            if source.work in (citation[0] or WORKS) and place[:1].isdigit()
        ]
        return [label for _, label in sorted(places)[:3]]
    names = [name for item in _all() for name in (item.id, *item.aliases)]
    return list(dict.fromkeys([*difflib.get_close_matches(key, names), *(item.id for item in entries(key)[:3])]))[:5]
