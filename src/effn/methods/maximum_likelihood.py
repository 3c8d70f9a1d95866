"""n′ from the most likely Dirichlet-multinomial."""

from math import inf, nan

from effn import formulas
from effn.hauls import Sample
from effn.likelihood import Likelihood
from effn.methods.record import Estimate, answer_without_omega

_BOUNDARY_NOTES = {
    inf: "hauls differ no more than random samples: ω is at its upper boundary",
    0.0: "each haul holds a single class: ω is at its lower boundary",
}


def mle(sample: Sample, level: float) -> Estimate:
    """Joint maximum likelihood over ω and p, with a profile-likelihood interval."""
    if known := answer_without_omega(sample):
        return known
    likelihood = Likelihood(sample.counts)
    omega = likelihood.best_omega(joint=True)
    return _estimate(sample, omega, likelihood.omega_interval(omega, level))


def pml(sample: Sample) -> Estimate:
    """Method 1 of Candy (2008): ω maximised with p held at the pooled proportions."""
    if known := answer_without_omega(sample):
        return known
    return _estimate(sample, Likelihood(sample.counts).best_omega(joint=False), (nan, nan))


def _estimate(sample: Sample, omega: float, interval: tuple[float, float]) -> Estimate:
    size, lower, upper = formulas.n_eff([omega, *interval], sample.haul_sizes, sample.weights)
    return Estimate(size, lower, upper, omega, _BOUNDARY_NOTES.get(omega, ""))
