import os

import pytest

from symdemog.compiling import cascade


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(os.environ, "SYMDEMOG_CACHE", str(tmp_path_factory.mktemp("kernels")))
        yield


@pytest.fixture(params=["numpy", "numba"])
def backend(request):
    return request.param


@pytest.fixture
def slow_rows(monkeypatch):
    """The rows that have been evaluated one at a time. A batch that sends all its rows there crawls."""
    rows, evaluate_row = [], cascade.evaluate_row

    def counted(evaluation, row, *arguments, **options):
        rows.append(row)
        assert len(rows) < 500, "this batch crawls"
        return evaluate_row(evaluation, row, *arguments, **options)

    monkeypatch.setattr(cascade, "evaluate_row", counted)
    return rows


@pytest.fixture
def eager_numba(monkeypatch):
    """Pairs of doubles are compiled even for a few rows."""
    monkeypatch.setattr(cascade, "_WORTH_COMPILING", 0)
