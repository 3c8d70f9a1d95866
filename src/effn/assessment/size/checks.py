"""Whether a fit can be trusted, and the interval for its total."""

import numpy as np
from scipy.special import ndtri

from effn.assessment.size.data import SizeData
from effn.assessment.size.estimator import MOST_EVALUATIONS, Fit
from effn.assessment.size.weights import has_variances
from effn.diagnostics import Check, Diagnostics
from effn.formulas import interval_probabilities

# Beyond this the data cannot tell, at 95%, the stock from one too large for catches to dent.
LARGEST_CV = 0.5
# In simulations, intervals cover too rarely above this, even after widening for the misfit.
LARGEST_DISPERSION = 5
# A start whose sum of squares is this close to the best fits about as well (χ², 90%).
_NEAR_BEST = 2.71

_CONSTRAIN = "Fix z with --z, or give large fish one q with --flat-q-from"


def total_cv(fit: Fit) -> float:
    """Infinite if there are too few data, or if they leave the total or z open."""
    return fit.total_se / fit.total if fit.df > 0 and np.isfinite(fit.z_se) else np.inf


def is_identified(fit: Fit) -> bool:
    return total_cv(fit) <= LARGEST_CV


def total_interval(fit: Fit, level: float) -> tuple[float, float]:
    """A normal interval for 1/N, inverted: catches act on the surveys in proportion to 1/N."""
    reach = ndtri(interval_probabilities(level)[1]) * total_cv(fit)
    return fit.total / (1 + reach), fit.total / (1 - reach) if reach < 1 else np.inf


def check_fit(fit: Fit, data: SizeData, *, z_fixed: bool) -> Diagnostics:
    checks = [
        Check(
            "Optimiser steps",
            fit.evaluations,
            MOST_EVALUATIONS,
            fit.converged,
            remedy=f"The fit did not converge. {_CONSTRAIN}.",
        ),
        Check(
            "CV of the total",
            total_cv(fit),
            LARGEST_CV,
            is_identified(fit),
            remedy="The parameters are not identified. The method needs three or more surveys, "
            f"and catches that take clearly different shares of the stock between them. "
            f"{_CONSTRAIN}, or add surveys.",
        ),
    ]
    if is_identified(fit):
        checks.append(_starts_agree(fit))
        if has_variances(data):
            checks.append(_fits_the_surveys(fit))
        if not z_fixed:
            checks.append(_fish_are_lost(fit))
    return Diagnostics(tuple(checks))


def _starts_agree(fit: Fit) -> Check:
    totals, excess = fit.rivals.T
    gap = float(np.abs(totals[excess < _NEAR_BEST] - fit.total).max() / (fit.total_se or 1))
    return Check(
        "Gap between starts (se)",
        round(gap, 2),
        2,
        gap <= 2,
        remedy=f"Another total fits about as well. {_CONSTRAIN}.",
    )


def _fits_the_surveys(fit: Fit) -> Check:
    return Check(
        "Dispersion",
        fit.dispersion,
        LARGEST_DISPERSION,
        fit.dispersion <= LARGEST_DISPERSION,
        remedy="The model misses the surveys by far more than their variances allow, which can "
        "bias the total beyond its standard error. Check growth, dates and catches, and try "
        "narrower classes.",
    )


def _fish_are_lost(fit: Fit) -> Check:
    return Check(
        "z",
        fit.z,
        0,
        fit.z >= 0,
        remedy="A negative z means that more fish arrive than die unseen; more often it comes "
        "with a total that is far too low. Fix z with --z, below 0 if fish do move in.",
    )
