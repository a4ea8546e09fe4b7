"""Plots. Each draws on the Matplotlib axes `ax`, or on new ones, and returns them.

`values` gives the parameters that the model has no values of its own for.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from symdemog.errors import InputError, UnsupportedError
from symdemog.language.formula import written_out
from symdemog.language.names import canonical
from symdemog.language.printing import to_text
from symdemog.models.derivation import Derivation

__all__ = ["against_projection", "approximation_error", "heat_map", "life_cycle", "pyramid", "spectrum"]

Values = Mapping[str, Any] | None
_WRITTEN = 12  # with more stages than these, arrows and cells carry no numbers


def require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise UnsupportedError("plots need Matplotlib, which comes with the extra 'plot': symdemog[plot]") from None


def _axes(ax: Any, title: str) -> Any:
    require_matplotlib()
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(layout="constrained").add_subplot()
    ax.set_title(_literal(title[:1].upper() + title[1:]), wrap=True)
    return ax


def _literal(text: str) -> str:
    """Matplotlib would read what stands between dollar signs as mathematics."""
    return text.replace("$", r"\$")


def _names(labels: Sequence[str], count: int) -> list[str]:
    return [_literal(label) for label in labels] if len(labels) == count else [str(k + 1) for k in range(count)]


def _ticks(names: list[str]) -> tuple[range, list[str]]:
    stride = 1 + len(names) // 25
    return range(0, len(names), stride), names[::stride]


def _matrix(model: Any) -> Derivation:
    if not hasattr(model, "projection_matrix"):
        raise InputError(f"this plot is of a MatrixModel or a Leslie model, not of {type(model).__name__}")
    return model.projection_matrix()


def _array(quantity: Any, values: Values, axes: int) -> Any:
    try:
        numbers = np.asarray(quantity.evaluate(values) if isinstance(quantity, Derivation) else quantity, float)
    except (TypeError, ValueError):
        raise InputError(f"expected a Derivation or numbers, but found {quantity!r:.60}") from None
    if numbers.ndim != axes:
        raise InputError(f"this plot is of a {('number', 'vector', 'matrix')[axes]}, not of shape {numbers.shape}")
    return numbers


def life_cycle(model: Any, values: Values = None, ax: Any = None) -> Any:
    """The stages on a circle, with an arrow for each entry: its value, or its formula if it has none."""
    matrix = _matrix(model)
    if values or not matrix.formula.missing(()):
        entries = [[f"{entry:.4g}" for entry in row] for row in _array(matrix, values, 2)]
    else:
        entries = [[to_text(entry) for entry in row] for row in written_out(matrix.expr).tolist()]
    ax, count = _axes(ax, "life cycle"), len(entries)
    places = np.exp(1j * (np.pi - 2 * np.pi * np.arange(count) / count))
    gap = min(0.2, 1.2 / count)
    for place, name in zip(places, _names(matrix.labels, count), strict=True):
        box = {"boxstyle": "round", "facecolor": "lightsteelblue", "edgecolor": "none"}
        ax.text(
            place.real, place.imag, name, ha="center", va="center", bbox=box, fontsize=9 if count <= _WRITTEN else 5
        )
    for (entered, left), entry in np.ndenumerate(np.array(entries)):
        if entry != "0":
            path = _arc(places[left], places[entered], gap)
            ax.plot(path.real[:-1], path.imag[:-1], color="dimgray", linewidth=1)
            head, tail, middle = ((point.real, point.imag) for point in path[[-1, -3, len(path) // 2]])
            ax.annotate("", head, tail, arrowprops={"arrowstyle": "-|>", "color": "dimgray", "shrinkB": 0})
            if count <= _WRITTEN:
                blank = {"facecolor": "white", "edgecolor": "none", "pad": 1}
                ax.text(*middle, entry, ha="center", va="center", fontsize=8, bbox=blank)
    ax.set(xlim=(-1.7, 1.7), ylim=(-1.6, 1.6), aspect="equal")
    ax.set_axis_off()
    return ax


def _arc(start: complex, end: complex, gap: float) -> Any:
    """Points in the complex plane that stop short of both stages. A stage's own loop lies outside the circle."""
    t = np.linspace(0, 1, 100)
    loop = start * (1.25 - 0.25 * np.exp(2j * np.pi * t))
    path = loop if start == end else start + (end - start) * (t + 0.6j * t * (1 - t))
    return path[(abs(path - start) > gap) & (abs(path - end) > gap)]


def heat_map(quantity: Derivation, values: Values = None, ax: Any = None) -> Any:
    """A matrix such as the sensitivities or the elasticities."""
    numbers = _array(quantity, values, 2)
    ax, largest = _axes(ax, getattr(quantity, "title", "")), np.max(np.abs(numbers)) or 1.0
    signed = bool((numbers < 0).any())
    image = ax.imshow(numbers, cmap="RdBu" if signed else "Blues", vmin=-largest * signed, vmax=largest)
    ax.figure.colorbar(image, ax=ax, shrink=0.8)
    rows, columns = (_names(getattr(quantity, "labels", ()), count) for count in numbers.shape)
    ax.set_xticks(*_ticks(columns), rotation=30 * (max(map(len, columns)) > 3), ha="right", rotation_mode="anchor")
    ax.set_yticks(*_ticks(rows))
    if rows == columns:
        ax.set(xlabel="from", ylabel="to")
    for (row, column), number in np.ndenumerate(numbers):
        if number and max(numbers.shape) <= _WRITTEN:
            colour = "white" if abs(number) > 0.6 * largest else "black"
            ax.text(column, row, f"{number:.2g}", ha="center", va="center", fontsize=8, color=colour)
    return ax


def spectrum(model: Any, values: Values = None, ax: Any = None) -> Any:
    """The eigenvalues in the complex plane, with the circle of radius λ."""
    roots = np.linalg.eigvals(_array(_matrix(model), values, 2))
    ax, radius = _axes(ax, "eigenvalues"), np.max(np.abs(roots))
    circle = radius * np.exp(2j * np.pi * np.linspace(0, 1, 200))
    ax.plot(circle.real, circle.imag, color="gray", linestyle=":", label=f"λ = {radius:.5g}")
    ax.axhline(0, color="lightgray", zorder=0)
    ax.axvline(0, color="lightgray", zorder=0)
    ax.scatter(roots.real, roots.imag)
    ax.set(xlabel="real part", ylabel="imaginary part", aspect="equal")
    ax.legend(loc="upper left")
    return ax


def pyramid(
    females: Any, values: Values = None, ax: Any = None, *, males: Any = None, labels: Sequence[Any] | None = None
) -> Any:
    """Numbers by age or stage, youngest at the foot: a Derivation such as the stable structure, or plain numbers."""
    right = _array(females, values, 1)
    left = None if males is None else _array(males, values, 1)
    for other in (left, labels):
        if other is not None and len(other) != len(right):
            raise InputError(f"there are {len(right)} age groups of females, but {len(other)} males or labels")
    ax = _axes(ax, getattr(females, "title", "age pyramid"))
    ax.barh(range(len(right)), right, label="females")
    if left is not None:
        ax.barh(range(len(left)), -left, label="males")
        ax.xaxis.set_major_formatter(lambda x, _: f"{abs(x):g}")
        ax.legend()
    names = getattr(females, "labels", ()) if labels is None else [str(label) for label in labels]
    ax.set_yticks(*_ticks(_names(names, len(right))))
    return ax


def _along(quantity: Derivation, variable: str, points: Any, values: Values) -> Any:
    own = {name: value for name, value in (values or {}).items() if canonical(name) in quantity.parameters}
    moving = canonical(variable) in quantity.parameters
    return np.array([_array(quantity, own | ({variable: point} if moving else {}), 0) for point in points])


def _points(quantity: Derivation, variable: str, points: Iterable[float]) -> Any:
    quantity.formula.variable(variable)  # refuses what is no parameter
    return _array(list(points), None, 1)


def against_projection(
    quantity: Derivation, variable: str, points: Iterable[float], values: Values = None, ax: Any = None
) -> Any:
    """A closed form as a line over some values of a parameter, and its independent route as circles."""
    x = _points(quantity, variable, points)
    formula, checked = _along(quantity, variable, x, values), x[:: 1 + len(x) // 25]
    checks = [quantity.cross_check({**(values or {}), variable: point}) for point in checked]
    ax = _axes(ax, quantity.title)
    ax.plot(x, formula, label="closed form")
    ax.plot(checked, [check.expected for check in checks], "o", fillstyle="none", label=_literal(checks[0].route))
    ax.set(xlabel=variable, ylabel=quantity.name)
    ax.legend()
    return ax


def approximation_error(
    approximation: Derivation,
    exact: Derivation,
    variable: str,
    points: Iterable[float],
    values: Values = None,
    ax: Any = None,
) -> Any:
    """How far an approximation is from the exact quantity and, for a series, its leading error term."""
    x = _points(exact, variable, points)
    gap = _along(approximation, variable, x, values) - _along(exact, variable, x, values)
    ax = _axes(ax, f"error of the {approximation.title}")
    ax.plot(x, np.abs(gap), label="error")
    if approximation.error:
        ax.plot(x, np.abs(_along(approximation.error, variable, x, values)), "--", label="leading error term")
    if gap.any():
        ax.set_yscale("log", nonpositive="mask")
    ax.set(xlabel=variable, ylabel="absolute error")
    ax.legend()
    return ax
