"""Compiled formulas beside their peers, in one run. Prints the table of docs/compiling.md.

    python tests/benchmarks/speed.py [leslie] [stages] [idm] [lotka] [explicit] [overheads]

Each time is the best of several. A row whose values differ from its peer's stops the run. SymEngine is used if it is
installed.
"""

import math
import os
import platform
import re
import statistics
import subprocess
import sys
import time
import tracemalloc
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import sympy as sp
from scipy import integrate, optimize

import symdemog as sd
from symdemog.compiling.workers import threads
from symdemog.language.document import read
from symdemog.readers.models import read_model

EXAMPLES = Path(__file__).resolve().parents[2] / "docs" / "examples"
uniform = np.random.default_rng(0).uniform


def fastest(job, repeats=3, seconds=0.4):
    times = []
    while len(times) < repeats or sum(times) < seconds:
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def compare(work, compiled, values, peer_name, peer, sample, bar=None):
    """Print one row. The peer is given the first `sample` models, and returns a list of arrays."""
    few = {name: value[:sample] for name, value in values.items()}
    results = compiled(**values)
    results = results if isinstance(results, tuple) else (results,)
    for ours, theirs in zip(results, peer(**few), strict=True):
        if not np.abs(ours[:sample] - theirs).max() <= 1e-7 * np.abs(theirs).max():
            raise SystemExit(f"{work}: the values differ from the peer's")
    count = len(results[0])
    theirs = fastest(lambda: peer(**few)) / sample
    ours = fastest(lambda: compiled(**values), repeats=5) / count
    copy = fastest(lambda: [array.copy() for array in (*values.values(), *results)], seconds=0.1) / count
    cells = [f"{t * 1e9:,.0f}" if t > 1e-7 else f"{t * 1e9:.1f}" for t in (ours, theirs, copy)]
    ratio = f"{theirs / ours:,.0f}×" if theirs > 20 * ours else f"{theirs / ours:.1f}×"
    print(f"| {work} | {peer_name} | {' | '.join(cells)} | {ratio} | {f'{bar}×' if bar else ''} |", flush=True)
    return theirs / ours


def dominant(matrices):
    """The dominant root and its two eigenvectors, with v w = 1."""
    roots, vectors = np.linalg.eig(matrices)
    each, top = np.arange(len(roots)), roots.real.argmax(1)
    return roots.real[each, top], vectors[each, :, top].real, np.linalg.inv(vectors)[each, top].real


def leslie_matrices(f, s):
    count, n = f.shape
    matrices = np.zeros((count, n, n))
    matrices[:, 0], matrices[:, np.arange(1, n), np.arange(n - 1)] = f, s
    return matrices


def leslie():
    def lapack(f, s):
        root, w, v = dominant(leslie_matrices(f, s))
        return root, np.hstack([v[:, :1] * w, v[:, 1:] * w[:, :-1]])

    sizes = [(3, 400_000, 8000), (10, 200_000, 2000), (50, 40_000, 80)]
    for backend, note, bars in [("numba", "", (100, 250, 1500)), ("numpy", ", without Numba", (25, 50, 200))]:
        for (n, count, sample), bar in zip(sizes, bars, strict=True):
            model, values = (
                sd.Leslie(n),
                {"f": uniform(0.4, 6, (count, n)) / n, "s": uniform(0.9, 0.999, (count, n - 1))},
            )
            compiled = sd.lambdify(model.growth_rate(), model.sensitivity(to="parameters"), backend=backend)
            compare(f"Leslie λ and sensitivities, n = {n}{note}", compiled, values, "`eig`", lapack, sample, bar)


def stage_model(name):
    path = EXAMPLES / f"{name.replace(' ', '-')}.demog"
    model, definitions = read_model(str(path)), read(path.read_text("utf-8")).scope.definitions
    first, *others = (sp.Matrix(definition.body) for definition in definitions.values())  # A, or U and F
    growth = model.growth_rate()
    values = {p.name: float(p.default) * uniform(0.9, 1, 200_000) for p in growth.formula.parameters}
    matrix, symbols = sum(others, first), sp.symbols(list(values))
    entries = {place: sp.lambdify(symbols, entry) for place, entry in matrix.todok().items()}
    slopes = [{at: sp.lambdify(symbols, slope) for at, slope in matrix.diff(x).todok().items()} for x in symbols]

    def lapack(**rates):
        rates = list(rates.values())
        matrices = np.zeros((len(rates[0]), *matrix.shape))
        for (i, j), entry in entries.items():
            matrices[:, i, j] = entry(*rates)
        root, w, v = dominant(matrices)
        columns = [sum(v[:, i] * w[:, j] * slope(*rates) for (i, j), slope in each.items()) for each in slopes]
        return root, np.column_stack(columns)

    compiled = sd.lambdify(growth, model.sensitivity(to="parameters"), backend="numba")
    compare(f"{name}, λ and sensitivities", compiled, values, "`eig`", lapack, 4000, 50)


def stages():
    stage_model("emperor goose")
    stage_model("teasel")


def idm_births(roots, steps=100, count=50_000):
    n, q = len(roots) + 1, np.poly(roots)
    values = {"growth": uniform(0.95, 1.1, (count, steps)), "start": uniform(0.8, 1.2, (count, n))}

    def products(growth, start):
        # The first row holds the coefficients of (z - growth)*q(z), negated.
        matrices, births = leslie_matrices(start, 1), start[:, :, None]
        for rate in growth.T:
            matrices[:, 0] = rate[:, None] * q - np.append(q[1:], 0)
            births = matrices @ births
        return [births[:, 0, 0]]

    compiled = sd.lambdify(sd.IDM(subordinate=roots).births(steps), backend="numba")
    compare(f"IDM births, n = {n}, t = {steps}", compiled, values, "matrix products", products, 4000, 75)


def idm():
    idm_births([-0.2, -0.5])
    idm_births([-0.05, -0.1, -0.15, -0.2, -0.25, -0.3, -0.35, -0.4, -0.45])


def lotka(count=50_000):
    model = sd.StablePopulation(sd.Mortality("c + a*exp(b*x)"), fertility="k*(x - 15)*(50 - x)**2", ages=(15, 50))
    ranges = {"a": (1e-5, 5e-5), "b": (0.08, 0.11), "c": (5e-4, 5e-3), "k": (6e-6, 2.5e-5)}
    values = {name: uniform(*ends, count) for name, ends in ranges.items()}

    def one(a, b, c, k):
        def moment(r, weight=lambda x: 1):
            def integrand(x):
                return weight(x) * math.exp(-(r + c) * x - a / b * math.expm1(b * x)) * k * (x - 15) * (50 - x) ** 2

            return integrate.quad(integrand, 15, 50)[0]

        r = optimize.brentq(lambda r: moment(r) - 1, -0.1, 0.1)
        age = moment(r, lambda x: x)
        by_a = moment(r, lambda x: -math.expm1(b * x) / b)
        by_b = moment(r, lambda x: a * (math.expm1(b * x) / b - x * math.exp(b * x)) / b)
        return r, by_a / age, by_b / age, -1, 1 / k / age

    rate = model.intrinsic_rate()
    compiled = sd.lambdify(rate, *map(rate.diff, values), backend="numba")
    peer = lambda **few: np.array([one(*row) for row in np.column_stack([*few.values()]).tolist()]).T  # noqa: E731
    compare("Lotka's r and its gradient", compiled, values, "`brentq`, `quad`", peer, 200, 500)


AGE, RATE, SHARE, LEVEL, SLOPE = (1, 90), (0.001, 0.1), (0.1, 0.9), (1e-5, 1e-4), (0.08, 0.12)
FORMULAS = {
    "q from m": ("5*m/(1 + (5 - a)*m)", {"m": RATE, "a": (2, 3)}),
    "R0 of three stages": ("g*(f + h*s/(1 - p))/(1 - s*(1 - g))", dict.fromkeys("fghps", SHARE)),
    "polynomial fertility": ("k*(x - s)*(s + 33 - x)**2", {"k": LEVEL, "x": (20, 45), "s": (12, 18)}),
    "annuity": ("(1 - exp(-r*x))/r", {"r": (-0.05, 0.05), "x": AGE}),
    "Makeham survivorship": ("exp(-c*x - a/b*(exp(b*x) - 1))", {"a": LEVEL, "b": SLOPE, "c": RATE, "x": AGE}),
    "frailty survivorship": ("(1 + v*a/b*(exp(b*x) - 1))**(-1/v)", {"a": LEVEL, "b": SLOPE, "v": SHARE, "x": AGE}),
    "Heligman-Pollard odds": (
        "A**((x + 0.02)**C) + D*exp(-10*log(x/F)**2) + G*H**x",
        {"A": RATE, "C": (0.1, 0.2), "D": LEVEL, "F": (18, 25), "G": LEVEL, "H": (1.08, 1.12), "x": AGE},
    ),
    "cyclical births": ("exp(r*x)*(1 + h*sin(w*x))", {"r": RATE, "x": AGE, "h": SHARE, "w": SHARE}),
}


def explicit_formula(name, text, ranges, count=10**6):
    values = {key: uniform(*ends, count) for key, ends in ranges.items()}
    symbols = sp.symbols(list(values))
    expression = sp.parse_expr(text, dict(zip(values, symbols, strict=True)))
    stock = sp.lambdify(symbols, [expression], cse=True)
    peers = {"SymPy": lambda **values: stock(*values.values())}
    if find_spec("symengine"):
        import symengine

        # Its input is stacked beforehand, as it likes it.
        llvm, stacked = symengine.Lambdify(symbols, [expression], backend="llvm", cse=True), np.c_[*values.values()]
        peers["SymEngine"] = lambda **values: llvm(stacked).reshape(1, -1)
    best = min(peers, key=lambda peer: fastest(lambda: peers[peer](**values), seconds=0.1))
    return compare(name, sd.lambdify(text, backend="numba"), values, best, peers[best], count, 1)


def explicit():
    ratios = [explicit_formula(name, *formula) for name, formula in FORMULAS.items()]
    print(f"| geometric mean of these {len(ratios)} formulas | | | | | {statistics.geometric_mean(ratios):.1f}× | 2× |")


def overheads():
    def command(*words):
        return fastest(
            lambda: subprocess.run([sys.executable, "-m", "symdemog", *words], capture_output=True, check=True)
        )

    print("\n| cost | measured | aim |\n|---|---|---|")
    print(f"| `symdemog --help` | {command('--help'):.2f} s | 0.3 s |")
    print(f'| `symdemog derive "[0 f; s p]"` | {command("derive", "[0 f; s p]"):.2f} s | 2 s |')
    annuity = sd.lambdify(FORMULAS["annuity"][0])
    scalar = fastest(lambda: [annuity(r=0.02, x=30) for _ in range(1000)])
    print(f"| one scalar call of the annuity | {scalar * 1e3:.1f} µs | 20 µs |")
    model = sd.Leslie(3)
    compiled = sd.lambdify(model.growth_rate(), model.sensitivity(to="parameters"))
    for power in (6, 7):
        values = {"f": uniform(0.1, 2, (10**power, 3)), "s": uniform(0.9, 0.999, (10**power, 2))}
        seconds = fastest(lambda values=values: compiled(**values))
        tracemalloc.start()
        results = compiled(**values)
        working = tracemalloc.get_traced_memory()[1] - sum(result.nbytes for result in results)
        tracemalloc.stop()
        size = "10⁶" if power == 6 else "10⁷"
        figures = f"{seconds / 10**power * 1e9:.0f} ns a model; {working / 1e6:.1f} MB beyond inputs and results"
        print(f"| {size} Leslie models, n = 3 | {figures} | {'as at 10⁶' if power == 7 else ''} |")


def processor():
    listing = Path("/proc/cpuinfo")
    named = listing.exists() and re.search(r"model name\s*: (.*)", listing.read_text())
    return named[1] if named else platform.processor()


if __name__ == "__main__":
    parts = {part.__name__: part for part in (leslie, stages, idm, lotka, explicit, overheads)}
    print(f"{processor()}, {threads()} threads of {os.cpu_count()}; nanoseconds for each model or point\n")
    print("| work | peer | symdemog | peer | copy | ratio | aim |\n|---|---|--:|--:|--:|--:|--:|")
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
