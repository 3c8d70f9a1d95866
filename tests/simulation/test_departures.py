import numpy as np
import pytest
from scipy import stats

from effn import formulas
from effn.simulation.departures import Survey, true_n_eff
from effn.simulation.population import Population


def survey(scenario):
    shape = {"logit_sd": 1, "bin_correlation": 0.8, "schools": 3, "catch_sd": 1, "size_slope": 0.5}
    return Survey(scenario=scenario, hauls=10, fish=41, phi=5, **shape)


@pytest.mark.parametrize("scenario", ["dirichlet", "unrelated-catch"])
def test_the_controls_have_the_theoretical_size(scenario):
    sample = survey(scenario).simulate(1, np.random.default_rng(0)).samples[0]
    size, error = true_n_eff(survey(scenario), 4000)
    assert size == pytest.approx(
        formulas.n_eff(9, sample.haul_sizes, sample.weights), abs=4 * error
    )
    assert error < 0.02 * size


def test_schools_have_the_size_that_their_correlation_implies():
    schools = survey("schools")
    p, by_age = schools.at_length, Population().length_given_age()
    # Two fish share one of k schools with probability 2/(k + 1).
    rho = 2 / 4 * (schools.at_age @ (by_age**2).sum(axis=1) - p @ p) / (1 - p @ p)
    size, error = true_n_eff(schools, 4000)
    assert size == pytest.approx(10 * 41 / (1 + 40 * rho), abs=4 * error)


def test_neighbouring_bins_rise_together_only_without_the_dirichlet():
    def correlation(scenario):
        counts = survey(scenario).draw(300, np.random.default_rng(0))[0].reshape(3000, -1)
        return np.corrcoef(counts[:, 3], counts[:, 4])[0, 1]

    assert correlation("dirichlet") < 0 < correlation("logistic-normal")


def test_big_catches_hold_small_fish_only_when_related():
    def slope(scenario):
        counts, catch = survey(scenario).draw(100, np.random.default_rng(0))
        line = stats.linregress(np.log(catch).ravel(), (counts @ np.arange(20)).ravel())
        return line.slope / line.stderr

    assert slope("related-catch") < -4
    assert abs(slope("unrelated-catch")) < 4
