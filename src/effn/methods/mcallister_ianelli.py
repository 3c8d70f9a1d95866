"""n′ from the scatter about expected proportions: method 2 of Candy (2008)."""

import numpy as np

from effn.hauls import Sample
from effn.methods.fitting import Request, each_year
from effn.methods.record import NO_FISH, Estimate
from effn.notes import caution, failure

_ENOUGH_YEARS = 10
_NO_CENTRE = failure("no-centre", "needs two or more years, or expected proportions")
_NO_SCATTER = failure("no-scatter", "no scatter about the expected proportions, so n′ is unknown")
_FEW_YEARS = caution("few-years", "about the mean of only {years} years, so it runs high")


@each_year
def fit_mi(sample: Sample, request: Request) -> Estimate:
    if not sample.hauls:
        return Estimate.unknown(NO_FISH())
    if request.expected is not None:
        return _mi(sample, request.expected[sample])
    years = [other.composition for other in request.hauls.samples_of(sample.group) if other.hauls]
    if len(years) < 2:
        return Estimate.unknown(_NO_CENTRE())
    found = _mi(sample, np.mean(years, axis=0))
    # The mean over Y years includes the year itself, which inflates n′ by Y/(Y − 1).
    few = len(years) < _ENOUGH_YEARS and not np.isnan(found.n_eff)
    return found.noting(_FEW_YEARS.when(few, years=len(years)))


def _mi(sample: Sample, expected: np.ndarray) -> Estimate:
    """McAllister and Ianelli (1997): Σ p(1 − p) / Σ (o − p)², about expected proportions p."""
    misfit = ((sample.composition - expected) ** 2).sum()
    spread = (expected * (1 - expected)).sum()
    if misfit < 1e-24 or spread < 1e-12:
        return Estimate.unknown(_NO_SCATTER())
    return Estimate(spread / misfit)
