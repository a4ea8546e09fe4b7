"""Models of mortality and of stable populations, with the arguments that their quantities need."""

from symdemog.models.mortality import LifeTable, Mortality
from symdemog.models.stable import GroupedPopulation, StablePopulation

AGES = [0, 1, 5, 10, 15, 20, 25]
RATES = [0.05, 0.006, 0.002, 0.003, 0.01, 0.04, 0.15]
WOMEN = [120, 100, 95, 80, 60, 130]


def _hazards(cause, other):
    causes = dict.fromkeys(("cause_probability", "cause_entropy", "deletion_gain"), (cause,))
    return causes | {"pollard": (other, 20, 70), "arriaga": (other, 20, 70)}


EXAMPLES = [
    (Mortality.makeham, _hazards("c", "a2*exp(b2*x)")),
    (lambda: Mortality("a*exp(b*x)"), _hazards("a*exp(b*x)/3", "mu")),
    (
        lambda: StablePopulation(Mortality.siler(), fertility="k*(x - 15)*(50 - x)**2", ages=(15, 50)),
        {"stable_equivalent": ("exp(-g*x)",)},
    ),
    (lambda: LifeTable(RATES, AGES), {"arriaga": (LifeTable([rate / 2 for rate in RATES], AGES, "keyfitz"),)}),
    (
        lambda: GroupedPopulation(LifeTable(RATES, AGES, "keyfitz"), [0, 0, 0.05, 0.15, 0.1, 0]),
        {"stable_equivalent": (WOMEN,)},
    ),
]
