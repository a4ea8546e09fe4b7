"""Threads, other processes, and the cache on disk."""

import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

import symdemog as sd

F = np.linspace(1, 9, 600)
GROWTH = (0.3 + np.sqrt(0.09 + 2 * F)) / 2


def growth_rate(backend="auto"):
    return sd.lambdify(sd.MatrixModel([[0, "f"], ["s", "p"]]).growth_rate(), backend=backend)


def test_pickling(backend):
    compiled = growth_rate(backend)
    compiled(f=F, s=0.5, p=0.3)
    np.testing.assert_allclose(pickle.loads(pickle.dumps(compiled))(f=F, s=0.5, p=0.3), GROWTH, rtol=1e-14)


def test_threads_share_one_function(backend):
    compiled = sd.lambdify("(exp(r*x) - 1 - r*x)/r**2", backend=backend)
    rates = [1e-30, 1e-9, 0.0, 1.0] * 4  # in balls, in pairs, as a limit, and in doubles
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(lambda r: compiled(r=r, x=F[:40]), rates))
    for r, got in zip(rates, results, strict=True):
        x = F[:40]
        np.testing.assert_allclose(got, np.exp(x) - 1 - x if r == 1 else x**2 / 2 + r * x**3 / 6, rtol=1e-12)


def test_xarray_on_a_dask_cluster():
    xr, distributed = pytest.importorskip("xarray"), pytest.importorskip("distributed")
    compiled = growth_rate()
    f = xr.DataArray(F.reshape(6, 100), dims=("country", "draw")).chunk(country=2)
    options = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster):
        got = xr.apply_ufunc(lambda f: compiled(f=f, s=0.5, p=0.3), f, dask="parallelized", output_dtypes=[float])
        np.testing.assert_allclose(got.compute(), GROWTH.reshape(6, 100), rtol=1e-14)


@pytest.fixture
def compilations(monkeypatch):
    """Compile a formula afresh, check its values, and say how many kernels Numba had to make."""
    made, compile_ = [], numba.core.dispatcher.Dispatcher.compile
    monkeypatch.setattr(numba.core.dispatcher.Dispatcher, "compile", lambda *given: made.append(compile_(*given)))

    def count():
        made.clear()
        np.testing.assert_allclose(sd.lambdify("x/(7 + x)", backend="numba")(x=F), F / (7 + F), rtol=1e-15)
        return len(made)

    return count


def test_a_kernel_is_kept_and_a_damaged_one_is_replaced(compilations, monkeypatch, tmp_path):
    monkeypatch.setenv("SYMDEMOG_CACHE", str(tmp_path))
    assert [compilations(), compilations()] == [1, 0]
    (entry,) = tmp_path.iterdir()
    whole = entry.read_bytes()
    for damaged in (b"", whole[:-100], whole[:500] + bytes(100) + whole[600:]):
        entry.write_bytes(damaged)
        assert [compilations(), compilations()] == [1, 0]


def test_a_cache_that_cannot_be_written(compilations, monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("SYMDEMOG_CACHE", str(tmp_path / "file" / "cache"))
    assert [compilations(), compilations()] == [1, 1]


def test_processes_share_the_cache(compilations, monkeypatch, tmp_path):
    monkeypatch.setenv("SYMDEMOG_CACHE", str(tmp_path))
    script = "import symdemog as sd; assert sd.lambdify('x/(7 + x)', backend='numba')(x=[1, 9])[0] == 1/8"
    processes = [subprocess.Popen([sys.executable, "-c", script], env=os.environ) for _ in range(2)]
    assert [process.wait() for process in processes] == [0, 0]
    assert compilations() == 0
