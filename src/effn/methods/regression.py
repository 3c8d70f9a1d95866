"""n′ from how far proportions scatter: methods 3 and 4 of Candy (2008)."""

from collections.abc import Callable

import numpy as np

from effn.hauls import Sample
from effn.methods.fitting import each_year
from effn.methods.record import Estimate, obstacle
from effn.notes import failure

# Candy's limits on h c² are 0 and 15; the margins keep rounding from deciding.
_SMALLEST, _LARGEST = 1e-20, 15 + 1e-9
_NO_CLASS = failure("no-usable-cv", "no class has a CV that this method can use (0 < h c² ≤ 15)")


def dunn(sample: Sample) -> Estimate:
    """Dunn and Hanchet (2007): 1 / geometric mean of r = c² p/(1 − p) over the classes kept."""
    return _from_ratios(sample, lambda ratios: np.exp(np.log(ratios).mean()))


def glm(sample: Sample) -> Estimate:
    """Candy's gamma GLM through the origin, whose solution is 1 / arithmetic mean of r."""
    return _from_ratios(sample, np.mean)


def squared_cvs(sample: Sample) -> np.ndarray:
    """c² for each occupied class: the squared CV of its mean proportion over hauls."""
    proportions = sample.haul_proportions[:, sample.occupied]
    mean = sample.composition[sample.occupied]
    if sample.given_weights is None:
        variance = proportions.var(axis=0, ddof=1) / sample.hauls
    else:
        variance = sample.weights**2 @ (proportions - mean) ** 2 * sample.hauls / (sample.hauls - 1)
    return variance / mean**2


def _from_ratios(sample: Sample, average: Callable[[np.ndarray], float]) -> Estimate:
    if reason := obstacle(sample):
        return Estimate.unknown(reason)
    squares = squared_cvs(sample)
    kept = (sample.hauls * squares > _SMALLEST) & (sample.hauls * squares <= _LARGEST)
    if not kept.any():
        return Estimate.unknown(_NO_CLASS())
    p = sample.composition[sample.occupied][kept]
    return Estimate(1 / average(squares[kept] * p / (1 - p)))


fit_dunn = each_year(lambda sample, request: dunn(sample))
fit_glm = each_year(lambda sample, request: glm(sample))
