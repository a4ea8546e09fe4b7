import pytest
import sympy as sp
from scipy.integrate import quad

from symdemog.language.nodes import Local
from symdemog.models.changing.primitives import definite

t = Local("t")


@pytest.mark.parametrize(
    "curve",
    [
        sp.Integer(3),
        (1 + t) ** 3,
        t**2 * sp.exp(1 - t / 2),
        2**t * sp.exp(t),
        t * sp.sin(2 * t + 1),
        sp.exp(-t) * (1 + sp.cos(3 * t)),
        t * sp.exp(t) * sp.cos(t),
    ],
    ids=str,
)
def test_closed_forms_agree_with_quadrature(curve):
    expected = quad(lambda at: float(curve.xreplace({t: sp.Float(at)})), -1, 2)[0]
    assert float(definite(curve, t, -1, 2)) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("curve", [1 / t, sp.sqrt(t), sp.exp(t**2), sp.sin(t) ** 2, sp.sin(t) * sp.cos(2 * t)], ids=str)
def test_other_curves_are_left_alone(curve):
    assert definite(curve, t, 1, 2) is None
