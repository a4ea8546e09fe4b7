"""symdemog handbook"""

from __future__ import annotations

from pathlib import Path

import click

from symdemog.errors import InputError


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@click.argument("queries", nargs=-1, metavar="[WORK-or-ID]...")
def handbook(folder: Path, queries: tuple[str, ...]) -> None:
    """Check the catalogue, or a part of it, and write it as a site that works from disk.

    DIR is new, empty, or an earlier handbook. Exits with 1 if an entry does not behave as recorded.
    """
    from symdemog.catalogue.finding import chosen
    from symdemog.catalogue.workers import reports
    from symdemog.display.handbook import site
    from symdemog.display.terminal import progress
    from symdemog.files import replacing

    entries = chosen(queries)
    try:
        if folder.exists() and any(folder.iterdir()) and not (folder / "entries").is_dir():
            raise InputError(f"{folder} holds other files; name a new folder, or an earlier handbook")
        (folder / "entries").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}") from None
    checked = {report.id: report for report in progress(reports(entries, figures=True), "Verifying", len(entries))}
    for name, text in progress(site(entries, checked), "Writing", None):
        with replacing(folder / name) as draft:
            draft.write_text(text, "utf-8")
    click.echo(f"Open {folder / 'index.html'}")
    if astray := [report.id for report in checked.values() if not report.as_recorded]:
        click.echo(f"Not as recorded: {', '.join(astray)}", err=True)
        raise SystemExit(1)
