"""One figure for all that `derive` found, with the plot that suits each quantity."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import sympy as sp

from symdemog.display import plots
from symdemog.display.report import Finding
from symdemog.errors import InputError
from symdemog.files import replacing
from symdemog.language.nodes import is_array
from symdemog.models.derivation import Derivation

_POINTS = 61
_ACROSS = 3


@dataclass(frozen=True)
class Sweep:
    """The range over which one parameter is plotted."""

    name: str
    lower: float
    upper: float

    def points(self, quantity: Derivation) -> Any:
        points = np.linspace(self.lower, self.upper, _POINTS)
        return np.unique(points.round()) if sp.Symbol(self.name) in quantity.formula.scope.integers else points


def save(
    target: Path,
    model: Any,
    findings: Sequence[Finding],
    values: Mapping[str, Any],
    sweep: Sweep | None,
    exact: Mapping[str, Derivation],
) -> None:
    """`exact` has the quantities that the findings are series of."""
    plots.require_matplotlib()
    from matplotlib.figure import Figure

    figure = Figure(layout="constrained")
    kinds = figure.canvas.get_supported_filetypes()
    if target.suffix[1:].lower() not in kinds:
        raise InputError(f"the name of the plot's file ends in one of {', '.join(kinds)}; {target.name} does not")
    panels = list(_panels(model, findings, values, sweep, exact))
    if not panels:
        raise InputError("there is nothing to plot; give values with --at, and for a single number a range with --over")
    across = 2 if len(panels) == 4 else min(len(panels), _ACROSS)
    down = -(-len(panels) // across)
    figure.set_size_inches(5.5 * across, 4.5 * down)
    for place, panel in enumerate(panels, 1):
        panel(ax=figure.add_subplot(down, across, place))
    with replacing(target) as draft:
        figure.savefig(draft)


def _panels(
    model: Any,
    findings: Sequence[Finding],
    values: Mapping[str, Any],
    sweep: Sweep | None,
    exact: Mapping[str, Derivation],
) -> Iterator[Callable[..., Any]]:
    def own(quantity: Derivation) -> dict[str, Any]:
        return {name: value for name, value in values.items() if name in quantity.parameters}

    if sweep is None and hasattr(model, "projection_matrix"):
        matrix = model.projection_matrix()
        yield partial(plots.life_cycle, model, own(matrix))
        if not matrix.formula.missing(values):
            yield partial(plots.spectrum, model, own(matrix))
    for finding in findings:
        quantity = finding.derivation
        if quantity is None:
            continue
        if sweep and sweep.name in quantity.parameters and not is_array(quantity.expr) and quantity.equation is None:
            along = (sweep.name, sweep.points(quantity), own(quantity))
            if finding.asked in exact:
                yield partial(plots.approximation_error, quantity, exact[finding.asked], *along)
            else:
                yield partial(plots.against_projection, quantity, *along)
        elif np.ndim(finding.value) in (1, 2):
            yield partial(plots.pyramid if np.ndim(finding.value) == 1 else plots.heat_map, quantity, own(quantity))
