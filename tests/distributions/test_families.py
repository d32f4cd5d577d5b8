import numpy as np
import pytest
from scipy import stats

from plantrel.distributions.families import Distribution, unit_mean_survival

IN_SCIPY = {"weibull": stats.weibull_min, "lognormal": stats.lognorm, "gamma": stats.gamma}


@pytest.mark.parametrize("variation", [0.2, 1.0, 3.0])
@pytest.mark.parametrize("family", ["weibull", "lognormal", "gamma", "erlang"])
def test_a_distribution_made_from_its_moments_agrees_with_scipy(family, variation):
    ours = Distribution.from_moments(family, 20.0, variation)
    theirs = IN_SCIPY[ours.family](ours.shape, scale=ours.scale)
    shares = np.array([1e-12, 0.1, 0.5, 0.999])
    times = theirs.ppf(shares)

    assert (theirs.mean(), theirs.std()) == pytest.approx((20, 20 * variation))
    assert ours.moments(3) == pytest.approx([theirs.moment(order) for order in (1, 2, 3)])
    assert ours.quantile(shares) == pytest.approx(times, abs=0, rel=1e-9)
    assert [ours.cdf(time) for time in times] == pytest.approx(shares, abs=0, rel=1e-9)
    assert ours.survival(times) == pytest.approx(1 - shares)
    assert unit_mean_survival(family, variation, times / 20) == pytest.approx(1 - shares)
