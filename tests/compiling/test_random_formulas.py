"""Random formulas, built to cancel, against mpmath at 400 digits."""

import random
import warnings

import mpmath
import numpy as np
import pytest

import symdemog as sd

MP = mpmath.mp.clone()
MP.dps = 400
SHAPES = [
    *("({} + {})", "({} - {})", "({} - {})", "({})*({})", "({})*({})", "({})/({})", "({})/({})"),
    *("exp({})", "exp(-({}))", "(exp({}) - 1)", "(1 - exp(-({})))", "log(1 + ({})**2)", "log(Abs({}))"),
    *("sqrt(1 + ({})**2)", "(sqrt(({0})**2 + Abs({1})) - ({0}))", "({})**3", "Abs({})**({})", "(1 + Abs({}))**({})"),
    *("((exp({0}) - exp({1}))/(({0}) - ({1})))", "(1/(exp({0}) - 1) - 1/({0}))", "(exp({0}) - 1 - ({0}))"),
    *("sin({})", "(1 - cos({}))", "tan({})", "tanh({})", "sinh({})", "(cosh({}) - 1)", "atan({})", "asinh({})"),
    *("Max({}, {})", "Min({}, {})", "erf({})", "erfc({})", "gamma(1 + Abs({}))", "expint(1, Abs({}))"),
]


class OutOfRange(Exception):
    pass


def limited(function):
    def checked(*arguments):
        if abs(arguments[-1]) > 1e4:
            raise OutOfRange
        return function(*arguments)

    return checked


NAMES = {
    name: limited(getattr(MP, name)) for name in ["exp", "sinh", "cosh", "gamma", "erfc", "expint", "sin", "cos", "tan"]
}
NAMES |= {name: getattr(MP, name) for name in ["log", "sqrt", "tanh", "atan", "asinh", "erf"]}
NAMES |= {"Abs": abs, "Max": max, "Min": min}


def formula(draws, depth):
    if depth == 0 or draws.random() < 0.1:
        return draws.choice("xyzxyzx12")
    return draws.choice(SHAPES).format(formula(draws, depth - 1), formula(draws, depth - 1))


def points(draws, count):
    """Ordinary, tiny and large values, with some that lie close together or close to 1."""
    rows = []
    for _ in range(count):
        row = [
            draws.choice((1, 1, -1)) * 10 ** draws.uniform(*draws.choice([(-1, 0.5), (-16, 0), (0, 2)])) for _ in "xyz"
        ]
        if draws.random() < 0.4:
            row[draws.randrange(3)] = draws.choice((*row, 1)) * (1 + 10 ** draws.uniform(-15, -2))
        rows.append(row)
    return np.array(rows)


def reference(code, row):
    """None where the value is undefined or outside the range of floats, or where 400 digits do not settle it."""
    found = []
    for digits in (400, 300):
        try:
            with MP.workdps(digits):
                found.append(MP.mpf(eval(code, NAMES | dict(zip("xyz", map(MP.mpf, row), strict=True)))))  # noqa: S307
        except (ZeroDivisionError, OutOfRange, OverflowError, TypeError, ValueError):
            return None
    settled = 1e-280 < abs(found[0]) < 1e300 and abs(found[0] - found[1]) < 1e-20 * abs(found[0])
    return float(found[0]) if settled else None


def misses(seed, backend, count=24):
    """How many values were compared, and those that differ."""
    draws = random.Random(seed)
    text, rows = formula(draws, draws.choice((2, 3))), points(draws, count)
    code = compile(text.replace("(1)", "(x**0)").replace("(2)", "(2*x**0)"), "<formula>", "eval")
    known = {k: want for k, row in enumerate(rows) if (want := reference(code, row)) is not None}
    if len(known) < 2:
        return 0, []
    rows, wanted = rows[list(known)], np.array(list(known.values()))
    compiled = sd.lambdify(text, backend=backend)
    columns = {name: column for name, column in zip("xyz", rows.T, strict=True) if name in compiled.parameters}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sd.SymdemogWarning)
        together = np.broadcast_to(compiled(**columns), len(rows))
        alone = [compiled(**{name: column[k] for name, column in columns.items()}) for k in range(len(rows))]
    pairs = [triple for got in (together, alone) for triple in zip(rows.tolist(), got, wanted, strict=True)]
    return len(pairs), [(text, *triple) for triple in pairs if not abs(triple[1] - triple[2]) <= 1e-12 * abs(triple[2])]


@pytest.mark.parametrize(("backend", "seeds"), [("numpy", range(100)), ("numba", range(100, 108))])
def test_random_formulas_agree_with_mpmath(backend, seeds):
    outcomes = [misses(seed, backend) for seed in seeds]
    assert [miss for _, found in outcomes for miss in found] == []
    assert sum(compared for compared, _ in outcomes) > 20 * len(seeds)
