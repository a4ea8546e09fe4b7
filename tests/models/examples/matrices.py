import symdemog as sd

ARGUMENTS = {
    "ltre_fixed": ([[0.1, 1.2, 2], [0.6, 0.1, 0], [0, 0.4, 0.5]],),
    "ltre_random": ([[[0.1, 1.2, 2], [0.6, 0.1, 0], [0, 0.4, 0.5]], [[0, 1, 3], [0.5, 0.2, 0], [0, 0.3, 0.6]]],),
}


def shrinking():
    """Two kinds of newborn, and stages that lead back to one another."""
    survival = [["p/4", "r/4", 0], ["g/2", "p/4", "r/2"], [0, "g/2", "p/2"]]
    return sd.MatrixModel(U=survival, F=[[0, "f", "3*f"], [0, 0, "f/2"], [0, 0, 0]], assume="0 < p < 1")


EXAMPLES = [
    (
        lambda: sd.MatrixModel([[0, "f", "2*f"], ["s", "p/2", 0], [0, "s/2", "p"]]),
        ARGUMENTS | {"ltre_regression": ("s",)},
    ),
    (shrinking, ARGUMENTS | {"ltre_regression": ("r",)}),
    (lambda: sd.Leslie(3), ARGUMENTS | {"ltre_regression": ("s1",)}),
    (lambda: sd.IDM(3), {}),
    (lambda: sd.IDM(subordinate=[-0.4 + 0.2j, -0.4 - 0.2j, -0.3, -0.3]), {}),
    (lambda: sd.IDM.from_leslie([["a", "b", "c"], ["s", 0, 0], [0, "s", 0]]), {}),
]
