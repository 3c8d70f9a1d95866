"""How far the integration may miss each survey mean, judged from the surveys alone."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from effn.size_based.data import SizeData
from effn.size_based.growth import Growth

# A class's density less that of the cubic through its four neighbours.
_MISS = np.array([1, -4, 6, -4, 1]) / 6


def integration_covariances(data: SizeData, growth: Growth) -> np.ndarray:
    """Of the error in the expected means, by survey, class and class.

    A final class j holds G_j of an earlier survey's fish, and the integration shares them among
    that survey's classes in about the proportions a_j. A share too large for one class is too
    small for the next, so the covariance has the multinomial form Σ_j (r_j G_j)² (diag a_j −
    a_j a_jᵀ), where r is the roughness. Sums over neighbouring classes keep their weight.
    """
    edges, widths = data.edges, np.diff(data.edges)
    known = np.isfinite(data.means)
    typical = np.nansum(data.means, axis=0) / known.sum(axis=0).clip(min=1)
    means = np.where(known, data.means, typical)
    roughness = _roughness(means / widths, np.where(known, data.variances, 0) / widths**2)
    covariances = np.zeros((*means.shape, len(widths)))
    for survey, elapsed in enumerate(data.survey_dates[-1] - data.survey_dates[:-1]):
        reached = growth.size_after(edges, elapsed)
        overlap = np.diff(np.clip(reached, edges[:-1, None], edges[1:, None]))
        fish = overlap / np.diff(reached).clip(min=np.finfo(float).tiny) @ means[survey]
        shares, scale = overlap / widths[:, None], (roughness * fish) ** 2
        covariances[survey] = np.diag(scale @ shares) - (shares.T * scale) @ shares
    return covariances


def _roughness(densities: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """The relative error, beyond sampling error, of interpolating each class from its neighbours.

    It stands for the error within a class, which cannot be seen, and vanishes as classes narrow.
    """

    def windows(padded: np.ndarray) -> np.ndarray:
        return np.lib.stride_tricks.sliding_window_view(padded, len(_MISS), axis=1)

    ends = ((0, 0), (2, 2))
    around = windows(np.pad(densities, ends, "reflect", reflect_type="odd"))
    noise = windows(np.pad(variances, ends, "edge")) @ _MISS**2
    miss = ((around @ _MISS) ** 2 - noise).sum(axis=0).clip(min=0)
    level = (around[..., 1:-1].mean(axis=-1) ** 2).sum(axis=0)
    relative = np.sqrt(np.minimum(miss, level) / level.clip(min=np.finfo(float).tiny))
    # A class can lie on its neighbours' curve by chance, so theirs count too.
    return maximum_filter1d(relative, len(_MISS))
