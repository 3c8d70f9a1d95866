"""Maximum-likelihood final abundance, q and z, with standard errors (Parrack 1992)."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import OptimizeResult, least_squares
from scipy.special import chdtri

from effn.assessment.size.classes import grows_slowly, q_sources
from effn.assessment.size.data import SizeData
from effn.assessment.size.growth import Growth
from effn.assessment.size.integration import EDGE_RULES
from effn.assessment.size.integration_error import integration_covariances
from effn.assessment.size.likelihood import GeneralisedLikelihood, Likelihood
from effn.assessment.size.projection import Projection
from effn.assessment.size.weights import (
    correlations,
    has_variances,
    leave_out_asymptote,
    standard_errors,
)

# The stock at each start, in multiples of the mean catch between two surveys.
START_SCALES = (1, 4, 16)
MOST_EVALUATIONS = 300
# Singular values below this share of the largest mark directions that the data leave open.
_SINGULAR = 1e-7


@dataclass(frozen=True, eq=False)
class Fit:
    """Estimates by class and survey. A standard error is infinite where the data allow any value.

    `rivals` has a row for each start: the total it ended at, and by how much its sum of squares,
    over the dispersion used, exceeds the best. `total_se_if_correlated` supposes that all the
    means of a survey err together. `errors` are those of sampling, and `integration_covariances`
    what the fit added to their squares.
    """

    final: np.ndarray
    final_se: np.ndarray
    total_se: float
    total_se_if_correlated: float
    q: np.ndarray
    q_se: np.ndarray
    q_sources: np.ndarray
    z: float
    z_se: float
    history: np.ndarray
    errors: np.ndarray
    integration_covariances: np.ndarray
    squares: float
    df: float
    dispersion: float
    converged: bool
    evaluations: int
    rivals: np.ndarray
    notes: tuple[str, ...]

    @property
    def total(self) -> float:
        return float(self.final.sum())


def fit_abundance(
    data: SizeData,
    growth: Growth,
    *,
    integration: str = "monotone",
    z: float | None = None,
    flat_q_from: float | None = None,
) -> Fit:
    """Minimise Σ (Y_ts − q_s N_ts)²/σ²[Y_ts] by Marquardt's method, from several starts.

    With the monotone integration, the covariance of its error is added to the variances.
    """
    errors, notes = standard_errors(data)
    sources = q_sources(data, errors, growth, flat_q_from)
    projection = Projection(data, growth, EDGE_RULES[integration])
    likelihood: Likelihood
    if integration == "monotone":
        errors, left_out = leave_out_asymptote(errors, data, growth)
        notes += left_out
        added = integration_covariances(data, growth)
        likelihood = GeneralisedLikelihood(data, errors, projection, sources, z, added)
    else:
        added = np.zeros((*errors.shape, errors.shape[1]))
        likelihood = Likelihood(data, errors, projection, sources, z)
    runs = [_minimise(likelihood, start[likelihood.free]) for start in _starts(data, growth)]
    best = min(runs, key=lambda run: run.cost)
    final, fitted_z = likelihood.unpack(best.x)

    spread, absorbed = _unit_errors(likelihood, best.x, correlations(data, errors))
    squares, df = 2 * best.cost, round(np.isfinite(errors).sum() - absorbed, 6)
    q, history = likelihood.q(best.x), projection.abundance(final, fitted_z)
    misfit = squares / max(df, 1)
    if integration == "monotone" and has_variances(data):
        resolved = np.isfinite(errors) & ~grows_slowly(data, growth)
        misfit = max(misfit, _typical_square(((data.means - q * history) / errors)[resolved]))
    # Misfit widens the standard errors; a fit closer than the variances allow never narrows them.
    dispersion = max(misfit, 1)
    spread *= np.sqrt(dispersion)
    count = len(final)
    together = _unit_errors(likelihood, best.x, np.ones((len(errors), count, count)))[0]
    rivals = [
        (likelihood.unpack(run.x)[0].sum(), (2 * run.cost - squares) / dispersion) for run in runs
    ]
    return Fit(
        final=final,
        final_se=spread[:count],
        z=fitted_z,
        z_se=float(spread[count]),
        q=np.where(data.surveyed, q, np.nan),
        q_se=np.where(data.surveyed, spread[count + 1 : -1], np.nan),
        q_sources=sources,
        total_se=float(spread[-1]),
        total_se_if_correlated=float(max(together[-1], spread[-1])),
        history=history,
        errors=errors,
        integration_covariances=added,
        squares=squares,
        df=float(df),
        dispersion=misfit,
        converged=bool(best.success),
        evaluations=best.nfev,
        rivals=np.array(rivals),
        notes=tuple(notes),
    )


def _typical_square(residuals: np.ndarray) -> float:
    """The median square over that of χ², which shows variances that were stated too small.

    The sum of squares can miss them, since noise passes for roughness and gets an allowance.
    """
    return float(np.median(residuals**2) / chdtri(1, 0.5)) if len(residuals) else 0.0


def _starts(data: SizeData, growth: Growth) -> list[np.ndarray]:
    """The last survey's size composition, scaled by the catches; z starts at the growth rate."""
    means = np.nan_to_num(data.means)
    shape = np.where(data.surveyed, means[-1] + 0.05 * means.mean(axis=0), np.nan)
    catch = data.catches[data.catches_used].sum() / (len(data.survey_dates) - 1) or 1
    z = min(growth.k, 3 / np.ptp(data.survey_dates))
    return [np.append(np.log(shape / np.nansum(shape) * catch * by), z) for by in START_SCALES]


def _minimise(likelihood: Likelihood, start: np.ndarray) -> OptimizeResult:
    return least_squares(
        likelihood.residuals,
        start,
        likelihood.jacobian,
        method="lm",
        x_scale=1.0,
        ftol=1e-7,
        max_nfev=MOST_EVALUATIONS,
    )


def _unit_errors(
    likelihood: Likelihood, point: np.ndarray, correlation: np.ndarray
) -> tuple[np.ndarray, float]:
    """Standard errors of each N, z, each q and total N, and the degrees of freedom they use.

    The covariance is (JᵀJ)⁻¹ JᵀRJ (JᵀJ)⁻¹, which is (JᵀJ)⁻¹ if R, that of the residuals, is I.
    """
    jacobian = likelihood.full_jacobian(point)
    free, shares_q = likelihood.free, likelihood.shares_q
    stock = block_diag(np.eye(len(free))[:, free], shares_q)
    quantities = np.vstack([stock, stock[: len(free) - 1].sum(axis=0)])
    # Columns of unit length make the rank independent of the units of N and q.
    lengths = np.linalg.norm(jacobian, axis=0)
    lengths[lengths == 0] = 1
    patterns, values, directions = np.linalg.svd(jacobian / lengths, len(jacobian) < len(lengths))
    rank = int((values > _SINGULAR * values[0]).sum())
    loadings = (quantities / lengths) @ directions.T
    by_survey = patterns[:, :rank].reshape(len(correlation), -1, rank)
    noise = (by_survey.mT @ likelihood.residual_covariances(correlation) @ by_survey).sum(axis=0)
    scaled = loadings[:, :rank] / values[:rank]
    spread = np.sqrt(np.maximum((scaled @ noise * scaled).sum(axis=1), 0))
    open_share = np.linalg.norm(loadings[:, rank:], axis=1)
    spread[open_share > 1e-5 * np.linalg.norm(loadings, axis=1)] = np.inf
    return spread, float(np.trace(noise))
