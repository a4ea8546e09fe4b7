"""Verifying entries on all cores."""

from __future__ import annotations

import gc
from collections.abc import Iterator, Sequence
from dataclasses import replace

from symdemog.catalogue.entry import Entry
from symdemog.catalogue.reports import Report

# A fixed hash seed gives the same verdicts and counterexamples in every run.
_ENVIRONMENT = {"PYTHONHASHSEED": "0", "OPENBLAS_NUM_THREADS": "1"}
_ENVIRONMENT |= {"LOKY_MAX_MEMORY_LEAK_SIZE": "2e9"}  # bytes; SymPy's caches would pass for a leak


def reports(
    entries: Sequence[Entry],
    jobs: int | None = None,
    slips: int = 0,
    seed: int = 0,
    compiled: bool = False,
    figures: bool = False,
) -> Iterator[Report]:
    """A report for each entry, as soon as it is ready."""
    from loky import ProcessPoolExecutor, as_completed, cpu_count

    pool = ProcessPoolExecutor(max(1, min(jobs or cpu_count(), len(entries))), env=_ENVIRONMENT)
    longest_first = sorted(entries, key=lambda entry: -sum(len(section.text.strip()) for section in entry.sections))
    futures = [pool.submit(_report, entry, slips, seed, compiled, figures) for entry in longest_first]
    try:
        for future in as_completed(futures):
            yield future.result()
    finally:
        pool.shutdown(kill_workers=not all(future.done() for future in futures))


def _report(entry: Entry, slips: int, seed: int, compiled: bool, figures: bool) -> Report:
    gc.set_threshold(200_000)  # SymPy makes many small objects, and few cycles
    from symdemog.catalogue.verifying import compiling_faults, verify

    try:
        report = verify(entry, slips, seed, figures)
        return replace(report, problems=(*report.problems, *compiling_faults(entry))) if compiled else report
    except Exception as fault:  # one entry must not cost the reports on all the others
        return Report(entry.id, problems=(f"internal error: {type(fault).__name__}: {fault}",))
