import numpy as np
import pytest
from scipy import integrate, stats

from plantrel.common.errors import PlantrelError
from plantrel.distributions.families import Distribution
from plantrel.estimate.stats.fits import fit_durations
from plantrel.estimate.stats.trend import assess_trend

LAWS = [
    Distribution("exponential", 1, 40),
    Distribution("weibull", 0.6, 30),
    Distribution("lognormal", 1.4, 8),
    Distribution("gamma", 3, 12),
]
IN_SCIPY = {
    "exponential": stats.weibull_min,
    "weibull": stats.weibull_min,
    "lognormal": stats.lognorm,
    "gamma": stats.gamma,
}
each_law = pytest.mark.parametrize("law", LAWS, ids=lambda law: law.family)


def candidate(fit, family):
    return next(each for each in fit.candidates if each.law.family == family)


def censored_sample(law, size, random):
    times, cut = law.sample(random, size), random.uniform(0, 4 * law.mean, size)
    return times[times <= cut], cut[times > cut]


@each_law
def test_a_law_agrees_with_scipy_stats(law):
    theirs, times = IN_SCIPY[law.family](law.shape, scale=law.scale), np.array([0.3, 9.0, 150.0])
    assert (law.mean, law.sd) == pytest.approx((theirs.mean(), theirs.std()))
    assert law.log_density(times) == pytest.approx(theirs.logpdf(times))
    assert law.survival(times) == pytest.approx(theirs.sf(times))
    assert law.quantile(1 - law.survival(times)) == pytest.approx(times)
    assert law.limited_mean(times[1]) == pytest.approx(integrate.quad(theirs.sf, 0, times[1])[0])


@each_law
def test_known_parameters_come_back_from_a_censored_sample(law):
    fit = fit_durations(*censored_sample(law, 4000, np.random.default_rng(3)))
    found = candidate(fit, law.family).law
    assert fit.censored > 600
    assert (found.shape, found.scale) == pytest.approx((law.shape, law.scale), rel=0.07)
    assert fit.law.family == law.family or law.family == "exponential"
    assert fit.plotted_shares[60] == pytest.approx(1 - law.survival(fit.plotted_times[60]), abs=0.03)


@pytest.mark.parametrize("law", LAWS[1:], ids=lambda law: law.family)
@pytest.mark.parametrize("most_censored", [0, 40])
def test_the_likelihood_is_as_high_as_scipy_finds(law, most_censored):
    complete, censored = censored_sample(law, 40, np.random.default_rng(5))
    censored = censored[:most_censored]
    family = IN_SCIPY[law.family]
    theirs = family(*family.fit(stats.CensoredData(complete, right=censored), floc=0))
    best = theirs.logpdf(complete).sum() + theirs.logsf(censored).sum()
    assert candidate(fit_durations(complete, censored), law.family).log_likelihood == pytest.approx(best, abs=1e-4)


def test_the_test_of_fit_passes_true_laws_and_fails_a_mixture():
    random = np.random.default_rng(2)
    assert np.mean([fit_durations(law.sample(random, 40)).fits for law in LAWS for _ in range(30)]) > 0.92
    assert not fit_durations(np.concatenate([random.normal(2, 0.2, 20), random.normal(200, 20, 20)])).fits


def test_too_few_or_identical_times_choose_nothing():
    few = fit_durations([1, 2, 6], [3])
    assert (few.too_few, few.fits, few.law.mean) == (True, None, 4)
    assert fit_durations([5] * 20).too_few
    with pytest.raises(PlantrelError, match="above zero"):
        fit_durations([1, -2])


def test_the_trend_test_keeps_its_level_and_finds_wear():
    random = np.random.default_rng(1)
    steady = [assess_trend(random.uniform(0, 1000, 20), 1000) for _ in range(2000)]
    assert np.mean([each.verdict != "no trend" for each in steady]) == pytest.approx(0.05, abs=0.015)
    assert np.mean([each.crow_amsaa_p < 0.05 for each in steady]) == pytest.approx(0.05, abs=0.015)
    wearing = assess_trend(1000 * random.uniform(size=400) ** (1 / 2), 1000)
    assert (wearing.verdict, wearing.crow_amsaa_beta) == ("worsening", pytest.approx(2, rel=0.1))
    assert assess_trend(np.array([990.0, 995.0]), 1000).verdict == "too few failures"
