"""The catalogue as a static site, which works from disk."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from symdemog.catalogue.citations import AUTHORS, WORKS, normal
from symdemog.catalogue.entry import Entry
from symdemog.catalogue.reports import Report
from symdemog.display.pages import render
from symdemog.language.parser import parse
from symdemog.language.typesetting import typeset


def site(entries: Sequence[Entry], reports: Mapping[str, Report]) -> Iterator[tuple[str, str]]:
    """The path and text of each file."""
    yield "style.css", render("style.css")
    topics: dict[str, list[Entry]] = {}
    for entry in sorted(entries, key=lambda entry: (entry.topic, entry.title)):
        topics.setdefault(entry.topic, []).append(entry)
        page = render(
            "entry.html", title=entry.title, root="../", entry=entry, report=reports[entry.id], sources=_sources(entry)
        )
        yield f"entries/{entry.id}.html", page
    places = {
        entry.id: "".join(f"|{source.work} {normal(place)}|" for source in entry.sources for place in source.equations)
        for entry in entries
    }
    contents = {"topics": topics, "reports": reports, "places": places, "authors": AUTHORS, "count": len(entries)}
    yield "index.html", render("index.html", title="Handbook", root="", **contents)
    cited = sorted(((source, entry) for entry in entries for source in entry.sources), key=lambda pair: pair[0].rank)
    works = {name: [pair for pair in cited if pair[0].work == work] for work, name in WORKS.items()}
    yield "works.html", render("works.html", title="By work", root="", works={k: v for k, v in works.items() if v})
    errata = [
        (entry, section, [check for check in reports[entry.id].errata if check.section == section])
        for entry in entries
        for section in entry.errata
    ]
    errata.sort(key=lambda erratum: erratum[1].source.rank if erratum[1].source else ())
    yield "errata.html", render("errata.html", title="Errata", root="", errata=errata)


def _sources(entry: Entry) -> dict[str, str]:
    """What a reader may take away."""
    holding = [section.text for section in entry.sections if section.kind in ("part", "beyond")]
    statements = parse("\n".join([entry.opening, *holding]))
    stated = (
        s for s in statements if s.keyword == "claim" or (s.keyword != "assume" and s.parts[0].text in entry.formulas)
    )
    sources = {"LaTeX": "\n".join(rf"\[ {typeset(statement)} \]" for statement in dict.fromkeys(stated))}
    if entry.formulas:
        calls = (f'{name}_function = sd.lambdify(formulas["{name}"])' for name in entry.formulas)
        opening = f'import symdemog as sd\n\nformulas = sd.catalogue.entry("{entry.id}").derivations()'
        sources["Python"] = "\n".join([opening, *calls])
    sources["The entry"] = "\n\n".join([entry.opening.strip(), *(section.text.strip() for section in entry.sections)])
    return {label: text for label, text in sources.items() if text}
