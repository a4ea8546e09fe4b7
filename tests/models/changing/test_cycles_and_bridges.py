import numpy as np
import pytest

import symdemog as sd
from symdemog.models.changing import Bridge, Periodic


def leslie(row):
    return [list(row), *np.eye(len(row) - 1, len(row), dtype=int).tolist()]


@pytest.fixture(scope="module")
def phases():
    return np.random.default_rng(3).random((4, 3, 3)).round(2)


@pytest.mark.parametrize("t", [0, 1, 3, 4, 10])
def test_the_product_has_later_phases_on_the_left(phases, t):
    expected = np.eye(3)
    for step in range(t):
        expected = phases[step % 4] @ expected
    assert Periodic(phases).product(t).evaluate() == pytest.approx(expected)
    assert Periodic(phases).product().evaluate(t=t) == pytest.approx(expected)


def test_each_phase_carries_its_stable_structure_to_the_next(phases):
    model = Periodic(phases)
    moved = phases[1] @ model.stable_structure(2).evaluate()
    assert model.stable_structure(3).evaluate() == pytest.approx(moved / moved.sum())


@pytest.mark.parametrize("phase", [1, 2, 4])
def test_sensitivity_to_a_phase(phases, phase):
    model = Periodic(phases)
    assert model.sensitivity(phase).cross_check().ok
    assert model.elasticity(phase).evaluate().sum() == pytest.approx(1)


def test_two_matrices_without_growth_can_grow_in_turn():
    model = Periodic([[[0, 4], [0.25, 0]], [[0, 0.25], [4, 0]]])
    assert model.growth_rate().evaluate() == pytest.approx(16)


def test_a_cycle_of_matrix_models_keeps_their_values():
    summer = sd.MatrixModel([["a", 2], [0.5, 0]], values={"a": 0.3})
    model = Periodic([summer, [[0.5, 0], [0.1, "q"]]])
    expected = max(abs(np.linalg.eigvals(np.array([[0.5, 0], [0.1, 0.8]]) @ [[0.3, 2], [0.5, 0]])))
    assert model.growth_rate().evaluate(q=0.8) == pytest.approx(expected)
    assert model.growth_rate().diff("a").cross_check().ok


def test_the_published_bridge():
    # Schoen 2001, section 5.1.
    bridge = Bridge(leslie([0.8, 0.5]), leslie([0.6, 0.4])).matrix().evaluate()
    assert bridge == pytest.approx(np.array([[0.6447, 0.4308], [1, 0]]), abs=5e-5)
    assert bridge @ [1, 0.8248] == pytest.approx([1, 1], abs=1e-4)


@pytest.mark.parametrize(
    ("before", "after"),
    [([0.8, 0.95, 0.15], [0.3, 0.6, 0.1]), ([0.5, 0.9, 0.6], [0.2, 0.6, 0.2])],
    ids=["real", "complex"],
)
def test_a_bridge_reaches_the_new_structure_in_one_step(before, after):
    growth = max(np.roots([1, *(-np.array(before))]).real)
    derived = Bridge(leslie(before), leslie(after)).matrix()
    assert derived.evaluate() @ growth ** -np.arange(3.0) == pytest.approx([1, 1, 1])
    assert derived.cross_check().ok


def test_a_bridge_that_would_be_complex_is_refused():
    with pytest.raises(sd.UndefinedError, match="real roots pair with real ones"):
        Bridge(leslie([0.8, 0.95, 0.15]), leslie([0.2, 0.6, 0.2])).matrix().evaluate()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Periodic([]), "at least one matrix"),
        (lambda: Periodic([[[1]], np.eye(2)]), "phase 2 must be 1 × 1"),
        (lambda: Periodic([[1, 2], [3, 4]]), "square matrix"),
        (lambda: Periodic([[[1, -2], [3, 4]]]), "row 1, column 2 of the matrix of phase 1"),
        (lambda: Periodic([[[1]]]).cycle(2), "from 1 to 1"),
        (lambda: Bridge([[1]], [[2]]), "two stages"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(sd.InputError, match=message):
        make()
