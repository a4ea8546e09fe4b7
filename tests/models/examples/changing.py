"""One or more models of each class with changing rates or several states, for the test of every quantity."""

from symdemog.models import changing, multistate
from symdemog.models.mortality import Mortality

MATERNITY = "R*(x - 15)*(50 - x)**2/125000"
SEASONS = [[["a", "f"], ["s", 0]], [["p", 0], ["g", "q"]]]
LESLIE = [[[0.8, 0.95, 0.15], [1, 0, 0], [0, 1, 0]], [[0.3, 0.6, 0.1], [1, 0, 0], [0, 1, 0]]]
MARRIAGE = [["-sm", 0, 0], ["sm", "-mv", "vm"], [0, "mv", "-vm"]]
REGIONS = [[0, "a", "b"], ["c", 0, "d"], ["e", "f", 0]]
BLOCKS = [[[0.25, 0.05], [0.1, 0.2]], [[0.5, 0.1], [0.15, 0.45]], [[0.08, 0.02], [0.03, "f"]]]
ADVANCEMENT = [[0.8, 0.1], [0.2, 0.9]]
GOMPERTZ = {"A": -11, "b": 0.1, "c": 0.01}

EXAMPLES = [
    (lambda: changing.Metastable("n"), {}),
    (lambda: changing.Metastable(3), {"births": ("t", "start"), "population": ("t", "start")}),
    (lambda: changing.Hyperstable("n", "1 + b*sin(omega*t)"), {"births": ("t", "start")}),
    (lambda: changing.MetastableTransition("n"), {}),
    (lambda: changing.MetastableTransition([0.3, 0.6, 0.1], final="c2"), {}),
    (lambda: changing.ContinuousMetastable(MATERNITY), {}),
    (lambda: changing.ContinuousHyperstable("(x - 15)*(50 - x)**2", "1 + b*sin(t/10)"), {}),
    (lambda: changing.ConstantGeneration("R*exp(h*t + b*cos(t/7))", "A", values={"h": 0.001}), {}),
    (lambda: changing.Cyclical(), {}),
    (lambda: changing.Periodic(SEASONS), {"sensitivity": (2,), "stable_structure": (2,)}),
    (lambda: changing.Bridge([["a1", "b1"], [1, 0]], [["a2", "b2"], ["s", "p"]]), {}),
    (lambda: changing.Bridge(*LESLIE), {}),
    (lambda: changing.ChangingMortality("exp(A + b*x - c*t)", values=GOMPERTZ), {}),
    (lambda: changing.ShiftingMortality(Mortality.gompertz(), "c*t", values={"a": 2e-5, "b": 0.1}), {}),
    (lambda: changing.TempoAdjustment("n"), {}),
    (lambda: changing.ChangingFertility("q*(x - 15)*(50 - x)*exp(c*x*t/1000)/3000"), {}),
    (lambda: multistate.Multistate([[0, "m21"], ["m12", 0]], mortality=["d1", "d2"]), {}),
    (lambda: multistate.Multistate(REGIONS, mortality=["d1", "d2", "d3"]), {}),
    (lambda: multistate.ProportionalRates(MARRIAGE, "1 + b*sin(t/5)"), {}),
    (lambda: multistate.ProportionalRates(MARRIAGE, ["z1", "z2", "z3"]), {}),
    (lambda: multistate.Progression("n"), {}),
    (lambda: multistate.Exchange("(1 - b*sin(t/4))/20", "(1 + b*sin(t/4))/30"), {}),
    (lambda: multistate.LatentRates([["-0.02 - a*t/1000", "0.01*exp(t/100)"], ["0.02 + c*t/1000", -0.01]]), {}),
    (lambda: multistate.Hierarchical(-0.015, "b*exp(f*sin(t/10))", 0.005), {}),
    (lambda: multistate.ProportionalEigenvector(["exp(h*t/100)", 2], [[-1, 1], [1, -2]], [0.01, -0.05, "-0.08"]), {}),
    (lambda: multistate.ProportionalEigenvector.two_state("m*exp(t/100)/10", 0.02, "rho/50", "c22"), {}),
    (lambda: multistate.AdditiveEigenvector(["1 + g*t/1000"], [[-2]], [0.01, "-0.03 - t/1000"]), {}),
    (lambda: multistate.AdditiveEigenvector.two_state(-0.01, "-b/100", "0.02*exp(t/500)", "k22"), {}),
    (lambda: multistate.MASH(BLOCKS, "exp(h*t/10)", ["2 + sin(t)", 3], ADVANCEMENT, "1 + x/10 + t/20"), {}),
    (lambda: multistate.MASM(BLOCKS, [0.7, 0.3], ADVANCEMENT, [1, 1.2], [0.1, "delta"], "rho", "kappa"), {}),
]
