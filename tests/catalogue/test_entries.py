"""Every entry behaves as recorded, and its formulas compile to the checker's values."""

import re
import zlib
from collections import Counter

import pytest

from symdemog.catalogue import entries
from symdemog.catalogue.mutation import mutants
from symdemog.catalogue.verifying import compiling_faults, verify
from symdemog.display.catalogue import line

ENTRIES = entries()
SAMPLED = [entry for entry in ENTRIES if zlib.crc32(entry.id.encode()) % 16 == 0 and not entry.unverifiable]


def by_id(chosen):
    return pytest.mark.parametrize("entry", chosen, ids=lambda entry: entry.id)


@by_id(ENTRIES)
def test_an_entry_behaves_as_recorded(entry):
    report = verify(entry)
    assert report.as_recorded, "\n".join(line(report, details=False))
    assert bool(report.checks) or entry.unverifiable


@by_id([entry for entry in ENTRIES if entry.formulas])
def test_compiled_formulas_have_the_checkers_values(entry):
    assert list(compiling_faults(entry)) == []


def test_a_seeded_sample_of_mutants_is_refuted():
    fates = Counter(mutant.fate for entry in SAMPLED for mutant in mutants(entry, 1))
    assert fates["refuted"] >= 0.98 * (fates["refuted"] + fates["survived"]) > 100


def test_no_name_is_used_twice():
    names = Counter(name for entry in ENTRIES for name in (entry.id, *entry.aliases))
    assert [name for name, count in names.items() if count > 1] == []


def test_each_entry_cites_a_work():
    assert [entry.id for entry in ENTRIES if not entry.sources] == []


def test_an_erratum_stands_in_a_work_that_its_entry_cites():
    stray = [e.id for e in ENTRIES for s in e.errata if s.source.work not in {source.work for source in e.sources}]
    assert stray == []


def test_every_row_of_the_index_has_an_entry(shared):
    cited = {(name, source.work[:6]) for e in ENTRIES for name in (e.id, *e.aliases) for source in e.sources}
    rows = {
        (name, path.name[:6])
        for path in (shared / "index").glob("*.md")
        for name in re.findall(r"^\| *([a-z0-9][\w-]*) *\*? *\|", path.read_text("utf-8").split("## Printed")[0], re.M)
        if name != "id"
    }
    assert len(rows) > 400
    assert rows - cited == set()
