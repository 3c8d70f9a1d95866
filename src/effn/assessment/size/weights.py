"""The standard errors that weight the survey means, with floors that keep each weight finite."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from effn.assessment.size.classes import at_asymptote
from effn.assessment.size.data import SizeData
from effn.assessment.size.growth import Growth
from effn.assessment.size.integration import Intervals, monotone
from effn.errors import InputError
from effn.text import counted, listing

# As a share of a survey's average class. Without it, nearly empty classes could rule the fit.
LEAST_ERROR = 0.001
# The two integrations can agree in one class by chance, so its neighbours count too.
_NEIGHBOURHOOD = 5
# With this many classes to a year's growth, pulses of recruits are resolved.
_RESOLVING_CLASSES = 3


def standard_errors(data: SizeData) -> tuple[np.ndarray, list[str]]:
    """One for each mean, infinite where there is nothing to fit, and a note on each floor used."""
    fitted = np.isfinite(data.means) & data.surveyed
    means = np.where(fitted, data.means, 0)
    errors = np.sqrt(np.where(fitted, data.variances, np.inf))
    notes = []
    if not has_variances(data):
        # Only the ratios matter here, since the residuals will set the scale.
        by_class = means.mean(axis=0)
        errors = np.where(fitted, 10 * LEAST_ERROR * np.sqrt(by_class * by_class.mean()), np.inf)
        notes.append(
            "Every survey variance is zero, so each was taken as proportional to its class's "
            "average. The standard errors then come from the residuals alone, with no test of "
            "misfit, and can be far too small."
        )
    elif (zero := errors == 0).any():
        errors = np.where(zero, _smallest_in_class(errors, data.edges), errors)
        notes.append(
            f"Variance floor: {counted(int(zero.sum()), 'survey mean')} with a variance of zero "
            "took the smallest variance that another survey has for the same class."
        )
    least = LEAST_ERROR * means.sum(axis=1, keepdims=True) / data.surveyed.sum()
    if has_variances(data) and (small := errors < least).any():
        notes.append(
            f"Variance floor: {counted(int(small.sum()), 'standard error')} rose to "
            f"{LEAST_ERROR:.1%} of the survey's average class."
        )
    return np.maximum(errors, least), notes


def allow_for_integration(
    errors: np.ndarray, data: SizeData, growth: Growth
) -> tuple[np.ndarray, list[str]]:
    """Where growth is slow, raise standard errors to the error of the integration.

    Where a class is as wide as a year's growth, its total hides which fish came from where.
    Fitting such means closely shifts the fit from survivors to catches, and shrinks the stock.
    The error is gauged by comparing the spline with a density that is level within each class.
    """
    edges = data.edges
    typical = np.nansum(data.means, axis=0) / np.isfinite(data.means).sum(axis=0).clip(min=1)
    last = np.where(np.isnan(data.means[-1]), typical, data.means[-1])
    reached = growth.size_after(edges, data.survey_dates[-1] - data.survey_dates[:-1, None])
    curved = Intervals.between(reached, edges).fish(last, monotone(last, np.diff(edges))[0])
    level = np.diff(np.interp(reached, edges, np.append(0, np.cumsum(last))))
    gap = abs(curved - level) / np.maximum((curved + level) / 2, 1e-9 * last.sum())
    slow = growth.size_after(edges[:-1], 1) - edges[:-1] < _RESOLVING_CLASSES * np.diff(edges)
    least = np.zeros(errors.shape)
    least[:-1] = maximum_filter1d(gap, _NEIGHBOURHOOD, axis=1) * typical * slow
    # The curve lets no fish grow past the asymptote. Any seen there did, by an unknown route.
    least[:-1] = np.where(at_asymptote(data, growth), np.maximum(least[:-1], typical), least[:-1])
    raised = int((least > errors).sum())
    note = (
        f"Variance floor: {counted(raised, 'standard error')} of {np.isfinite(errors).sum():,} "
        "rose to the error of integrating over classes that hold months or years of growth."
    )
    return np.maximum(errors, least), [note] if raised else []


def correlations(data: SizeData, errors: np.ndarray) -> np.ndarray:
    """Between the classes of each survey: a rich haul raises many of its means together."""
    if data.covariances is None:
        return np.broadcast_to(np.eye(errors.shape[1]), (*errors.shape, errors.shape[1]))
    scaled = data.covariances / (errors[:, :, None] * errors[:, None, :])
    return np.where(np.eye(errors.shape[1], dtype=bool), 1, scaled)


def has_variances(data: SizeData) -> bool:
    return bool((data.variances[:, data.surveyed] > 0).any())


def _smallest_in_class(errors: np.ndarray, edges: np.ndarray) -> np.ndarray:
    smallest = np.where(errors > 0, errors, np.inf).min(axis=0)
    lacking = (errors == 0).any(axis=0) & np.isinf(smallest)
    if lacking.any():
        raise InputError(
            f"The surveys found fish of size {listing(edges[:-1][lacking].tolist())}, but with a "
            "variance of zero every time, which would give those means infinite weight. Give "
            "them a variance above zero, or use wider classes."
        )
    return smallest
