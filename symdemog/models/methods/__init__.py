"""Methods that are applied to data. They take and give plain numbers; the catalogue has their derivations."""

from symdemog.models.methods.fertility import (
    average_cohort_fertility,
    bongaarts_feeney,
    coale_trussell,
    fit_coale_trussell,
    p_over_f,
    proximate_determinants,
)
from symdemog.models.methods.nuptiality import coale_mcneil, fit_coale_mcneil, smam
from symdemog.models.methods.populations import cohort_component, ipf
from symdemog.models.methods.standardisation import kitagawa, standardise
from symdemog.models.methods.survival import brass_logit, fit_brass_logit, kaplan_meier

__all__ = [
    "average_cohort_fertility",
    "bongaarts_feeney",
    "brass_logit",
    "coale_mcneil",
    "coale_trussell",
    "cohort_component",
    "fit_brass_logit",
    "fit_coale_mcneil",
    "fit_coale_trussell",
    "ipf",
    "kaplan_meier",
    "kitagawa",
    "p_over_f",
    "proximate_determinants",
    "smam",
    "standardise",
]
