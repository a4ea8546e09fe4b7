"""symdemog list, show and verify"""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import Any

import click

from symdemog.errors import InputError

_SHOWN = 3  # more entries than these are listed


def _print(lines: Iterable[str]) -> None:
    for line in lines:
        click.echo(line)


def _print_json(records: list[dict[str, Any]]) -> None:
    click.echo(json.dumps(records, indent=2))


@click.command("list")
@click.argument("words", nargs=-1)
@click.option("--topic", help="Only this topic, such as momentum.")
@click.option("--work", help="Only the entries that cite this work, such as schoen2005.")
@click.option("--json", "as_json", is_flag=True, help="Print a list with one object for each entry.")
def search(words: tuple[str, ...], topic: str | None, work: str | None, as_json: bool) -> None:
    """Find catalogue entries by words, topic, work or citation."""
    from symdemog.catalogue import entries
    from symdemog.display.catalogue import listing

    found = entries(" ".join(words), topic=topic, work=work)
    if as_json:
        _print_json([entry.record() for entry in found])
    else:
        _print(listing(found) if found else ["No entry matches."])


@click.command()
@click.argument("query", nargs=-1, required=True, metavar="ID-or-CITATION")
@click.option("--steps", is_flag=True, help="Show the steps of each proof.")
@click.option("--json", "as_json", is_flag=True, help="Print a list with one object for each entry.")
def show(query: tuple[str, ...], steps: bool, as_json: bool) -> None:
    """Show a catalogue entry, with verdicts computed afresh.

    \b
      symdemog show "Schoen 2005 (19)"
      symdemog show keyfitz 13.1.8
    """
    from symdemog.catalogue.finding import named
    from symdemog.catalogue.workers import reports
    from symdemog.display.catalogue import listing, statement

    found = named(" ".join(query))
    if len(found) > _SHOWN and not as_json:
        _print([f"{len(found)} entries match; show one by its id.", *listing(found)])
        return
    checked = {report.id: report for report in reports(found, figures=True)}
    if as_json:
        _print_json([entry.record() | entry.description() | checked[entry.id].to_json() for entry in found])
    else:
        click.echo("\n\n\n".join("\n".join(statement(entry, checked[entry.id], steps)) for entry in found))


@click.command()
@click.argument("queries", nargs=-1, metavar="[WORK-or-ID]...")
@click.option("--mutate", is_flag=True, help="Put slips into each formula, and report those that survive.")
@click.option("--slips", type=click.IntRange(1), metavar="N", help="Mutants of each formula.  [default: 3]")
@click.option("--seed", default=0, show_default=True, help="Chooses the slips.")
@click.option("--compiled", is_flag=True, help="Also hold each formula's compiled value against the checker's.")
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="Processes.  [default: one for each core]")
@click.option("--details", is_flag=True, help="Give the verdict and time of every claim; implies --compiled.")
@click.option("--json", "as_json", is_flag=True, help="Print a list with one object for each entry.")
def verify(
    queries: tuple[str, ...],
    mutate: bool,
    slips: int | None,
    seed: int,
    compiled: bool,
    jobs: int | None,
    details: bool,
    as_json: bool,
) -> None:
    """Check catalogue entries afresh: all, or those of some works, topics, citations or ids.

    Exits with 1 only if an entry does not behave as recorded.
    """
    from symdemog.catalogue.finding import chosen
    from symdemog.catalogue.workers import reports
    from symdemog.display.catalogue import line, summary
    from symdemog.display.terminal import progress

    if slips and not mutate:
        raise InputError("--slips goes with --mutate")
    entries = chosen(queries)
    running = reports(entries, jobs, (slips or 3) * mutate, seed, compiled or details)
    finished = {report.id: report for report in progress(running, "Verifying", len(entries))}
    ordered = [finished[entry.id] for entry in entries]
    if as_json:
        _print_json([report.to_json() for report in ordered])
    else:
        _print([*(text for report in ordered for text in line(report, details)), *summary(ordered)])
    raise SystemExit(0 if all(report.as_recorded for report in ordered) else 1)
