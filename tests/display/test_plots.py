"""Plots are tested by what is drawn on their axes."""

import numpy as np
import pytest
from click.testing import CliRunner

import symdemog as sd
from symdemog.cli import main

Figure = pytest.importorskip("matplotlib.figure").Figure
MODEL = sd.MatrixModel([["0", "f"], ["s", "p"]], stages=["young", "$\\old$"])
VALUES = {"f": 4, "s": 0.5, "p": 1}  # the eigenvalues are 2 and -1


@pytest.fixture
def ax():
    axes = Figure().add_subplot()
    yield axes
    axes.figure.draw_without_rendering()  # fails if a stage's name is taken for mathematics


def words(ax):
    return sorted(text.get_text() for text in ax.texts if text.get_text())


def test_the_life_cycle_has_an_arrow_for_each_entry(ax):
    assert words(sd.plot.life_cycle(MODEL, ax=ax)) == [r"\$\old\$", "f", "p", "s", "young"]
    arrows = [(round(text.xy[0]), round(text.xy[1])) for text in ax.texts if not text.get_text()]
    assert sorted(arrows) == [(-1, 0), (1, 0), (1, 0)]  # one enters the first stage, and two the second


def test_the_heat_map_of_elasticities(ax):
    assert np.allclose(
        sd.plot.heat_map(MODEL.elasticity(), VALUES, ax).images[0].get_array(), [[0, 1 / 3], [1 / 3, 1 / 3]]
    )


def test_the_spectrum(ax):
    assert np.allclose(
        sorted(sd.plot.spectrum(MODEL, VALUES, ax).collections[0].get_offsets().tolist()), [[-1, 0], [2, 0]]
    )


def test_the_pyramid(ax):
    bars = sd.plot.pyramid(MODEL.stable_structure(), VALUES, ax, males=[0.5, 0.25]).patches
    assert [bar.get_width() for bar in bars] == pytest.approx([2 / 3, 1 / 3, -0.5, -0.25])


def test_a_closed_form_over_its_projection(ax):
    for line in sd.plot.against_projection(MODEL.growth_rate(), "f", [4, 12], VALUES, ax).lines:
        assert line.get_ydata() == pytest.approx([2, 3])
    assert len(ax.lines) == 2


def test_the_error_of_a_series(ax):
    exact = sd.Mortality("a").survivorship(1)
    error, leading = sd.plot.approximation_error(exact.series("a", order=1), exact, "a", [0.1, 0.2], ax=ax).lines
    assert error.get_ydata() == pytest.approx([np.exp(-0.1) - 0.9, np.exp(-0.2) - 0.8])
    assert leading.get_ydata() == pytest.approx([0.005, 0.02])


def test_the_wrong_subject_is_refused():
    with pytest.raises(sd.InputError, match="of a matrix"):
        sd.plot.heat_map(MODEL.growth_rate(), VALUES)
    with pytest.raises(sd.InputError, match="MatrixModel"):
        sd.plot.spectrum(sd.Mortality("a"))


@pytest.mark.parametrize(
    ("arguments", "titles"),
    [
        (
            ["[0 4; 0.5 1]", "elasticity", "stable_structure"],
            ["Life cycle", "Eigenvalues", "Elasticity", "Stable structure"],
        ),
        (["[0 f; 0.5 1]", "growth_rate", "--over", "f=1:4"], ["closed form"]),
        (["[0 f; 0.5 1]", "growth_rate", "--over", "f=1:4", "--series", "f=2"], ["leading error term"]),
    ],
)
def test_derive_saves_plots(tmp_path, arguments, titles):
    done = CliRunner().invoke(main, ["derive", *arguments, "--plot", str(tmp_path / "plot.svg")])
    assert done.exit_code == 0, done.output
    assert [title for title in titles if title not in (tmp_path / "plot.svg").read_text("utf-8")] == []


def test_a_failed_plot_leaves_the_old_file(tmp_path):
    (tmp_path / "plot.png").write_text("old")
    done = CliRunner().invoke(main, ["derive", "gompertz", "modal_age", "--plot", str(tmp_path / "plot.png")])
    assert (done.exit_code, "nothing to plot" in done.output) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
