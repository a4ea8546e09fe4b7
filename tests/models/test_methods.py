"""Methods for data, against printed figures (Rodríguez, POP 502), SciPy and hand calculation."""

import numpy as np
import pytest
from scipy import integrate, stats

import symdemog as sd
from symdemog.models import methods


def test_standardisation_and_its_decomposition():
    # Simpson's paradox: the first has the higher rate in each group, and the lower crude rate, 14 against 17.
    young, old = ([10, 30], [800, 200]), ([5, 20], [20, 80])
    found = methods.standardise(*young, old[1], old[0])
    assert (found.crude, found.direct, found.ratio, found.indirect) == pytest.approx((14, 26, 14 / 8, 17 * 14 / 8))
    split = methods.kitagawa(*young, *old)
    assert (split.rates.sum(), split.composition.sum(), split.difference) == pytest.approx((7.5, -10.5, -3))


def test_brass_logit():
    standard = [1, 0.9, 0.5, 0.2, 0]
    curve = methods.brass_logit(standard, np.log(2) / 2, 2)  # the odds of death are twice the standard's squared
    assert curve == pytest.approx([1, 81 / 83, 1 / 3, 1 / 33, 0])
    assert methods.fit_brass_logit([1, 81 / 83, 1 / 3, 1 / 33, 0], standard) == pytest.approx((np.log(2) / 2, 2))


def test_kaplan_meier_against_scipy():
    random = np.random.default_rng(0)
    times, events = np.append(random.integers(1, 12, 60), 20), np.append(random.integers(0, 2, 60), 0)
    curve = methods.kaplan_meier(times, events)
    peer = stats.ecdf(stats.CensoredData.right_censored(times, events == 0)).sf
    assert curve.survival == pytest.approx(peer.evaluate(curve.times))
    upper = peer.confidence_interval(stats.norm.cdf(1) - stats.norm.cdf(-1)).high.evaluate(curve.times)
    assert curve.survival + curve.standard_error == pytest.approx(upper)
    assert np.isnan(methods.kaplan_meier([1, 2]).standard_error[-1])


def test_smam():
    assert methods.smam([1, 1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1]) == pytest.approx(25)  # all who marry do so at 25
    assert methods.smam([1, 0.5, 0.5, 0, 0, 0, 0, 0]) == pytest.approx(25)  # half at 20 and half at 30


def test_coale_mcneil_has_its_mean_and_deviation():
    single = [
        integrate.quad(lambda a, k=k: k * a ** (k - 1) * (1 - methods.coale_mcneil(a, 24, 5)), 0, 200)[0]
        for k in (1, 2)
    ]
    assert (single[0], np.sqrt(single[1] - single[0] ** 2)) == pytest.approx((24, 5), abs=0.005)
    ages = np.arange(17.5, 50, 5)
    assert methods.fit_coale_mcneil(ages, methods.coale_mcneil(ages, 24, 5, 0.9)) == pytest.approx(
        (24, 5, 0.9), rel=1e-5
    )


def test_coale_trussell():
    assert methods.coale_trussell(1, 0).sum() * 5 == pytest.approx(9, abs=0.01)  # natural fertility from age 20
    rates = [0.76 * 0.460, 0.76 * 0.431 * np.exp(-0.189 * 0.279), 0, 0, 0, 0]
    assert methods.fit_coale_trussell(rates) == pytest.approx((0.76, 0.189))
    assert methods.coale_trussell(0.76, 0.189, [0.5, 1, 0, 0, 0, 0]) == pytest.approx([rates[0] / 2, *rates[1:]])


def test_proximate_determinants():
    assert [round(methods.proximate_determinants(5, 8, 0, 0, months).infecundity, 2) for months in (17.4, 11.9)] == [
        0.56,
        0.66,
    ]
    found = methods.proximate_determinants(3, 6, use=0.5, effectiveness=1, infecundable=1.5, abortions=5)
    assert (found.marriage, found.contraception, found.abortion, found.potential) == pytest.approx(
        (0.5, 0.41, 0.5, 12 / 0.41)
    )


def test_bongaarts_feeney_undoes_a_period_shift():
    ages, years = np.arange(60), np.arange(5)[:, None]
    orders = [
        level * (1 - shift) * stats.norm.pdf(ages - shift * years, 28, 4) for level, shift in ((0.9, 0.2), (0.7, -0.1))
    ]
    assert methods.bongaarts_feeney(np.stack(orders, axis=2)) == pytest.approx(
        [np.nan, 1.6, 1.6, 1.6, np.nan], nan_ok=True
    )


def test_average_cohort_fertility_when_every_cohort_has_three():
    rates = np.array([[0.8, 0.6, 0.4, 0.4, 0.4, 0.4], [1.6, 1.6, 1.7, 1.8, 1.8, 1.8], [0.6, 0.6, 0.6, 0.7, 0.8, 0.8]]).T
    found = methods.average_cohort_fertility(rates / 10, width=10)
    assert found.tfr == pytest.approx([3, 2.8, 2.7, 2.9, 3, 3])
    assert found.acf == pytest.approx([np.nan, np.nan, 3, 3, np.nan, np.nan], nan_ok=True)


def test_p_over_f():
    rates, parities = (
        [0.021, 0.170, 0.195, 0.172, 0.124, 0.067, 0.022],
        [0.038, 0.747, 1.892, 2.884, 3.560, 3.868, 3.868],
    )
    found = methods.p_over_f(rates, parities, [1.345, 2.695, 2.865, 3.085, 3.200, 3.405, 4.020])
    assert found.ratios.round(3).tolist() == [1.345, 1.326, 1.250, 1.172, 1.117, 1.063, 1.009]
    assert round(found.tfr, 3) == 5.114


def test_sweden_projected_from_1993(shared):
    _, women, years, births = np.loadtxt(shared / "data/files/sweden93.dat").T
    path = methods.cohort_component(women, years, births / 2.05, 2, radix=100_000).round(2)
    assert (path.sum(axis=1).round().tolist(), round(path[1, 0])) == ([4397428, 4449570, 4478712], 293574)


def test_migrants_are_exposed_for_half_a_step():
    path = methods.cohort_component([0, 0, 0], [1, 0.5, 0.5], [0, 2, 0], width=1, migrants=[8, 0, 0])
    assert path[1].tolist() == [4 + 2, 2, 0]


def test_ipf():
    # With odds ratio 4 and all totals 3, the first cell has x*x = 4*(3 - x)**2.
    assert methods.ipf([[4, 1], [1, 1]], [3, 3], [3, 3]) == pytest.approx(np.array([[2, 1], [1, 2]]))


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        (methods.standardise, ([1, 2], [1, 2, 3], [1, 2]), "must have shape"),
        (methods.kitagawa, ([1, np.nan], [1, 2], [1, 2], [1, 2]), "entry 2 is nan"),
        (methods.brass_logit, ([100000, 90000], 0, 1), "as a share of births"),
        (methods.kaplan_meier, ([1, 2], [1, 2]), "censored"),
        (methods.smam, ([97, 60, 20],), "from 0 to 1"),
        (methods.proximate_determinants, (2, 3, 0.9, 1, 3), "no meaning"),
        (methods.bongaarts_feeney, (np.eye(3),), "rises by a year"),
        (methods.cohort_component, ([1, 1], [490000, 1e6], [0, 0]), "radix"),
        (methods.ipf, ([[1, 0], [0, 1]], [1, 2], [2, 1]), "cannot be reached"),
        (methods.ipf, ([[1, 1], [1, 1]], [1, 2], [2, 2]), "add to 3"),
    ],
)
def test_bad_data_is_refused(method, arguments, message):
    with pytest.raises(sd.SymdemogError, match=message):
        method(*arguments)
