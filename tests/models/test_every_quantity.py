"""Every quantity of every model is found by reflection, and held against its independent route."""

import runpy
from pathlib import Path

import pytest

import symdemog as sd
from symdemog.language import functions
from symdemog.models.model import CONSTRUCTORS, Model

EXAMPLES = [
    example
    for path in sorted(Path(__file__).with_name("examples").glob("*.py"))
    for example in runpy.run_path(str(path))["EXAMPLES"]
]
MODELS = [(make(), arguments) for make, arguments in EXAMPLES]
CASES = [
    pytest.param(model, name, arguments.get(name, ()), id=f"{type(model).__name__}{number}-{name}")
    for number, (model, arguments) in enumerate(MODELS)
    for name in model.quantities()
]


def test_every_model_has_an_example():
    offered = (
        getattr(home, name) for home in (sd, sd.changing, sd.multistate) for name in home.__all__ if name[0].isupper()
    )
    public = [kind for kind in offered if isinstance(kind, type)]
    missing = [k for k in public if issubclass(k, Model) and not any(isinstance(model, k) for model, _ in MODELS)]
    assert not missing
    named = {k for k in public if k in CONSTRUCTORS.values() or k.__name__.lower() in CONSTRUCTORS}
    assert not [k for k in public if issubclass(k, Model) and k not in named]


@pytest.mark.parametrize(("model", "name", "arguments"), CASES)
def test_a_quantity_agrees_with_its_route(model, name, arguments):
    method = getattr(model, name)
    derivation = method(**arguments) if isinstance(arguments, dict) else method(*arguments)
    check = derivation.cross_check()
    assert check.ok, check
    assert check.error <= 1e-9 or name.startswith("approximate_")
    assert derivation.result_step in derivation.steps
    assert all(step.reason for step in derivation.steps)
    assert derivation.latex().count("{") == derivation.latex().count("}")
    assert name in functions.MODELS


FOLDED = ("characteristic_equation", "stable_structure", "reproductive_value", "sensitivity", "elasticity", "momentum")


@pytest.mark.parametrize("size", [11, "n"])
@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        *((name, ()) for name in (*FOLDED, "net_reproductive_rate")),
        *(("generation_time", (kind,)) for kind in ("parents", "cohort", "R0")),
        *((name, ("parameters",)) for name in ("sensitivity", "elasticity")),
        ("momentum", ("start",)),
    ],
)
def test_the_folded_leslie_forms_agree_with_projection(size, name, arguments):
    assert getattr(sd.Leslie(size), name)(*arguments).cross_check().ok


@pytest.mark.parametrize("model", [model for model, _ in MODELS if type(model) is sd.MatrixModel], ids=repr)
@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        *(("generation_time", (kind,)) for kind in ("cohort", "R0")),
        *((name, ("parameters",)) for name in ("sensitivity", "elasticity", "second_derivatives")),
        *(("sensitivity", (to, of)) for to in ("entries", "parameters") for of in FOLDED[1:3]),
        *(("sensitivity", (to, "net_reproductive_rate")) for to in ("U", "F", "parameters")),
        *(("sensitivity", (to, "generation_time", kind)) for to in "UF" for kind in ("parents", "cohort", "R0")),
        ("distance_from_stability", ("start", "cumulative")),
    ],
    ids=str,
)
def test_the_other_forms_of_a_matrix_quantity_agree_with_projection(model, name, arguments):
    check = getattr(model, name)(*arguments).cross_check()
    assert check.ok, check
